import { replaceRows } from '../../merge/base.js';
import { isSameShape } from '../../snapshot/diff.js';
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
  toRow,
  type Row,
  type RowRecord,
} from '../../sql/records.js';
import { detach, type Bytes } from '../../support/bytes.js';
import { isOrderType } from '../../wordpress/live-data.js';
import type { Arrival } from '../../write/plan.js';

/** `landed` has the tables of meta as the run left them, where that is known. */
type States = Record<'backup' | 'landed' | 'live', ReadonlyMap<string, TableSnapshot>>;

const readId = (record: RowRecord): string => detach(decodeRecord(record, 1)[0] ?? '');

/** A meta row that differs between two states. */
interface Change {
  owner: string;
  /** Its owner and key. */
  name: string;
  /** What it has become, if it is still there. */
  record?: RowRecord;
}

const readOwner = (record: RowRecord): string => detach(decodeRecord(record, 2)[1] ?? '');

/**
 * An order, or a newer post, user or comment, stays if its table does. What others have made of its meta since the run
 * then stays too, or an order would have no total and a user no role. `spared` is for the rows that are yet to come.
 */
export function keepNewcomersMeta(
  target: Snapshot,
  states: States,
  packs: Packs,
): Arrival & { target: Snapshot } {
  const [spared, newOrders] = [new Map<string, Bytes>(), new Set<string>()];
  const tables = target.tables.map((meta) => {
    const name = meta.name.replace(/(post|user|comment)meta$/, '$1s');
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
    const kept = new Map([
      // Without the run's own rows, its changes to an older order cannot be told from others'.
      ...[...sinceRun].filter(([, change]) => isNew(change) || (landed && isOfOrder(change))),
      ...(before ? [...sinceBackup].filter(([, change]) => isNew(change)) : []),
    ]);
    for (const change of kept.values()) if (isNew(change) && isOfOrder(change)) newOrders.add(change.owner);
    return replaceKept(meta, kept, sinceBackup, packs);
  });
  return { target: { ...target, tables }, spared, newOrders: [...newOrders] };
}

function replaceKept(
  meta: TableSnapshot,
  kept: ReadonlyMap<string, Change>,
  all: ReadonlyMap<string, Change>,
  packs: Packs,
): TableSnapshot {
  const rows = [...kept.values()].flatMap(({ record }) => record ?? []);
  // WordPress reads the first row of a key, so one that the run deleted must not come back before its successor.
  const names = new Set([...kept.values()].flatMap(({ name, record }) => (record ? name : [])));
  const superseded = [...all].flatMap(([id, { name, record }]) => (!record && names.has(name) ? id : []));
  const going = readRows(meta, [...kept.keys(), ...superseded], packs);
  const shape = readShape(meta.definition);
  return kept.size > 0
    ? replaceRows(packs, meta, [[[...going.values()], rows.map((record) => toRow(shape, record))]])
    : meta;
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
    name: detach(sliceRecord(record, 1, 3)),
  });
  for (const range of findDiffering(before, after) ?? []) {
    const gone = new Set(scanRecords(packs, before, [range]));
    const fresh = [...scanRecords(packs, after, [range])].filter((record) => !gone.delete(record));
    for (const record of gone) changes.set(readId(record), describe(record));
    for (const record of fresh) changes.set(readId(record), { ...describe(record), record: detach(record) });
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
