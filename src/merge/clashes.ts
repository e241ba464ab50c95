import type { Row, Value } from '../sql/records.js';
import { isBinary } from '../sql/table.js';
import { toBytes, toText } from '../support/bytes.js';
import { ATTRIBUTES, NAMED_TYPES } from '../wordpress/references.js';
import { describeThing } from './conflicts.js';
import { groupByModel } from './families.js';
import type { TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import type { Thing, Things } from './things.js';
import { namePosts } from './twins.js';

/** Something that no two rows may share. */
interface Rule {
  name: string;
  read(row: Row): string | undefined;
  /** What becomes of the loser of a clash. Without this, it has to go. */
  giveWay?: (row: Row, model: TableModel, things: Things) => Row;
  /** A live user or subsite is never removed to make room. */
  protectsRemote?: boolean;
}

/** Finds merged rows that would share a unique key or a slug with another of the remote's, and settles each. Says whether there were any. */
export function settleClashes(merging: Merging): boolean {
  const { things, outcomes } = merging;
  let hasClashed = false;
  for (const [model, group] of groupByModel(
    [...outcomes.rows].flatMap(([thing, rows]) => (rows?.length === 1 ? [thing] : [])),
  )) {
    for (const rule of listRules(model, things)) {
      const read = ([row]: Row[]): string | undefined => row && rule.read(row);
      const claims = new Map<string | undefined, Thing>();
      for (const thing of group) {
        const value = read(outcomes.findFinal(thing));
        if (value && value !== read(thing.remote)) claims.set(value, thing);
      }
      if (claims.size === 0) continue;
      const rows = [...things.scan('remote', model, (row) => claims.has(rule.read(row)))];
      for (const holder of things.load(
        model,
        rows.map((row) => things.identifyRemote(model, row)),
      )) {
        const claimant = claims.get(read(holder.remote));
        if (
          !claimant ||
          read(outcomes.findFinal(holder)) !== read(holder.remote) ||
          !outcomes.rows.get(claimant)
        )
          continue;
        settleClash(rule, claimant, holder, merging);
        hasClashed = true;
      }
    }
  }
  return hasClashed;
}

function settleClash(
  rule: Rule,
  claimant: Thing,
  holder: Thing,
  { things, views, families, verdicts, outcomes }: Merging,
): void {
  const [local, remote] = [claimant, holder].map((thing) => toBytes(describeThing(thing, things)));
  const winner = verdicts.ask({
    kind: 'unique',
    thing: claimant,
    subject: `${describeThing(claimant, things)}: its ${rule.name} is taken`,
    shown: { base: undefined, local, remote },
    choices: rule.protectsRemote ? ['remote'] : undefined,
  });
  const loser = winner === 'local' ? holder : claimant;
  const { giveWay } = rule;
  if (giveWay) {
    const rows = outcomes.rows.get(loser) ?? views.of(loser).remote;
    outcomes.take(
      loser,
      rows.map((row) => giveWay(row, loser.model, things)),
    );
  } else if (loser === holder) {
    for (const member of families.list(holder)) outcomes.take(member, []);
  } else if (rule.protectsRemote && claimant.remote.length === 0) {
    outcomes.leaveOut(families.list(claimant), `its ${rule.name} is taken`);
  } else {
    outcomes.keep(claimant.remote.length > 0 ? [claimant] : families.list(claimant));
  }
}

function listRules(model: TableModel, things: Things): Rule[] {
  const declared = model.keys.unique
    .filter((columns) => columns.join() !== model.identity.join())
    .map((columns): Rule => ({
      name: columns.join(', '),
      read: (row) =>
        join(
          columns.map((name) => fold(model, name, row)),
          false,
        ),
    }));
  if (model.name.endsWith(ATTRIBUTES)) return [{ name: 'name', read: (row) => join([row.attribute_name]) }];
  if (model.role === 'woocommerce_tax_rates') return [createTaxRule(model, things)];
  if (model.role === 'users')
    return ['user_login', 'user_email'].map((name) => ({
      name,
      protectsRemote: true,
      read: (row) => join([row[name] || null]),
    }));
  if (model.role === 'blogs') {
    const read = (row: Row): string | undefined => {
      const { domain, path } = things.crossing.toLocal(model, row);
      return join([domain, path]);
    };
    return [{ name: 'address', protectsRemote: true, read }];
  }
  if (model.role === 'posts') return [...declared, POST_SLUG, COUPON_CODE, createTemplateRule(model, things)];
  const taxonomies = model.role === 'terms' ? model.findChild('term_taxonomy') : undefined;
  if (!taxonomies) return declared;
  const rows = (['local', 'remote'] as const).flatMap((side) => [
    ...things.scan(side, taxonomies, () => true),
  ]);
  const byTerm = new Map(rows.map((row) => [row.term_id, row.taxonomy]));
  return [
    ...declared,
    {
      name: 'slug',
      giveWay: (...rest) => renameSlug('slug', ...rest),
      read: (row) => join([byTerm.get(row.term_id), row.slug]),
    },
  ];
}

/** Roughly as its collation compares it. */
function fold({ shape }: TableModel, name: string, row: Row): Value | undefined {
  const column = shape.columns.find((one) => one.name === name);
  const value = row[name];
  if (!value || !column || isBinary(column) || /_(?:bin|cs)$/.test(column.collation ?? '')) return value;
  return toText(value).normalize('NFD').replace(/\p{M}/gu, '').toLowerCase().trimEnd();
}

const join = (values: (string | null | undefined)[], ignoresCase = true): string | undefined =>
  values.some((value) => value == null)
    ? undefined
    : JSON.stringify(values.map((value) => (ignoresCase ? value?.toLowerCase() : value)));

const POST_SLUG: Rule = {
  name: 'slug',
  giveWay: (...rest) => renameSlug('post_name', ...rest),
  read: ({ post_status: status, post_type: type, post_name: name, post_parent: parent }) =>
    name &&
    !/^(?:(?:auto-)?draft|pending|trash)$/.test(status ?? '') &&
    !/^(?:revision|nav_menu_item|custom_css|shop_|wp_)/.test(type ?? '')
      ? join([type, name, parent ?? '0'])
      : undefined,
};

/** WooCommerce takes the newest published coupon of a title. */
const COUPON_CODE: Rule = {
  name: 'code',
  giveWay: (row) => ({ ...row, post_status: 'draft' }),
  read: ({ post_type: type, post_status: status, post_title: code }) =>
    type === 'shop_coupon' && (status === 'publish' || status === 'future') ? join([code]) : undefined,
};

/** Of two new rates for all of one region, WooCommerce would charge just the one with the lower id. */
function createTaxRule(rates: TableModel, things: Things): Rule {
  const places = rates.findChild('woocommerce_tax_rate_locations');
  const others = new Set(
    [
      ...things.scan('base', rates, () => true),
      ...(places
        ? (['local', 'remote'] as const).flatMap((side) => [...things.scan(side, places, () => true)])
        : []),
    ].map((row) => row.tax_rate_id),
  );
  return {
    name: 'region',
    read: (row) =>
      others.has(row.tax_rate_id)
        ? undefined
        : join([row.tax_rate_country, row.tax_rate_state, row.tax_rate_class, row.tax_rate_priority]),
  };
}

/** For two that are no twins, since one of them is in the base. */
function createTemplateRule(posts: TableModel, things: Things): Rule {
  let names: Map<string | null | undefined, string> | undefined;
  const readNames = (): NonNullable<typeof names> =>
    new Map(
      (['remote', 'local'] as const).flatMap((side) =>
        namePosts(posts, things.tables, side).map(([name, ids]) => {
          const key = { ID: ids[0]?.[1] ?? '' };
          return [(side === 'remote' ? things.swapIds(posts, key) : key).ID, name] as const;
        }),
      ),
    );
  return {
    name: 'name',
    read: ({ ID, post_type: type, post_status: status }) =>
      NAMED_TYPES.includes(type ?? '') && status === 'publish' ? (names ??= readNames()).get(ID) : undefined,
  };
}

/** As WordPress does: about-2, about-3. */
function renameSlug(column: string, row: Row, model: TableModel, things: Things): Row {
  const stem = `${row[column]?.slice(0, 190)}-`;
  const rows = (['local', 'remote'] as const).flatMap((side) => [
    ...things.scan(side, model, (other) => other[column]?.startsWith(stem) ?? false),
  ]);
  const taken = new Set(rows.map((other) => other[column]));
  let number = 2;
  while (taken.has(stem + number)) number++;
  return { ...row, [column]: stem + number };
}
