import { replaceRows } from '../../merge/base.js';
import { findCounter, isSameShape } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { Ranges } from '../../snapshot/ranges.js';
import { scanRecords } from '../../snapshot/rows.js';
import type { Snapshot, TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { quoteName } from '../../sql/quote.js';
import { decodeRecord, encodeRecord, readShape, toRow, type Row } from '../../sql/records.js';
import { detach, type Bytes } from '../../support/bytes.js';

type Tables = ReadonlyMap<string, TableSnapshot>;

/**
 * An order, or a newer post, user or comment, stays if its table does. It then keeps the meta that it has got since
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
    spared.set(meta.name, `(${quoteName(id.name)} >= ${findCounter(liveMeta.definition)})`);
    // An id below the counter may be one of the backup's rows.
    const counter = Number(findCounter(meta.definition));
    const added: Row[] = [];
    for (const record of scanRecords(packs, liveMeta, findDiffering(meta, liveMeta)))
      if (Number(decodeRecord(record, 1)[0]) >= counter) added.push(toRow(shape, detach(record)));
    const ids = added.map((row) => row[owner.name] ?? '');
    const [old, all] = [readTypes(before, ids, packs), readTypes(now, ids, packs)];
    const stays = (one: string): boolean =>
      all.has(one) && (!old.has(one) || /^shop_(?:order|subscription)/.test(all.get(one) ?? ''));
    const kept = added.filter((row) => stays(row[owner.name] ?? ''));
    return kept.length > 0 ? replaceRows(packs, meta, [[[], kept]]) : meta;
  });
  return { target: { ...target, tables }, spared };
}

/** By id, for the rows in the ranges of these ids. Only a post has a type. */
function readTypes(table: TableSnapshot, ids: readonly string[], packs: Packs): Map<string, string> {
  const shape = readShape(table.definition);
  const ranges = new Ranges(shape, table.layout);
  const types = new Map<string, string>();
  for (const record of scanRecords(packs, table, [
    ...new Set(ids.map((id) => ranges.find(encodeRecord([id])))),
  ]))
    types.set(detach(decodeRecord(record, 1)[0] ?? ''), detach(toRow(shape, record).post_type ?? ''));
  return types;
}
