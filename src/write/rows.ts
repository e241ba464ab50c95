import { about } from '../database/connection.js';
import { saveKeptRows } from '../snapshot/kept-rows.js';
import { listEdits, listWrittenTables, type RowPlan } from '../snapshot/rows.js';
import { addGeneratedKey } from '../sql/generated-key.js';
import { quoteName } from '../sql/quote.js';
import { readShape } from '../sql/records.js';
import { Failure } from '../support/errors.js';
import { listSome } from '../support/words.js';
import { countLosses, createValuableReader } from '../wordpress/losses.js';
import { readCurrent, retryIfDamaged, type Coverage, type OpenDatabase } from './database.js';
import { createAdapter } from './dialects.js';
import { dropTables, LOAD_SETTINGS } from './landing/commit.js';
import type { Landing } from './landing/landing.js';
import { planRowTransaction } from './landing/row-transaction.js';
import { describePlace } from './place.js';
import type { Comparison, RowPlanner, RowsPlan } from './plan.js';
import type { Write } from './setting.js';

/** Plans to write the single rows that `planner` finds. */
export async function planRows<Found>(
  write: Write,
  open: OpenDatabase,
  coverage: Coverage,
  planner: RowPlanner<Found>,
): Promise<RowsPlan<Found>> {
  const { current, rows, found } = await retryIfDamaged(write, async () => {
    const read = await readCurrent(open, coverage, write);
    return { current: read, ...(await planner(read)) };
  });
  const written = listWrittenTables(rows);
  const untransactional = open.catalog.tables.filter(
    ({ name, engine }) => engine !== 'InnoDB' && written.includes(name) && !rows.drops.includes(name),
  );
  if (untransactional.length > 0)
    throw new Failure(
      `These tables have no transactions, so their rows cannot be written all at once: ${listSome(untransactional.map(({ name }) => name))}.`,
      { site: open.site.name, hint: 'Convert each with ALTER TABLE … ENGINE=InnoDB, or leave it out.' },
    );
  return {
    kind: 'rows',
    open,
    coverage,
    planner,
    rows,
    found,
    comparison: { current, ...previewRows(rows) },
  };
}

/** A transaction cannot make or drop a table, so new ones wait empty beforehand, and old ones go afterwards. */
export async function commitRows<Found>(
  { journal, project }: Write,
  landing: Landing,
  { open, rows, comparison: { current } }: RowsPlan<Found>,
): Promise<void> {
  const { site, catalog } = open;
  const [scope, changes] = [listWrittenTables(rows), listEdits(rows.changes)];
  journal.note({ totals: { tables: scope.length, rows: changes.length, changedTables: scope.length } });
  journal.noteRun({ database: { ...describePlace(site, catalog), scope, outcome: 'old', isRowByRow: true } });
  if (scope.length === 0) return;
  const { run } = journal.facts;
  if (run.hasBackup) project.history.saveSnapshots(run, current);
  if (run.hasBackup) saveKeptRows(project.store, run.id, rows);

  const drop = (names: readonly string[]): Promise<void> =>
    site.database.execute(
      dropTables(
        names.map((name) => ({ name, isView: false })),
        'drop a table',
      ),
    );
  const adapter = createAdapter(catalog, project.global);
  const made: string[] = [];
  try {
    for (const definition of rows.creates) {
      const fitted = adapter.adapt(catalog.requiresKey ? addGeneratedKey(definition) : definition);
      await site.database.execute(about('create a table', LOAD_SETTINGS, fitted));
      made.push(readShape(definition).name);
    }
    const definitions = [...current.tables.map(({ definition }) => definition), ...rows.creates];
    await landing.transact(() => planRowTransaction(rows, definitions, landing.names));
  } catch (error) {
    if (landing.state === 'old' && made.length > 0) await drop(made).catch(() => {});
    throw error;
  }
  // A visitor's row may have come in the last moment.
  const selects = rows.drops.map((name, index) => `SELECT ${index} FROM ${quoteName(name)} LIMIT 1`);
  const filled = (await site.database.query(selects, 'look for new rows')).map(([index]) => Number(index));
  const empty = rows.drops.filter((_, index) => !filled.includes(index));
  if (empty.length > 0) await drop(empty);
}

function previewRows(rows: RowPlan): Pick<Comparison, 'preview' | 'losses'> {
  const created = rows.creates.map((definition) => readShape(definition).name);
  const written = listEdits(rows.changes);
  const tables = listWrittenTables(rows).map((name) => {
    const sizes = written
      .filter(({ table }) => table === name)
      .map(({ before, after }) => after.length - before.length);
    const sum = (sign: number): number => sizes.reduce((total, size) => total + Math.max(0, sign * size), 0);
    const structure = created.includes(name) ? 'new' : rows.drops.includes(name) ? 'dropped' : 'same';
    return {
      name,
      add: sum(1),
      lose: sum(-1),
      change: sizes.filter((size) => size === 0).length,
      structure,
    } as const;
  });
  const losses = written.flatMap(({ table, before, after }) =>
    after.length === 0 ? before.flatMap((row) => createValuableReader(table)?.(row) ?? []) : [],
  );
  return { losses, preview: { tables, lost: countLosses(losses) } };
}
