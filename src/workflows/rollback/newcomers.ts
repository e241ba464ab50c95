import { replaceRows } from '../../merge/base.js';
import { isSameShape } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { Ranges } from '../../snapshot/ranges.js';
import { scanRecords } from '../../snapshot/rows.js';
import { sortRanges, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { quoteName } from '../../sql/quote.js';
import { decodeRecord, encodeRecord, readShape, toRow, type Row, type RowRecord } from '../../sql/records.js';
import { detach, type Bytes } from '../../support/bytes.js';
import { isOrderType } from '../../wordpress/live-data.js';

/** `landed` has the tables of posts' meta as the run left them, where that is known. */
type States = Record<'backup' | 'landed' | 'live', ReadonlyMap<string, TableSnapshot>>;

const readId = (record: RowRecord): string => detach(decodeRecord(record, 1)[0] ?? '');

const readOwner = (record: RowRecord): string => decodeRecord(record, 2)[1] ?? '';

/**
 * An order, or a newer post, user or comment, stays if its table does. What others have made of its meta since the run
 * then stays too, or an order would have no total and a user no role. `spared` is for the rows that are yet to come.
 */
export function keepNewcomersMeta(
  target: Snapshot,
  { backup, landed, live }: States,
  packs: Packs,
): { target: Snapshot; spared: Map<string, Bytes> } {
  const spared = new Map<string, Bytes>();
  const tables = target.tables.map((meta) => {
    const owners = meta.name.replace(/(post|user|comment)meta$/, '$1s');
    const [oldOwners, liveOwners, liveMeta] = [backup.get(owners), live.get(owners), live.get(meta.name)];
    const isRestored = target.tables.some(({ name }) => name === owners);
    if (isRestored || !oldOwners || !liveOwners || !liveMeta || !isSameShape(meta, liveMeta)) return meta;
    const shape = readShape(meta.definition);
    const [key] = shape.columns;
    if (!key?.isCounter) return meta;
    spared.set(meta.name, `(${quoteName(key.name)} > ${findHighestId(liveMeta, packs)})`);

    const left = [landed.get(meta.name)].find((table) => table && isSameShape(table, liveMeta));
    const changes = listChanges(left ?? meta, liveMeta, packs);
    const ids = [...changes.values()].map(({ owner }) => owner);
    const [old, now] = [readRows(oldOwners, ids, packs), readRows(liveOwners, ids, packs)];
    // Without the run's own rows, its changes to an older order cannot be told from others'.
    const stays = (owner: string): boolean =>
      now.has(owner) && (!old.has(owner) || (left !== undefined && isOrderType(now.get(owner)?.post_type)));
    const kept = [...changes].filter(([, { owner }]) => stays(owner));
    const replaced = readRows(
      meta,
      kept.map(([id]) => id),
      packs,
    );
    const arriving = kept.flatMap(([, { record }]) => (record === undefined ? [] : [toRow(shape, record)]));
    return kept.length > 0 ? replaceRows(packs, meta, [[[...replaced.values()], arriving]]) : meta;
  });
  return { target: { ...target, tables }, spared };
}

function findHighestId(table: TableSnapshot, packs: Packs): number {
  const last = [...scanRecords(packs, table, sortRanges(Object.keys(table.ranges)).slice(-1))];
  return last.reduce((most, record) => Math.max(most, Number(readId(record))), 0);
}

/** By the id of each row that differs: whose it is, and what it has become, if it is still there. */
function listChanges(
  before: TableSnapshot,
  after: TableSnapshot,
  packs: Packs,
): Map<string, { owner: string; record?: RowRecord }> {
  const changes: ReturnType<typeof listChanges> = new Map();
  for (const range of findDiffering(before, after) ?? []) {
    const gone = new Set(scanRecords(packs, before, [range]));
    const fresh = [...scanRecords(packs, after, [range])].filter((record) => !gone.delete(record));
    for (const record of gone) changes.set(readId(record), { owner: detach(readOwner(record)) });
    for (const record of fresh.map(detach)) changes.set(readId(record), { owner: readOwner(record), record });
  }
  return changes;
}

function readRows(table: TableSnapshot, ids: readonly string[], packs: Packs): Map<string, Row> {
  const [shape, wanted] = [readShape(table.definition), new Set(ids)];
  const ranges = new Ranges(shape, table.layout);
  const rows = new Map<string, Row>();
  for (const record of scanRecords(packs, table, [
    ...new Set(ids.map((id) => ranges.find(encodeRecord([id])))),
  ]))
    if (wanted.has(readId(record))) rows.set(readId(record), toRow(shape, detach(record)));
  return rows;
}
