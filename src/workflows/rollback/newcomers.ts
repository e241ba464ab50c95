import { replaceRows } from '../../merge/base.js';
import { findCounter, isSameShape } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { Ranges } from '../../snapshot/ranges.js';
import { scanRecords } from '../../snapshot/rows.js';
import { sortRanges, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { quoteName } from '../../sql/quote.js';
import {
  decodeRecord,
  encodeRecord,
  readShape,
  sliceRecord,
  toRecord,
  toRow,
  type Row,
  type RowRecord,
} from '../../sql/records.js';
import { detach, type Bytes } from '../../support/bytes.js';
import { isOrderType } from '../../wordpress/live-data.js';
import { OWNED_META } from '../../wordpress/table-names.js';
import type { Arrival } from '../../write/plan.js';

/** `landed` has the tables of meta as the run left them, where that is known. */
type States = Record<'backup' | 'landed' | 'live', ReadonlyMap<string, TableSnapshot>>;

/** How far above the counter a row goes whose id is taken, so that visitors' rows do not reach it meanwhile. */
const FREE_ID_GAP = 100_000;

const readId = (record: RowRecord): string => detach(decodeRecord(record, 1)[0] ?? '');

/** A meta row that differs between two states. */
interface Change {
  owner: string;
  /** Its owner and key. */
  name: string;
  /** The same of the row that had its id before. */
  formerName?: string;
  /** What it has become, if it is still there. */
  record?: RowRecord;
}

const readOwner = (record: RowRecord): string => detach(decodeRecord(record, 2)[1] ?? '');

const readName = (record: RowRecord): string => detach(sliceRecord(record, 1, 3));

/**
 * An order, or a newer post, user or comment, stays if its table does. What others have made of its meta since the run
 * then stays too, or an order would have no total and a user no role. `spared` is for the rows that are yet to come.
 */
export function keepNewcomersMeta(
  target: Snapshot,
  states: States,
  packs: Packs,
): Arrival & { target: Snapshot } {
  const [spared, orders] = [new Map<string, Bytes>(), new Set<string>()];
  const tables = target.tables.map((meta) => {
    const name = meta.name.replace(OWNED_META, '$1s');
    const [owners, live] = [states.live.get(name), states.live.get(meta.name)];
    const isRestored = target.tables.some((table) => table.name === name);
    if (isRestored || !owners || !live || !isSameShape(meta, live)) return meta;
    const shape = readShape(meta.definition);
    const [key] = shape.columns;
    if (!key?.isCounter) return meta;
    spared.set(meta.name, `(${quoteName(key.name)} > ${findHighestId(live, packs)})`);

    const landed = [states.landed.get(meta.name)].find((table) => table && isSameShape(table, live));
    const sinceBackup = listChanges(meta, live, packs);
    const sinceRun = landed ? listChanges(landed, live, packs) : sinceBackup;
    const ids = [...sinceBackup.values(), ...sinceRun.values()].map(({ owner }) => owner);
    const [before, now] = [states.backup.get(name), readRows(owners, ids, packs)];
    // A run of some tables has no backup of the owners.
    const old = before ? readRows(before, ids, packs) : listOwners(meta, packs);
    const isNew = ({ owner }: Change): boolean => now.has(owner) && !old.has(owner);
    const isOfOrder = ({ owner }: Change): boolean => isOrderType(now.get(owner)?.post_type);
    // WooCommerce writes zeros for the keys that an order lacks, so those that the run has deleted come back as they were.
    const deleted = new Set(
      [...sinceBackup].flatMap(([id, { name: held, formerName, record }]) =>
        !sinceRun.has(id) && (!record || held !== formerName) ? (formerName ?? []) : [],
      ),
    );
    const isRefill = (change: Change): boolean => isOfOrder(change) && deleted.has(change.name);
    const kept = new Map([
      // Without the run's own rows, its changes to an older order cannot be told from others'.
      ...[...sinceRun].filter(
        ([, change]) => isNew(change) || (landed && isOfOrder(change) && !isRefill(change)),
      ),
      ...(before ? [...sinceBackup].filter(([, change]) => isNew(change)) : []),
    ]);
    for (const change of sinceRun.values())
      if (isRefill(change) || (isNew(change) && isOfOrder(change))) orders.add(change.owner);
    return replaceKept(meta, kept, Number(findCounter(live.definition)) + FREE_ID_GAP, packs);
  });
  return { target: { ...target, tables }, spared, strandedOrders: [...orders] };
}

/** Both sites hand out the same ids, so the backup may have another row under that of a kept one. Then both stay. */
function replaceKept(
  meta: TableSnapshot,
  kept: ReadonlyMap<string, Change>,
  freeId: number,
  packs: Packs,
): TableSnapshot {
  const shape = readShape(meta.definition);
  const saved = readRows(meta, [...kept.keys()], packs);
  const [going, coming]: [Row[], Row[]] = [[], []];
  for (const [id, { name, record }] of kept) {
    const old = saved.get(id);
    const isTaken = old !== undefined && readName(toRecord(shape, old)) !== name;
    if (old && !isTaken) going.push(old);
    if (record)
      coming.push({
        ...toRow(shape, record),
        ...(isTaken && { [shape.primaryKey.join()]: String(freeId++) }),
      });
  }
  return kept.size > 0 ? replaceRows(packs, meta, [[going, coming]]) : meta;
}

function listOwners(meta: TableSnapshot, packs: Packs): Set<string> {
  const owners = new Set<string>();
  for (const record of scanRecords(packs, meta)) owners.add(readOwner(record));
  return owners;
}

function findHighestId(table: TableSnapshot, packs: Packs): number {
  const last = [...scanRecords(packs, table, sortRanges(Object.keys(table.ranges)).slice(-1))];
  return last.reduce((most, record) => Math.max(most, Number(readId(record))), 0);
}

function listChanges(before: TableSnapshot, after: TableSnapshot, packs: Packs): Map<string, Change> {
  const changes = new Map<string, Change>();
  const describe = (record: RowRecord): Change => ({
    owner: readOwner(record),
    name: readName(record),
  });
  for (const range of findDiffering(before, after) ?? []) {
    const gone = new Set(scanRecords(packs, before, [range]));
    const fresh = [...scanRecords(packs, after, [range])].filter((record) => !gone.delete(record));
    for (const record of gone)
      changes.set(readId(record), { ...describe(record), formerName: readName(record) });
    for (const record of fresh)
      changes.set(readId(record), {
        ...changes.get(readId(record)),
        ...describe(record),
        record: detach(record),
      });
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
