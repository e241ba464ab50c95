import type { TableChange } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { scanRecords } from '../../snapshot/rows.js';
import type { Store } from '../../snapshot/store/store.js';
import { decodeRecord, hashRecord, sliceRecord, type RowRecord } from '../../sql/records.js';
import { count, listSome, matchGlobs } from '../../support/words.js';
import { NOISE } from '../../wordpress/noise.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** The tables that hold parts of orders and users, with the tables of those. In a table of meta, `keys` tell which owners count. */
const PARTS = [
  { table: /postmeta$/, owners: ['posts'], noun: 'order', keys: /^_order_(?:total|key)$/ },
  { table: /usermeta$/, owners: ['users'], noun: 'user', keys: /capabilities$/ },
  {
    table: /(?:woocommerce_order_item(?:s|meta)|wc_order_(?:addresses|operational_data)|wc_orders_meta)$/,
    owners: ['posts', 'wc_orders'],
    noun: 'order',
  },
];

/** Orders and users that stay, since their table is left out, while parts of them go or become another's of the same id. */
export function findPartRisks<Found>({ project: { store } }: Write, plan: Draft<Found>): Risk[] {
  const { database, undoes, destination } = plan;
  if (!database?.comparison || database.kind === 'rows' || undoes || destination.isLocal) return [];
  const { delta, target } = database.comparison;
  const has = ({ tables }: { tables: readonly { name: string }[] }, name: string): boolean =>
    tables.some((table) => table.name === name);
  return delta.tables.flatMap((change): Risk[] => {
    const { name } = change;
    const part = PARTS.find(({ table }) => table.test(name));
    const left = part?.owners
      .map((owner) => name.replace(part.table, owner))
      .filter((owner) => has(database.open.catalog, owner) && !has(target, owner));
    if (!part || !left?.length || !has(database.open.catalog, name)) return [];
    const ids = part.keys && !database.incoming.mustStream ? listHarmed(change, part.keys, store) : undefined;
    if (ids?.length === 0) return [];
    const harmed = ids ? `${count(ids.length, part.noun)} (${listSome(ids)}) would` : `${part.noun}s may`;
    const message = `${name} is written without ${left.join(' and ')}, so ${harmed} lose what it holds of them, or get another's. Move those tables together, or leave all of them out.`;
    return [{ kind: 'changed', message, subjects: (ids ?? ['']).map((id) => `${name} ${id}`) }];
  });
}

/** The owners whose rows go or change. Undefined if the rows have not been read. */
function listHarmed({ before, after }: TableChange, keys: RegExp, store: Store): string[] | undefined {
  if (!before || !after || !store.hasRowsOf({ tables: [before, after], programs: [] })) return undefined;
  const [differing, noise] = [findDiffering(before, after), matchGlobs(NOISE.meta)];
  const digest = (record: RowRecord): bigint => hashRecord(sliceRecord(record, 1, 4));
  const kept = new Set<bigint>();
  for (const record of scanRecords(store.packs, after, differing)) kept.add(digest(record));
  const harmed = new Set<number>();
  for (const record of scanRecords(store.packs, before, differing)) {
    const [, owner, key] = decodeRecord(record, 3);
    if (!noise.test(key ?? '') && !kept.has(digest(record))) harmed.add(Number(owner));
  }
  const ids = new Set<string>();
  for (const record of scanRecords(store.packs, harmed.size > 0 ? before : undefined)) {
    const [, owner, key] = decodeRecord(record, 3);
    if (harmed.has(Number(owner)) && keys.test(key ?? '')) ids.add(`#${Number(owner)}`);
  }
  return [...ids];
}
