import { findDiffering, holdsPosts, signPosts } from '../../snapshot/post-marks.js';
import { indexTables } from '../../snapshot/snapshot.js';
import { count, listSome } from '../../support/words.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** Orders that a rollback leaves as they are, while it takes back the tables with their stock and notes. */
export function findStrandedOrderRisks<Found>({ project }: Write, { database }: Draft<Found>): Risk[] {
  if (!database?.comparison || database.kind === 'rows' || !database.incoming.backup) return [];
  const { current, delta } = database.comparison;
  const restored = delta.tables.map(({ name }) => name);
  const parts = restored.filter((name) =>
    /(?:postmeta|comments|woocommerce_order_item(?:s|meta)|wc_orders_meta|wc_order_\w+)$/.test(name),
  );
  const backup = indexTables(database.incoming.backup);
  const labels = (parts.length > 0 ? current.tables : []).flatMap((table) => {
    const before = backup.get(table.name);
    if (!before || !holdsPosts(table) || restored.includes(table.name)) return [];
    const [old, now] = [before, table].map((one) =>
      signPosts(project.store.packs, one, findDiffering(before, table)),
    );
    return [...(now ?? [])].flatMap(([key, { isOrder, signature, label }]) =>
      isOrder && old?.get(key)?.signature !== signature ? [label] : [],
    );
  });
  const names = [
    ...new Set([
      ...labels,
      ...(parts.length > 0 ? (database.arrival?.strandedOrders ?? []) : []).map((id) => `#${id}`),
    ]),
  ];
  const message = `${count(names.length, 'order')} placed or changed since would stay, but not all that went with that, such as stock, notes, or a value that the run had deleted: ${listSome(names)}. To keep it, add: --exclude-tables ${parts.join()}`;
  return names.length > 0
    ? [{ kind: 'changed', message, subjects: names, changed: { noun: 'order', names } }]
    : [];
}
