import { listEdits, type RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import type { Checkout } from '../wordpress/live-data.js';
import { listOwners } from './families.js';
import { pickRow, readNumber, type Thing, type Things } from './things.js';

const measureRise = ({ base, local }: Thing): number =>
  Number(local[0]?.meta_value) - Number(base[0]?.meta_value);

/** The products whose stock a local order has changed, even if that order has been deleted since. */
export function findCheckout(work: readonly Thing[], things: Things): Checkout {
  const listMeta = (role: string, ...keys: string[]): Thing[] =>
    work.filter((thing) => thing.model.role === role && keys.includes(pickRow(thing).meta_key ?? ''));
  const ordered = listMeta('woocommerce_order_itemmeta', '_product_id', '_variation_id').map(
    (thing) => pickRow(thing).meta_value,
  );
  const hasSold = hasHadOrders(things);
  // An order that is cancelled gives its stock back, with no change to its items but this mark.
  const hasRestocked = listMeta('woocommerce_order_itemmeta', '_reduced_stock').some(
    ({ local }) => local.length === 0,
  );
  // A variation's sales are counted on its product.
  const tallies = listMeta('postmeta', 'total_sales');
  const sales = new Map(tallies.map((thing) => [listOwners(thing, things)[0], measureRise(thing)]));
  const stocked = listMeta('postmeta', '_stock').filter(
    (thing) =>
      listOwners(thing, things).some((owner) => (sales.get(owner) ?? 0) * measureRise(thing) < 0) ||
      (measureRise(thing) < 0 ? hasSold : hasRestocked),
  );
  const touched = [...stocked, ...tallies];
  const products = new Set([...ordered, ...touched.map(readProduct)].flatMap((id) => id ?? []));
  const counted = new Set(
    listMeta('postmeta', '_stock')
      .filter(({ local }) => local[0]?.meta_value)
      .map(readProduct),
  );
  const sold = countSold(
    listMeta('woocommerce_order_itemmeta', '_product_id', '_variation_id', '_reduced_stock'),
    counted,
  );
  // A product and its variations take their status from each other, where they have no quantity of their own.
  const findFamily = (meta: Thing): Thing | undefined => listOwners(meta, things).at(-1);
  const all = listMeta('postmeta', '_stock', '_stock_status', 'total_sales');
  const listFamilies = (ids: { has(id: string): boolean }): Set<Thing | undefined> =>
    new Set(all.filter((meta) => ids.has(readProduct(meta))).map(findFamily));
  const [affected, reduced] = [listFamilies(products), listFamilies(sold)];
  const reopened = new Set(
    listMeta('postmeta', '_stock')
      .filter((meta) => Number(pickRow(meta).meta_value) + (sold.get(readProduct(meta)) ?? NaN) > 0)
      .map(readProduct),
  );
  for (const meta of listMeta('postmeta', '_stock_status').filter((one) => !counted.has(readProduct(one)))) {
    const [id, family] = [readProduct(meta), findFamily(meta)];
    if (affected.has(family)) products.add(id);
    const top = family ? readNumber(family) : '';
    if (top === id ? reduced.has(family) : counted.has(top) && reopened.has(top)) reopened.add(id);
  }
  return { products, sold, reopened };
}

/** Whether an order has been placed locally, also one that is gone again. */
export const hasHadOrders = ({ tables }: Things): boolean =>
  tables.hasCounted(/(?:woocommerce_order_item(?:s|meta)|wc_orders)$/);

export const readProduct = (meta: Thing): string => pickRow(meta).post_id ?? '';

/** How much stock the new order items have taken, by the variation if that is `counted` by itself, and else by the product. */
function countSold(meta: readonly Thing[], counted: ReadonlySet<string>): Map<string, number> {
  const rows = meta.flatMap(({ base, local }) => (base.length === 0 ? local : []));
  const sold = new Map<string, number>();
  for (const item of groupBy(rows, (row) => row.order_item_id).values()) {
    const read = (key: string): string => item.find((row) => row.meta_key === key)?.meta_value ?? '';
    const id = counted.has(read('_variation_id')) ? read('_variation_id') : read('_product_id');
    if (Number(read('_reduced_stock')) > 0)
      sold.set(id, (sold.get(id) ?? 0) + Number(read('_reduced_stock')));
  }
  return sold;
}

/** The rows of a new product or coupon as they were before any local order. There is no base to keep for those. */
export function undoCheckout(thing: Thing, things: Things, { sold, reopened }: Checkout): Row[] {
  const { model, local } = thing;
  const row = pickRow(thing);
  const id = row.post_id ?? row.product_id ?? row.object_id ?? '';
  const amount = sold.get(id);
  const restock = (value: Row[string] | undefined): Row[string] =>
    value && amount ? String(Number(value) + amount) : (value ?? null);
  const reopen = (value: Row[string] | undefined): Row[string] =>
    value && reopened.has(id) ? 'instock' : (value ?? null);
  const resets: Record<string, typeof restock> = {
    _stock: restock,
    stock_quantity: restock,
    _stock_status: reopen,
    stock_status: reopen,
    total_sales: (value) => (value ? '0' : null),
    usage_count: (value) => (value ? '0' : null),
  };
  const reset = (name: string, value: Row[string] | undefined): Row[string] =>
    Object.hasOwn(resets, name) ? resets[name]!(value) : (value ?? null);
  if (model.role === 'term_relationships')
    return reopened.has(id) && isSoldOutLink(thing, things) ? [] : local;
  if (model.role === 'wc_product_meta_lookup')
    return [Object.fromEntries(Object.entries(row).map(([name, value]) => [name, reset(name, value)]))];
  if (model.role !== 'postmeta') return local;
  return row.meta_key === '_used_by'
    ? []
    : local.map((one) => ({ ...one, meta_value: reset(one.meta_key ?? '', one.meta_value) }));
}

export const isSoldOutLink = (thing: Thing, things: Things): boolean =>
  thing.model.role === 'term_relationships' &&
  listOwners(thing, things).some((owner) => pickRow(owner).slug === 'outofstock');

export function describeStocks(changes: readonly RowChange[]): string[] {
  return listEdits(changes).flatMap(({ match, before: [old], after: [row], subject = '' }) =>
    match.meta_key === '_stock' && row?.meta_value
      ? [
          `${subject.replace(/^meta _stock of /, '')} ${old?.meta_value ? `from ${old.meta_value} to` : 'with'} ${row.meta_value}`,
        ]
      : [],
  );
}
