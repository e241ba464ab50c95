import type { Row } from '../sql/records.js';
import {
  choosesOrderStore,
  findLiveColumns,
  findLiveKind,
  findLiveMeta,
  type Checkout,
  type LiveKind,
} from '../wordpress/live-data.js';
import { findAftermath, findDeletedAuthor, withColumns, type Effect } from './aftermath.js';
import { findCheckout, isSoldOutLink, undoCheckout } from './checkout.js';
import { describeThing } from './conflicts.js';
import { listOwners } from './families.js';
import type { Merging } from './outcomes.js';
import { pickRow, readNumber, type Thing, type Things } from './things.js';
import { withhold } from './work.js';

const SOLD_TYPES = /^(?:product(?:_variation)?|shop_coupon)$/;

/** Local work on something that belongs to the live site. */
export interface Claim {
  kind: LiveKind;
  /** Set if only these columns do. */
  columns?: string[];
  /** What may be merged of it, if anything. */
  rest?: Row[];
  /** Set if it is no part of an order, but follows from some, as a stock does. */
  followsOrders?: boolean;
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
  const aftermath = claims.size > 0 ? findAftermath(work, things) : new Map<Thing, Effect[]>();
  for (const [cause, { kind }] of [...claims].filter(([, { rest }]) => !rest))
    for (const effect of aftermath.get(cause) ?? []) {
      const { thing } = effect;
      const claim = claims.get(thing);
      const rest = claim && !claim.rest ? undefined : effect.undo(claim?.rest ?? thing.local, thing.base);
      if (rest && !thing.model.isSame(rest, thing.local))
        claims.set(thing, { kind, rest: thing.model.isSame(rest, thing.base) ? undefined : rest });
    }
  claimSubsites(work, claims);
  return claims;
}

/** Lists what is claimed, without the rows that belong to something listed. */
export function describeClaims(claims: ReadonlyMap<Thing, Claim>, things: Things): Held[] {
  const isPart = (thing: Thing): boolean =>
    listOwners(thing, things).some((owner) => claims.has(owner) && !claims.get(owner)?.rest);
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
  for (const [thing, { rest }] of claims) withhold(thing, rest);
}

/** No --include sends this. */
export function leaveOutOrderStore(work: readonly Thing[], { outcomes }: Merging): void {
  for (const thing of work.filter((one) => choosesOrderStore(pickRow(one))))
    outcomes.leaveOut([thing], 'only WooCommerce on that site can move its orders to another store');
}

function findClaim(thing: Thing, things: Things, checkout: Checkout): Claim | undefined {
  const { model } = thing;
  const owners = listOwners(thing, things);
  // A new subsite has no live settings yet.
  if (model.role === 'options' && !things.tables.has('base', model)) return undefined;
  // The only options with an owner are those of shipping methods.
  if (model.role === 'options' && owners.length > 0) return undefined;
  for (const one of [thing, ...owners]) {
    if (one.model.role === 'blogs' && one.local.length === 0) return { kind: 'settings' };
    const kind = findLiveKind(one.model.name, one.model.role, pickRow(one));
    if (kind) return { kind };
    if (goesWithUser(one, things)) return { kind: 'users' };
  }
  if (owners.some((owner) => owner.base.length === 0 && SOLD_TYPES.test(pickRow(owner).post_type ?? ''))) {
    const rest = undoCheckout(thing, things, checkout);
    return model.isSame(rest, thing.local) ? undefined : { kind: 'orders', rest };
  }
  const isOfExisting =
    owners.length > 0 && owners.every(({ base, local }) => base.length > 0 && local.length > 0);
  if (isOfExisting && isSoldOutLink(thing, things) && checkout.products.has(pickRow(thing).object_id ?? ''))
    return { kind: 'orders', followsOrders: true };
  const kind =
    model.surrogate && isOfExisting ? findLiveMeta(model.role, pickRow(thing), checkout) : undefined;
  if (kind) return { kind, followsOrders: kind === 'orders' };
  const [[base], [local]] = [thing.base, thing.local];
  const [columnKind, live = []] = (local && findLiveColumns(model, local, checkout)) ?? [];
  const columns = live.filter((name) => base && base[name] !== local?.[name]);
  return columnKind && columns.length > 0
    ? {
        kind: columnKind,
        columns,
        rest: withColumns(thing.local, columns, thing.base),
        followsOrders: columnKind === 'orders',
      }
    : undefined;
}

const goesWithUser = (thing: Thing, things: Things): boolean =>
  thing.model.role === 'users'
    ? thing.base.length > 0 && thing.local.length === 0
    : findDeletedAuthor(thing, things) !== undefined;

/** A subsite that is deleted takes its users' roles along. */
function claimSubsites(work: readonly Thing[], claims: Map<Thing, Claim>): void {
  const numbers = work
    .filter(({ model, local }) => model.role === 'blogs' && local.length === 0)
    .map(readNumber);
  const isOfOne = ({ meta_key: key, meta_value: value }: Row): boolean =>
    numbers.includes(
      /_(\d+)_(?:capabilities|user_level)$/.exec(key ?? '')?.[1] ??
        (key === 'primary_blog' ? (value ?? '') : ''),
    );
  for (const thing of numbers.length > 0 ? work : [])
    if (thing.model.role === 'usermeta' && thing.base.some(isOfOne) && !claims.has(thing))
      claims.set(thing, { kind: 'settings' });
}
