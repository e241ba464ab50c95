import { about, type Command } from '../../database/connection.js';
import type { WorkNames } from '../../database/work-names.js';
import type { Trail } from '../../snapshot/history.js';
import type { RowChange, RowPlan } from '../../snapshot/rows.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { requireDefinition } from '../../sql/statement.js';
import { parseKeys, type Table } from '../../sql/table.js';
import type { Bytes } from '../../support/bytes.js';
import { groupBy } from '../../support/lists.js';
import { createWitness, LOAD_SETTINGS } from './commit.js';
import { BEGIN_WRITING } from './range-transaction.js';
import { selectIfChanged } from './row-checks.js';
import { setRowMode } from './row-loader.js';
import { RowWrites } from './row-writes.js';

export const ROWS_UNCHANGED = 'confirm that the rows are as they were read';

/** One transaction, which fails if any row that the plan rests on has changed since it was read. */
export function planRowTransaction(
  { changes, recounts }: RowPlan,
  definitions: readonly Bytes[],
  names: WorkNames,
): { commands: Iterable<Command>; trail: Trail } {
  const byTable = groupBy(changes, ({ table }) => table);
  const written = definitions
    .map((definition) => ({ definition, shape: readShape(definition) }))
    .filter(({ shape }) => byTable.has(shape.name));
  const listChanges = ({ name }: Table): RowChange[] => byTable.get(name) ?? [];
  const witness = names.next();

  function* write(): Generator<Command> {
    yield* about('write the rows', LOAD_SETTINGS, setRowMode(true), createWitness(witness), ...BEGIN_WRITING);
    yield* about('write the rows', `INSERT INTO ${quoteName(witness)} (id) VALUES (1)`);
    // SQL has no assertion, but a second row 1 fails.
    for (const { shape } of written)
      for (const select of selectIfChanged(listChanges(shape), shape))
        yield* about(ROWS_UNCHANGED, `INSERT INTO ${quoteName(witness)} (id) SELECT 1 ${select}`);
    const tables = written.map(
      ({ shape, definition }) =>
        new RowWrites(shape, parseKeys(requireDefinition(definition)).unique, listChanges(shape)),
    );
    // Deletions first and new rows last, so that a unique value is free before it is taken.
    for (const kind of ['deletes', 'updates', 'inserts'] as const)
      for (const table of tables)
        for (const sql of table[kind]()) yield* about(`write the rows of ${table.shape.name}`, sql);
    yield* about('write the rows', ...recounts, 'COMMIT');
  }
  return { commands: write(), trail: { prefix: names.prefix, witness, kept: [], repairs: [] } };
}
