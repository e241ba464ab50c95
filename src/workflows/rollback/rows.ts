import { modelTables } from '../../merge/model.js';
import { planRecounts } from '../../merge/recount.js';
import { reverseChange } from '../../merge/reverse.js';
import { Things } from '../../merge/things.js';
import type { Run } from '../../snapshot/history.js';
import { scanRecords, type RowChange, type RowPlan } from '../../snapshot/rows.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import type { Store } from '../../snapshot/store/store.js';
import { readShape, toRow } from '../../sql/records.js';
import { reportDamaged } from '../history.js';

/** Takes back the rows that a run wrote, and keeps all that has come since, even in other columns and keys of those rows. */
export function reverseRows(run: Run, backup: Snapshot, current: Snapshot, store: Store): RowPlan {
  const done = store.read<RowPlan>('lists', `rows ${run.id}`);
  if (!done) throw reportDamaged(run);
  const now = indexTables(current);
  const drops = done.creates.map((definition) => readShape(definition).name).filter((name) => now.has(name));
  const revived = backup.tables.filter(({ name }) => done.drops.includes(name) && !now.has(name));
  const models = modelTables([...current.tables, ...revived].map(({ definition }) => definition));
  const things = new Things(store.packs, { base: new Map(), local: new Map(), remote: now });

  const reversible = done.changes.filter(({ table }) => now.has(table) && !drops.includes(table));
  for (const model of models.values())
    things.load(
      model,
      reversible.filter(({ table }) => table === model.name).map(({ match }) => model.identify(match)),
    );
  const reversals = reversible.flatMap(({ table, match, before, after = [] }): RowChange[] => {
    const model = models.get(table)!;
    const present = things.find(model, model.identify(match))!.remote;
    const reversed = reverseChange(model, before, after, present);
    return JSON.stringify(reversed) === JSON.stringify(present)
      ? []
      : [{ table, match, before: present, after: reversed }];
  });
  const refills = revived.flatMap((table) => {
    const { shape, identity } = models.get(table.name)!;
    const rows = [...scanRecords(store.packs, table)].map((record) => toRow(shape, record));
    return rows.map((row) => ({
      table: table.name,
      match: Object.fromEntries(identity.map((name) => [name, row[name]!])),
      before: [],
      after: [row],
    }));
  });
  return {
    changes: [...reversals, ...refills],
    creates: revived.map(({ definition }) => definition),
    drops,
    recounts: planRecounts(reversals, models),
  };
}
