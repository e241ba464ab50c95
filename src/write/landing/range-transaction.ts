import { selectWrittenSince, type Catalog, type Moment } from '../../database/catalog.js';
import { about, type Command } from '../../database/connection.js';
import type { WorkNames } from '../../database/work-names.js';
import type { Delta, TableChange } from '../../snapshot/diff.js';
import type { Trail } from '../../snapshot/history.js';
import { Ranges } from '../../snapshot/ranges.js';
import { pickRanges, replayRows } from '../../snapshot/replay.js';
import { countRows } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { hidesColumns } from '../../sql/table.js';
import type { Bytes } from '../../support/bytes.js';
import { createWitness, LOAD_SETTINGS } from './commit.js';
import { RowLoader } from './row-loader.js';

// A transaction locks the rows that it replaces while their successors travel. Past this, staging is kinder to visitors.
const MOST_BYTES = 16 * 1024 * 1024;
const MOST_ROWS = 100_000;

const TRANSACTION = 'write the changed rows';

/** A table of which only some ranges are replaced. */
export type Patch = Required<TableChange>;

/** Undefined if one transaction will not do: it cannot change definitions or cover MyISAM, and would fire triggers. */
export function listPatches(
  { tables, programs, drops }: Delta,
  catalog: Catalog,
  packs: Packs,
): Patch[] | undefined {
  const isPatch = (change: TableChange): change is Patch =>
    change.ranges !== undefined &&
    catalog.tables.some(({ name, engine }) => name === change.name && engine === 'InnoDB') &&
    !catalog.triggers.some(({ table }) => table === change.name);
  if (programs.length + drops.length > 0 || !tables.every(isPatch)) return undefined;
  const list = (side: 'before' | 'after'): string[] =>
    tables.flatMap((patch) => Object.values(pickRanges(patch[side], patch.ranges).ranges));
  const bytes = list('after').reduce((sum, checksum) => sum + packs.measure(checksum), 0);
  const rows = list('before').reduce((sum, checksum) => sum + countRows(checksum), 0);
  return bytes <= MOST_BYTES && rows <= MOST_ROWS ? tables : undefined;
}

export interface TransactionSetting {
  catalog: Catalog;
  packs: Packs;
  names: WorkNames;
  keepsOld: boolean;
  /** When the destination was read. */
  time: Moment;
  /** By table: a condition for rows that stay. */
  spared?: ReadonlyMap<string, Bytes>;
}

/** Replaces the changed ranges in one transaction. */
export function planTransaction(
  patches: readonly Patch[],
  { catalog, packs, names, keepsOld, time, spared }: TransactionSetting,
): { commands: Iterable<Command>; trail: Trail } {
  const witness = names.next();
  const tables = patches.map((patch) => ({ ...patch, copy: keepsOld ? names.next() : undefined }));
  const kept = tables.flatMap(({ name, ranges, copy }) =>
    copy ? [{ table: name, names: [copy], ranges }] : [],
  );

  function* write(): Generator<Command> {
    yield* about(TRANSACTION, LOAD_SETTINGS, createWitness(witness));
    yield* about(
      TRANSACTION,
      ...tables.flatMap(({ name, copy }) =>
        copy ? [`CREATE TABLE ${quoteName(copy)} LIKE ${quoteName(name)}`] : [],
      ),
    );
    yield* about(TRANSACTION, ...BEGIN_WRITING, `INSERT INTO ${quoteName(witness)} (written) VALUES ('')`);
    for (const { name, before, after, ranges, copy } of tables) {
      const shape = readShape(after.definition);
      const rows = `FROM ${quoteName(name)} WHERE ${new Ranges(readShape(before.definition), before.layout).where(ranges)}`;
      const columns = shape.columns.map((column) => quoteName(column.name)).join(',');
      if (copy)
        yield* about(
          TRANSACTION,
          `INSERT INTO ${quoteName(copy)} (${columns}) SELECT ${columns} ${rows} FOR UPDATE`,
        );
      yield* about(TRANSACTION, `DELETE ${rows}${spared?.has(name) ? ` AND NOT ${spared.get(name)}` : ''}`);
      const hides = hidesColumns(readShape(before.definition));
      const loader = new RowLoader(catalog.maxPacket);
      for (const part of replayRows(packs, pickRanges(after, ranges)))
        yield* loader.add(part, shape, name, hides);
      yield* loader.finish();
    }
    // Before the commit, this lists what others have written meanwhile, and not yet our own work.
    yield* about(
      TRANSACTION,
      `INSERT INTO ${quoteName(witness)} (written) ${selectWrittenSince(time)}`,
      'COMMIT',
    );
  }
  return { commands: write(), trail: { prefix: names.prefix, witness, kept, repairs: [], format: 2 } };
}

/** If we vanish midway, the server undoes the transaction and frees its rows within the minute. */
export const BEGIN_WRITING = [
  'SET innodb_lock_wait_timeout = 5, lock_wait_timeout = 5, wait_timeout = 60, net_read_timeout = 60',
  'START TRANSACTION',
];
