import { hash } from 'node:crypto';
import { indexTables, type Snapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { toRow, type Row } from '../sql/records.js';
import { detach, toBuffer } from '../support/bytes.js';
import { modelTables, type TableModel } from './model.js';
import type { NoiseFilter } from './noise.js';
import { hasColumnsOf, reshapeTable } from './reshape.js';
import { SideTables } from './tables.js';

/** A row that differs, by the thing that it is part of. */
export interface Touch {
  model: TableModel;
  /** The id or name of its thing. In a plugin's table, the row's key. */
  number: string;
  /** Set if the row is in a table that follows from the thing. */
  lookup?: { model: TableModel; column: string };
}

export interface Changes {
  models: Map<string, TableModel>;
  /** `base` is the earlier snapshot, and `local` the later. */
  tables: SideTables;
  touched: Touch[];
  /** The tables that only one has, or that have other columns. */
  restructured: string[];
}

export const OWN_THINGS = /^(?:posts|comments|terms|users|options|wc_orders|woocommerce_order_items)$/;

/** What differs between two snapshots, but for noise. It keeps no row, so memory follows their number and not their size. */
export function listChanges(packs: Packs, before: Snapshot, after: Snapshot, noise: NoiseFilter): Changes {
  const [old, fresh] = [indexTables(before), indexTables(after)];
  const models = modelTables([...new Map([...old, ...fresh]).values()]);
  const wanted = [...models.values()].filter(({ name }) => !noise.isNoiseTable(name));
  const restructured = wanted.flatMap(({ name }) => {
    const [a, b] = [old.get(name), fresh.get(name)];
    return a && b && hasColumnsOf(a, b) ? [] : [name];
  });
  const base = new Map(
    [...old].map(([name, table]) => [name, reshapeTable(packs, table, fresh.get(name) ?? table)]),
  );
  const tables = new SideTables(packs, { base, local: fresh, remote: new Map() });
  const touched = wanted.flatMap((model) => {
    // A row that has only got another surrogate id cancels itself out.
    const balance = new Map<string, { surplus: number; touch: Touch }>();
    for (const [record, surplus] of tables.listSurplus(model.name)) {
      const row = toRow(model.shape, record);
      if (noise.isNoise(model, row)) continue;
      const content = hash('sha1', toBuffer(model.describeContent(row)), 'base64');
      const entry = balance.get(content) ?? { surplus: 0, touch: findThing(model, row, models) };
      if ((entry.surplus += surplus) === 0) balance.delete(content);
      else balance.set(content, entry);
    }
    return [...balance.values()].map(({ touch }) => touch);
  });
  return { models, tables, touched, restructured };
}

function findThing(model: TableModel, row: Row, models: ReadonlyMap<string, TableModel>): Touch {
  const touch = (of: TableModel, column = ''): Touch => ({ model: of, number: detach(row[column] ?? '') });
  if (OWN_THINGS.test(model.role)) return touch(model, model.identity[0]);
  const owner = model.parents.find(({ parent, isOwned }) => isOwned && OWN_THINGS.test(parent.role));
  if (owner) return touch(owner.parent, owner.column);
  // WooCommerce's tallies and lookups follow from its orders and products.
  const [, prefix] = /^(.*?)(?:wc|woocommerce)_/.exec(model.name) ?? [];
  const [posts, column] = [
    models.get(`${prefix}posts`),
    ['order_id', 'product_id'].find((name) => model.has(name)),
  ];
  return posts && column
    ? { ...touch(posts, column), lookup: { model, column } }
    : { model, number: hash('sha1', toBuffer(model.identify(row)), 'base64') };
}
