import { hash } from 'node:crypto';
import type { Connection } from '../database/connection.js';
import type { Branch } from '../merge/branch.js';
import { groupByMatch, listEdits, type RowChange } from '../snapshot/rows.js';
import type { Store } from '../snapshot/store/store.js';
import { applyLens, selectShown, type Lens, type Lenses } from '../sql/lens.js';
import { quoteName, quoteText } from '../sql/quote.js';
import { isInteger, pickRecord, selectRecord, type Row } from '../sql/records.js';
import type { Column, Table } from '../sql/table.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';

/**
 * What merges have written, and a lens would mask or omit. The local site has it in full, so it is shown for as long as
 * it is unchanged; otherwise it would come back as the remote's change. A rollback may bring back an earlier value, so those
 * stay listed. By table.
 */
export type OwnRows = Record<
  string,
  { ids: string[]; digests: Record<string, [id: string, digest: string][]> }
>;

const NAME = 'own rows';

/** For each table or column. They stand in every statement that reads it. */
const MOST_OWN = 5000;

export function readOwnRows(store: Store, { startedAt }: Branch): OwnRows {
  const stored = store.read<{ startedAt: string; own: OwnRows }>('lists', NAME);
  return stored?.startedAt === startedAt ? stored.own : {};
}

export const saveOwnRows = (store: Store, { startedAt }: Branch, own: OwnRows): void =>
  store.write('lists', NAME, { startedAt, own });

export function spareOwnRows(lenses: Lenses, shapes: readonly Table[], own: OwnRows): Lenses {
  const spare = (lens: Lens, shape: Table | undefined): Lens => {
    const [id, kept] = [shape && findId(shape), shape && own[shape.name]];
    if (!shape || !id || !kept) return lens;
    const isAmong = (ids: string[]): Bytes => `${quoteName(id.name)} IN (${ids.join()})`;
    const cases = new Map(lens.cases);
    for (const column of shape.columns.filter(({ name }) => cases.has(name) && kept.digests[name])) {
      const digests = kept.digests[column.name]!.slice(-MOST_OWN);
      const when = `${isAmong(digests.map(([one]) => one))} AND ${selectDigest([id, column])} IN (${digests.map(([, one]) => quoteText(one)).join()})`;
      cases.set(column.name, [{ when }, ...cases.get(column.name)!]);
    }
    const isOthers = kept.ids.length > 0 ? `NOT ${isAmong(kept.ids.slice(-MOST_OWN))}` : 'TRUE';
    return { cases, omitted: lens.omitted.map((condition) => `(${condition} AND ${isOthers})`) };
  };
  const byName = new Map(shapes.map((shape) => [shape.name, shape]));
  return new Map([...lenses].map(([name, lens]) => [name, spare(lens, byName.get(name))]));
}

/** A merge that has been written. */
export interface Written {
  connection: Connection;
  shapes: readonly Table[];
  /** As they were planned, with masks. */
  changes: readonly RowChange[];
  /** The same with the real rows. */
  unmasked: readonly RowChange[];
  /** Gives conditions that together cover the rows of changes which all match by the same columns. */
  listConditions: (changes: readonly RowChange[], shape: Table) => Iterable<Bytes>;
}

/** Adds to `own` what the merge has written and the lenses now hide. */
export async function addOwnRows(own: OwnRows, lenses: Lenses, written: Written): Promise<OwnRows> {
  const all = structuredClone(own);
  const edits = listEdits(written.changes).filter(({ table }) => lenses.has(table));
  const real = groupBy(written.unmasked, ({ table }) => table);
  for (const group of groupByMatch(edits)) {
    const { table, match } = group[0];
    const [shape, lens] = [written.shapes.find(({ name }) => name === table), lenses.get(table)!];
    const id = shape && findId(shape);
    if (!id) continue;
    const matching = shape.columns.filter(({ name }) => name in match);
    const masked = applyLens(shape, lens).columns.filter(({ cases }) => cases);
    const plain = (column: Column): Column => ({ ...column, cases: undefined });
    const hiddenDigests = masked.map(
      (column) =>
        `, IF(${selectRecord([column])} = ${selectRecord([plain(column)])}, '', ${selectDigest([id, plain(column)])})`,
    );
    const selects = [...written.listConditions(group, shape)].map(
      (condition) =>
        `SELECT ${quoteName(id.name)}, ${selectDigest(matching)}, ${selectShown(lens)}${hiddenDigests.join('')} FROM ${quoteName(table)} WHERE ${condition}`,
    );
    const byMatch = new Map(group.map((change) => [digest(change.match, matching), change]));
    const old = new Set(real.get(table)?.flatMap(({ before }) => before.map((row) => row[id.name])));
    for (const [number, key = '', isShown, ...digests] of await written.connection.queryBytes(
      selects,
      'look at the merged rows',
    )) {
      const { before = [], after = [] } = byMatch.get(key) ?? {};
      if (!/^\d+$/.test(number)) continue;
      if (isShown === '0' && !old.has(number)) (all[table] ??= { ids: [], digests: {} }).ids.push(number);
      for (const [index, column] of masked.entries()) {
        const has = (rows: readonly Row[]): boolean =>
          rows.some((row) => digest({ ...row, [id.name]: number }, [id, column]) === digests[index]);
        if (digests[index] && has(after) && !has(before))
          ((all[table] ??= { ids: [], digests: {} }).digests[column.name] ??= []).push([
            number,
            digests[index],
          ]);
      }
    }
  }
  return all;
}

function findId({ columns, primaryKey }: Table): Column | undefined {
  return columns.find((column) => primaryKey.join() === column.name && isInteger(column));
}

const selectDigest = (columns: readonly Column[]): Bytes => `LEFT(SHA2(${selectRecord(columns)}, 256), 16)`;

const digest = (row: Row, columns: readonly Column[]): string =>
  hash(
    'sha256',
    toBuffer(
      pickRecord(
        row,
        columns.map(({ name }) => name),
      ),
    ),
  ).slice(0, 16);
