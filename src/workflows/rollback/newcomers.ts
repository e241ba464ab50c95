import { replaceRows } from '../../merge/base.js';
import { findCounter, isSameShape } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { scanRecords } from '../../snapshot/rows.js';
import type { TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { decodeRecord, readShape, toRow } from '../../sql/records.js';
import { detach } from '../../support/bytes.js';

type Tables = ReadonlyMap<string, TableSnapshot>;

/** A post, user or comment that is newer than the backup stays if its table does. It then keeps its meta, without which an order has no total and a user no role. */
export function keepNewcomersMeta(
  meta: TableSnapshot,
  { backup, live, restored }: { backup: Tables; live: Tables; restored: readonly string[] },
  packs: Packs,
): TableSnapshot {
  const [, prefix, kind] = /^(.*)(post|user|comment)meta$/.exec(meta.name) ?? [];
  const owners = `${prefix}${kind}s`;
  const [before, now, liveMeta] = [backup.get(owners), live.get(owners), live.get(meta.name)];
  if (!kind || restored.includes(owners) || !before || !now || !liveMeta || !isSameShape(meta, liveMeta))
    return meta;
  const listIds = (table: TableSnapshot): Set<string | null | undefined> => {
    const ids = new Set<string | null | undefined>();
    for (const record of scanRecords(packs, table, findDiffering(before, now)))
      ids.add(detach(decodeRecord(record, 1)[0] ?? ''));
    return ids;
  };
  const [old, all] = [listIds(before), listIds(now)];
  const [shape, counter] = [readShape(meta.definition), Number(findCounter(meta.definition))];
  const rows = [];
  for (const record of scanRecords(packs, liveMeta, findDiffering(meta, liveMeta))) {
    const [id, owner] = decodeRecord(record, 2);
    // An id below the counter may be one of the backup's rows.
    if (all.has(owner) && !old.has(owner) && Number(id) >= counter) rows.push(toRow(shape, detach(record)));
  }
  return rows.length > 0 ? replaceRows(packs, meta, [[[], rows]]) : meta;
}
