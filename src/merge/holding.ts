import {
  findLiveColumns,
  findLiveKind,
  findLiveMeta,
  type Checkout,
  type LiveKind,
} from '../wordpress/live-data.js';
import { describeThing } from './conflicts.js';
import { listOwners } from './families.js';
import { pickRow, toId, type Thing, type Things } from './things.js';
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
  const checkout = findCheckout(work);
  const claims = new Map<Thing, Claim>();
  for (const thing of work) {
    const claim = findClaim(thing, things, checkout);
    if (claim) claims.set(thing, claim);
  }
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

function findCheckout(work: readonly Thing[]): Checkout {
  const orders = work.filter(
    (thing) => findLiveKind(thing.model.name, thing.model.role, pickRow(thing)) === 'orders',
  );
  // An order that is cancelled gives its stock back, with no change to its items but this mark.
  const rows = orders.filter(({ model }) => model.role === 'woocommerce_order_itemmeta').map(pickRow);
  const products = rows.filter(({ meta_key: key }) => key === '_product_id' || key === '_variation_id');
  const isRestocked = rows.some(({ meta_key: key }) => key === '_reduced_stock') && products.length === 0;
  const stocked = isRestocked ? work.map((thing) => pickRow(thing).post_id ?? pickRow(thing).product_id) : [];
  return {
    hasOrder: orders.length > 0,
    products: new Set([...products.map((row) => row.meta_value), ...stocked].flatMap((id) => id ?? [])),
  };
}
