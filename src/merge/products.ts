import type { Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { withColumns } from './aftermath.js';
import { describeThing, Verdicts, type Winner } from './conflicts.js';
import { groupByModel, listOwners, loadAncestors } from './families.js';
import type { Side, TableModel } from './model.js';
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
    keys: /^_(?:stock(?:_status)?|manage_stock|backorders)$/,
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
export function settleProducts(changed: readonly Thing[], merging: Merging): void {
  const { things } = merging;
  for (const aspect of ASPECTS) {
    const isOfIt = (row: Row): boolean => aspect.keys.test(row.meta_key ?? '');
    const edits = changed.filter((thing) => thing.model.role === 'postmeta' && isOfIt(pickRow(thing)));
    for (const [model, group] of groupByModel(edits)) {
      const all = things.load(model, things.listHolding(model, 'post_id', group.map(readProduct), isOfIt));
      const verdicts = [...groupBy(all, readProduct)].flatMap(([product, members]) => {
        const winner = weigh(aspect, members, merging);
        return winner ? [{ product, winner }] : [];
      });
      const posts = model.parents[0]?.parent;
      if (posts && verdicts.length > 0) follow(aspect, posts, verdicts, merging);
    }
  }
}

const readProduct = (meta: Thing): string => pickRow(meta).post_id ?? '';

/** Undefined unless both sides have changed it, each in its own way. */
function weigh({ name }: Aspect, members: readonly Thing[], merging: Merging): Winner | undefined {
  const { things, views, verdicts, outcomes } = merging;
  const differs = (thing: Thing, a: Side, b: Side): boolean =>
    !thing.model.isSame(views.of(thing)[a], views.of(thing)[b]);
  // What is settled already is of a product that a side has deleted.
  const open = members.filter((thing) => !thing.isWithheld && !outcomes.rows.has(thing));
  const thing = open.find((one) => differs(one, 'base', 'local'));
  const isTheirs = members.some((one) => differs(one, 'base', 'remote'));
  if (!thing || !isTheirs || !open.some((one) => differs(one, 'local', 'remote'))) return undefined;
  const show = (side: Side): string =>
    members
      .flatMap((one) => views.of(one)[side].map((row) => `${row.meta_key} ${row.meta_value || '(none)'}`))
      .join(', ');
  const winner = verdicts.ask({
    kind: 'changed',
    thing,
    subject: `${describeThing(listOwners(thing, things)[0] ?? thing, things)}, its ${name}`,
    shown: { base: show('base'), local: show('local'), remote: show('remote') },
  });
  if (winner === 'remote') outcomes.keep(open);
  else for (const member of open) outcomes.take(member, views.of(member).local);
  return winner;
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
  for (const [lookup, won] of load('wc_product_meta_lookup', 'product_id')) {
    const { local, remote } = views.of(lookup);
    if (local.length === 0 || remote.length === 0) continue;
    // The question has been asked of the meta.
    const asked = new Verdicts(
      () => undefined,
      (question) =>
        ASPECTS.some((one) => one.columns.includes(question.path?.[0] ?? ''))
          ? 'remote'
          : merging.verdicts.ask(question),
    );
    if (!outcomes.rows.has(lookup)) mergeRows(lookup, { ...merging, verdicts: asked });
    const present = columns.filter((column) => lookup.model.has(column));
    outcomes.take(lookup, withColumns(outcomes.rows.get(lookup) ?? remote, present, won));
  }
  for (const [link, won] of term ? load('term_relationships', 'object_id') : [])
    if (listOwners(link, things).some((owner) => pickRow(owner).slug === term)) outcomes.take(link, won);
}
