import type { Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import type { Checkout } from '../wordpress/live-data.js';
import { listOwners } from './families.js';
import { pickRow, type Thing, type Things } from './things.js';

const measureRise = ({ base, local }: Thing): number =>
  Number(local[0]?.meta_value) - Number(base[0]?.meta_value);

/** The products whose stock a local order has changed, even if that order has been deleted since. */
export function findCheckout(work: readonly Thing[], things: Things): Checkout {
  const listMeta = (role: string, ...keys: string[]): Thing[] =>
    work.filter((thing) => thing.model.role === role && keys.includes(pickRow(thing).meta_key ?? ''));
  const ordered = listMeta('woocommerce_order_itemmeta', '_product_id', '_variation_id').map(
    (thing) => pickRow(thing).meta_value,
  );
  const hasSold = things.tables.hasCounted(/(?:woocommerce_order_item(?:s|meta)|wc_orders)$/);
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
  return {
    sold: countSold(listMeta('woocommerce_order_itemmeta', '_product_id', '_variation_id', '_reduced_stock')),
    products: new Set(
      [...ordered, ...touched.map((thing) => pickRow(thing).post_id)].flatMap((id) => id ?? []),
    ),
  };
}

/** How much stock the new order items have taken, by their product, and by their variation. */
function countSold(meta: readonly Thing[]): Map<string, number> {
  const rows = meta.flatMap(({ base, local }) => (base.length === 0 ? local : []));
  const sold = new Map<string, number>();
  for (const item of groupBy(rows, (row) => row.order_item_id).values()) {
    const read = (key: string): number => Number(item.find((row) => row.meta_key === key)?.meta_value ?? 0);
    const id = String(read('_variation_id') || read('_product_id'));
    sold.set(id, (sold.get(id) ?? 0) + read('_reduced_stock'));
  }
  return sold;
}

/** The rows of a new product or coupon as they were before any local order. There is no base to keep for those. */
export function undoCheckout(thing: Thing, things: Things, { sold }: Checkout): Row[] {
  const { model, local } = thing;
  const row = pickRow(thing);
  const amount = sold.get(row.post_id ?? row.product_id ?? row.object_id ?? '') ?? 0;
  const restock = (value: Row[string] | undefined): Row[string] =>
    value && amount > 0 ? String(Number(value) + amount) : (value ?? null);
  const reopen = (value: Row[string] | undefined): Row[string] =>
    value === 'outofstock' && amount > 0 ? 'instock' : (value ?? null);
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
  if (model.role === 'term_relationships') return amount > 0 && isSoldOutLink(thing, things) ? [] : local;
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
