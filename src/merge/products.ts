import type { Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { withColumns } from './aftermath.js';
import { readProduct } from './checkout.js';
import { describeThing, Verdicts, type Winner } from './conflicts.js';
import { groupByModel, listOwners, listRows, loadAncestors } from './families.js';
import { SIDES, type Side, type TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import { mergeRows } from './rows.js';
import { pickRow, type Thing } from './things.js';

/** What WooCommerce works out from each other: meta keys, their copies in its lookup table, and a term. */
const ASPECTS = [
  {
    name: 'price',
    keys: /^_(?:price|regular_price|sale_price(?:_dates_(?:from|to))?)$/,
    columns: ['min_price', 'max_price', 'onsale'],
  },
  {
    name: 'stock',
    keys: /^_(?:stock(?:_status)?|manage_stock)$/,
    columns: ['stock_quantity', 'stock_status'],
    term: 'outofstock',
  },
];

type Aspect = (typeof ASPECTS)[number];

interface Verdict {
  product: string;
  winner: Winner;
}

/** A product's price, and likewise its stock, is one value. Merged key by key, it would sell at a price that neither site has set. */
export function settleProducts(changed: readonly Thing[], merging: Merging, isUndo: boolean): void {
  const { things, views, outcomes } = merging;
  for (const aspect of ASPECTS) {
    const isOfIt = (row: Row): boolean => aspect.keys.test(row.meta_key ?? '');
    const edits = changed.filter((thing) => thing.model.role === 'postmeta' && isOfIt(pickRow(thing)));
    for (const [model, group] of groupByModel(edits)) {
      const all = things.load(model, things.listHolding(model, 'post_id', group.map(readProduct), isOfIt));
      const verdicts = [...groupBy(all, readProduct)].flatMap(([product, members]) => {
        const winner = isOneValue(members, merging) ? ask(aspect, members, merging) : undefined;
        // Even by force, an undo resets no stock that its run did not write.
        if (!winner || (isUndo && winner === 'local' && aspect.name === 'stock')) return [];
        if (winner === 'remote') outcomes.keep(members);
        else for (const member of members) outcomes.take(member, views.of(member).local);
        return [{ product, winner }];
      });
      const posts = model.parents[0]?.parent;
      if (posts && verdicts.length > 0) follow(aspect, posts, verdicts, merging);
    }
  }
  for (const thing of changed)
    if (thing.model.role === 'wc_product_meta_lookup' && !outcomes.rows.has(thing))
      mergeLookup(thing, merging);
}

/** Its prices and stock are copies, so it is the meta that is asked about. */
function mergeLookup(lookup: Thing, merging: Merging): void {
  const verdicts = new Verdicts(
    () => undefined,
    (question) =>
      ASPECTS.some((one) => one.columns.includes(question.path?.[0] ?? ''))
        ? 'remote'
        : merging.verdicts.ask(question),
  );
  mergeRows(lookup, { ...merging, verdicts });
}

/** Not where a part is held back, ignored or deleted with its product. A variable product has only the prices of its variations. */
function isOneValue(members: readonly Thing[], { views, outcomes }: Merging): boolean {
  const isOpen = (thing: Thing): boolean =>
    !thing.isWithheld && !outcomes.rows.has(thing) && SIDES.some((side) => views.has(thing, side));
  const isOwn = (row: Row): boolean => row.meta_key !== '_price' && Boolean(row.meta_value);
  return members.every(isOpen) && members.flatMap(listRows).some(isOwn);
}

/** Undefined unless both sides have changed it, each in its own way. */
function ask({ name }: Aspect, members: readonly Thing[], merging: Merging): Winner | undefined {
  const { things, views, verdicts } = merging;
  const findDiffering = (a: Side, b: Side): Thing | undefined =>
    members.find((one) => !one.model.isSame(views.of(one)[a], views.of(one)[b]));
  const thing = findDiffering('base', 'local');
  if (!thing || !findDiffering('base', 'remote') || !findDiffering('local', 'remote')) return undefined;
  const show = (side: Side): string =>
    members
      .flatMap((one) => views.of(one)[side].map((row) => `${row.meta_key} ${row.meta_value || '(none)'}`))
      .join(', ');
  return verdicts.ask({
    kind: 'changed',
    thing,
    subject: `${describeThing(listOwners(thing, things)[0] ?? thing, things)}, its ${name}`,
    shown: { base: show('base'), local: show('local'), remote: show('remote') },
  });
}

function follow(
  { columns, term }: Aspect,
  posts: TableModel,
  verdicts: readonly Verdict[],
  merging: Merging,
): void {
  const { things, views, outcomes } = merging;
  const winners = new Map(verdicts.map(({ product, winner }) => [product, winner]));
  const load = (role: string, column: string): [Thing, Row[]][] => {
    const model = posts.findChild(role);
    const found = model ? things.load(model, things.listHolding(model, column, [...winners.keys()])) : [];
    loadAncestors(found, things);
    return found.map((thing) => [
      thing,
      views.of(thing)[winners.get(pickRow(thing)[column] ?? '') ?? 'remote'],
    ]);
  };
  const settle = (thing: Thing, rows: Row[]): void =>
    thing.model.isSame(rows, views.of(thing).remote) ? outcomes.keep([thing]) : outcomes.take(thing, rows);
  for (const [lookup, won] of load('wc_product_meta_lookup', 'product_id')) {
    const { local, remote } = views.of(lookup);
    if (local.length === 0 || remote.length === 0) continue;
    if (!outcomes.rows.has(lookup)) mergeLookup(lookup, merging);
    const present = columns.filter((column) => lookup.model.has(column));
    settle(lookup, withColumns(outcomes.rows.get(lookup) ?? remote, present, won));
  }
  for (const [link, won] of term ? load('term_relationships', 'object_id') : [])
    if (listOwners(link, things).some((owner) => pickRow(owner).slug === term)) settle(link, won);
}
