import type { TableChange } from '../../snapshot/diff.js';
import { findDiffering } from '../../snapshot/post-marks.js';
import { scanRecords } from '../../snapshot/rows.js';
import type { TableSnapshot } from '../../snapshot/snapshot.js';
import type { Store } from '../../snapshot/store/store.js';
import { decodeRecord, sliceRecord } from '../../sql/records.js';
import { detach } from '../../support/bytes.js';
import { count, listSome } from '../../support/words.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** The tables that hold parts of orders and users, with the tables of those. `keys` are the only parts that count in a table of meta. */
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

/** The owners whose rows under these keys go or change. Undefined if the rows have not been read. */
function listHarmed({ before, after }: TableChange, keys: RegExp, store: Store): string[] | undefined {
  if (!before || !after || !store.hasRowsOf({ tables: [before, after], programs: [] })) return undefined;
  const list = (table: TableSnapshot): Set<string> => {
    const contents = new Set<string>();
    for (const record of scanRecords(store.packs, table, findDiffering(before, after)))
      if (keys.test(decodeRecord(record, 3)[2] ?? '')) contents.add(detach(sliceRecord(record, 1, 4)));
    return contents;
  };
  const kept = list(after);
  const lost = [...list(before)].filter((content) => !kept.has(content));
  return [...new Set(lost.map((content) => `#${Number(decodeRecord(content, 1)[0])}`))];
}
