import { findDiffering } from '../../snapshot/post-marks.js';
import { scanRecords } from '../../snapshot/rows.js';
import type { TableSnapshot } from '../../snapshot/snapshot.js';
import { decodeRecord } from '../../sql/records.js';
import { count, listSome } from '../../support/words.js';
import type { Draft, Risk } from '../plan.js';
import type { Write } from '../setting.js';

/** Each has a meta key that it cannot do without. */
const OWNERS = [
  { table: 'post', noun: 'order', key: /^_order_total$/, lack: 'total and customer' },
  { table: 'user', noun: 'user', key: /capabilities$/, lack: 'role' },
] as const;

/** Orders and users that stay, since their table is left out, while their meta goes. */
export function findStrippedRisks<Found>({ project: { store } }: Write, { database }: Draft<Found>): Risk[] {
  if (!database?.comparison || database.kind === 'rows' || database.incoming.mustStream) return [];
  const { delta, target } = database.comparison;
  return delta.tables.flatMap(({ name, before, after }): Risk[] => {
    const kind = OWNERS.find(({ table }) => name.endsWith(`${table}meta`));
    const owners = name.replace(/meta$/, 's');
    if (!kind || !before || !after || target.tables.some((table) => table.name === owners)) return [];
    if (!store.hasRowsOf({ tables: [before, after], programs: [] })) return [];
    const list = (table: TableSnapshot): Set<string> => {
      const ids = new Set<string>();
      for (const record of scanRecords(store.packs, table, findDiffering(before, after))) {
        const [, owner, key] = decodeRecord(record, 3);
        if (kind.key.test(key ?? '')) ids.add(`#${Number(owner)}`);
      }
      return ids;
    };
    const kept = list(after);
    const names = [...list(before)].filter((id) => !kept.has(id));
    const message = `${count(names.length, kind.noun)} would stay with no ${kind.lack}, since ${name} is written without ${owners}: ${listSome(names)}.`;
    return names.length > 0
      ? [{ kind: 'changed', message, subjects: names.map((id) => `${owners} ${id}`) }]
      : [];
  });
}
