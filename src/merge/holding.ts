import type { Row, Value } from '../sql/records.js';
import { subtract } from '../support/lists.js';
import {
  findLiveColumns,
  findLiveKind,
  findLiveMeta,
  type Checkout,
  type LiveKind,
} from '../wordpress/live-data.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { describeThing } from './conflicts.js';
import { listOwners } from './families.js';
import type { Link } from './links.js';
import type { TableModel } from './model.js';
import { pickRow, toId, type Thing, type Things } from './things.js';
import { isTrashed } from './views.js';
import { withhold } from './work.js';

/** Local work on something that belongs to the live site. */
export interface Claim {
  kind: LiveKind;
  /** Set if only these columns do. */
  columns?: string[];
}

export interface Held {
  kind: LiveKind;
  table: string;
  subject: string;
}

export function findClaims(work: readonly Thing[], things: Things): Map<Thing, Claim> {
  const checkout = findCheckout(work, things);
  const claims = new Map<Thing, Claim>();
  for (const thing of work) {
    const claim = findClaim(thing, things, checkout);
    if (claim) claims.set(thing, claim);
  }
  claimAftermath(work, claims, things);
  return claims;
}

/** Lists what is claimed, without the rows that belong to something listed. */
export function describeClaims(claims: ReadonlyMap<Thing, Claim>, things: Things): Held[] {
  const isPart = (thing: Thing): boolean =>
    listOwners(thing, things).some((owner) => claims.has(owner) && !claims.get(owner)?.columns);
  const rank = ({ model }: Thing): number => Number(!/^(?:posts|wc_orders|users|options)$/.test(model.role));
  return [...claims]
    .filter(([thing]) => !isPart(thing))
    .sort(([a], [b]) => rank(a) - rank(b))
    .map(([thing, { kind, columns }]) => {
      const name = describeThing(thing, things);
      const subject = columns
        ? `${columns.join(' and ')} of ${name}`
        : thing.local.length === 0
          ? `deleting ${name}`
          : name;
      return { kind, table: thing.model.name, subject };
    });
}

export function holdBack(claims: ReadonlyMap<Thing, Claim>): void {
  for (const [thing, { columns }] of claims) {
    const old = columns?.map((name) => [name, thing.base[0]?.[name] ?? null] as const);
    withhold(thing, old && thing.local.map((row) => ({ ...row, ...Object.fromEntries(old) })));
  }
}

function findClaim(thing: Thing, things: Things, checkout: Checkout): Claim | undefined {
  const { model } = thing;
  const owners = listOwners(thing, things);
  for (const one of [thing, ...owners]) {
    const kind = findLiveKind(one.model.name, one.model.role, pickRow(one));
    if (kind) return { kind };
    if (goesWithUser(one, things)) return { kind: 'users' };
  }
  const isSoldOut =
    model.role === 'term_relationships' && owners.some((owner) => pickRow(owner).slug === 'outofstock');
  if (
    isSoldOut &&
    owners.every(({ base }) => base.length > 0) &&
    checkout.products.has(pickRow(thing).object_id ?? '')
  )
    return { kind: 'orders' };
  const isOfExisting =
    owners.length > 0 && owners.every(({ base, local }) => base.length > 0 && local.length > 0);
  const kind =
    model.surrogate && isOfExisting ? findLiveMeta(model.role, pickRow(thing), checkout) : undefined;
  if (kind) return { kind };
  const [[base], [local]] = [thing.base, thing.local];
  const [columnKind, live = []] = (local && findLiveColumns(model.role, local, checkout)) ?? [];
  const columns = live.filter((name) => base && base[name] !== local?.[name]);
  return columnKind && columns.length > 0 ? { kind: columnKind, columns } : undefined;
}

/** Deleting a user deletes or trashes their posts too. */
function goesWithUser({ model, base: [base], local: [local] }: Thing, things: Things): boolean {
  if (model.role === 'users') return base !== undefined && local === undefined;
  if (
    model.role !== 'posts' ||
    !base ||
    (local && (local.post_status !== 'trash' || base.post_status === 'trash'))
  )
    return false;
  const users = model.parents.find(({ column }) => column === 'post_author')?.parent;
  const author = users && things.find(users, toId(base.post_author));
  return author !== undefined && goesWithUser(author, things);
}

/** Deleting something also takes it out of settings and menus, and gives its children another parent or author. */
function claimAftermath(work: readonly Thing[], claims: Map<Thing, Claim>, things: Things): void {
  const gone = new Map(
    [...claims].filter(
      ([thing, { columns }]) => !columns && (thing.local.length === 0 || isTrashed(thing, thing.local)),
    ),
  );
  if (gone.size === 0) return;
  const findKind = (target: TableModel, number: Value | undefined): LiveKind | undefined => {
    const thing = things.find(target, toId(number));
    return thing && gone.get(thing)?.kind;
  };
  const items = new Map<Thing | undefined, LiveKind>();
  for (const thing of work.filter((one) => !claims.has(one))) {
    const { model, base, local } = thing;
    const list = (rows: Row[]): Link[] => rows.flatMap((row) => things.links.list(model, row));
    const lost = subtract(list(base), list(local), ({ target, number }) => `${target.name} ${number}`);
    const [kind] = lost.flatMap(({ target, number }) => findKind(target, number) ?? []);
    if (!kind) continue;
    const columns = model.parents
      .filter(
        ({ parent, column }) =>
          findKind(parent, base[0]?.[column]) && local[0] && local[0][column] !== base[0]?.[column],
      )
      .map(({ column }) => column);
    if (model.surrogate || columns.length > 0)
      claims.set(thing, model.surrogate ? { kind } : { kind, columns });
    if (pickRow(thing).meta_key === MENU_TARGET && local.length === 0)
      items.set(listOwners(thing, things)[0], kind);
    if (pickRow(thing).option_name === 'page_on_front')
      items.set(things.find(model, toId('show_on_front')), kind);
  }
  for (const thing of items.size > 0 ? work : []) {
    const [kind] = [thing, ...listOwners(thing, things)].flatMap((one) => items.get(one) ?? []);
    if (kind) claims.set(thing, { kind });
  }
}

/** The products whose stock a local order has changed, even if that order has been deleted since. */
function findCheckout(work: readonly Thing[], things: Things): Checkout {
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
  const stocked = listMeta('postmeta', '_stock').filter(({ base, local }) =>
    Number(local[0]?.meta_value) < Number(base[0]?.meta_value) ? hasSold : hasRestocked,
  );
  const touched = [...stocked, ...listMeta('postmeta', 'total_sales')];
  return {
    products: new Set(
      [...ordered, ...touched.map((thing) => pickRow(thing).post_id)].flatMap((id) => id ?? []),
    ),
  };
}
