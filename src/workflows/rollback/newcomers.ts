import { replaceRows } from '../../merge/base.js';
import { findCounter, isSameShape } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { scanRecords } from '../../snapshot/rows.js';
import { sortRanges, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { quoteName } from '../../sql/quote.js';
import { decodeRecord, hashRecord, readShape, toRow, type Row, type RowRecord } from '../../sql/records.js';
import { detach, type Bytes } from '../../support/bytes.js';

type Tables = ReadonlyMap<string, TableSnapshot>;

/**
 * A changed order, or a newer post, user or comment, stays if its table does. It then keeps the meta that it has got since
 * the backup, without which an order has no total and a user no role. `spared` is for the rows that are yet to come.
 */
export function keepNewcomersMeta(
  target: Snapshot,
  { backup, live }: Record<'backup' | 'live', Tables>,
  packs: Packs,
): { target: Snapshot; spared: Map<string, Bytes> } {
  const spared = new Map<string, Bytes>();
  const tables = target.tables.map((meta) => {
    const owners = meta.name.replace(/(post|user|comment)meta$/, '$1s');
    const [before, now, liveMeta] = [backup.get(owners), live.get(owners), live.get(meta.name)];
    const isRestored = target.tables.some(({ name }) => name === owners);
    if (isRestored || !before || !now || !liveMeta || !isSameShape(meta, liveMeta)) return meta;
    const shape = readShape(meta.definition);
    const [id, owner] = shape.columns;
    if (!id?.isCounter || !owner) return meta;
    const readId = (record: RowRecord): number => Number(decodeRecord(record, 1)[0]);
    const last = [...scanRecords(packs, liveMeta, sortRanges(Object.keys(liveMeta.ranges)).slice(-1))];
    spared.set(
      meta.name,
      `(${quoteName(id.name)} > ${last.reduce((most, one) => Math.max(most, readId(one)), 0)})`,
    );
    // The backup has caught up with the commit, so it can have rows above its counter.
    const [counter, differing] = [Number(findCounter(meta.definition)), findDiffering(meta, liveMeta)];
    const known = new Set<number>();
    for (const record of scanRecords(packs, meta, differing))
      if (readId(record) >= counter) known.add(readId(record));
    const added: Row[] = [];
    for (const record of scanRecords(packs, liveMeta, differing))
      if (readId(record) >= counter && !known.has(readId(record))) added.push(toRow(shape, detach(record)));
    const staying = listChangedOwners(before, now, packs);
    const kept = added.filter((row) => staying.has(row[owner.name] ?? ''));
    return kept.length > 0 ? replaceRows(packs, meta, [[[], kept]]) : meta;
  });
  return { target: { ...target, tables }, spared };
}

/** The ids of the rows that are new, and of the orders that have changed. */
function listChangedOwners(before: TableSnapshot, now: TableSnapshot, packs: Packs): Set<string> {
  const [shape, differing] = [readShape(now.definition), findDiffering(before, now)];
  const readId = (record: RowRecord): string => detach(decodeRecord(record, 1)[0] ?? '');
  const old = new Map<string, bigint>();
  for (const record of scanRecords(packs, before, differing)) old.set(readId(record), hashRecord(record));
  const ids = new Set<string>();
  for (const record of scanRecords(packs, now, differing)) {
    const [id, isOrder] = [
      readId(record),
      /^shop_(?:order|subscription)/.test(toRow(shape, record).post_type ?? ''),
    ];
    if (!old.has(id) || (isOrder && old.get(id) !== hashRecord(record))) ids.add(id);
  }
  return ids;
}
