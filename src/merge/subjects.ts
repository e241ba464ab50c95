import { toRow, type Row } from '../sql/records.js';
import { detach, toText } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { OWN_THINGS, type Changes, type Touch } from './changes.js';
import type { TableModel } from './model.js';
import type { NoiseFilter } from './noise.js';

/** Something that has changed, as a site's editors know it. */
export interface Subject {
  /** Such as `page`, `menu`, `order`, `option` or `table`. */
  kind: string;
  name: string;
  change: 'add' | 'change' | 'delete';
  /** Its table and its id or name. The same on every side. */
  table: string;
  number?: string;
  /** Of a table: the keys of its rows that differ. */
  rows?: Set<string>;
}

const KEPT =
  /^(?:post_(?:type|status|title|parent)|comment_(?:author|type|post_ID)|name|user_login|taxonomy|type|order_id|term_(?:taxonomy_)?id)$/;

const KINDS = new Map(
  Object.entries({
    shop_order: 'order',
    shop_order_placehold: 'order',
    shop_order_refund: 'refund',
    shop_subscription: 'subscription',
    shop_coupon: 'coupon',
    attachment: 'media item',
    wp_template: 'template',
    wp_template_part: 'template part',
    wp_block: 'pattern',
    wp_global_styles: 'style',
    wp_navigation: 'menu',
    nav_menu: 'menu',
    nav_menu_item: 'menu item',
    post_tag: 'tag',
    product_cat: 'product category',
  }),
);

const MOST_LEVELS = 4;

/** Names what has changed, each thing once. A revision counts for its post, a menu's item for the menu, and so on. By a key that holds on every side. */
export function nameChanges(
  changes: Changes,
  noise: NoiseFilter,
  onPart?: (part: Touch, whole: Touch) => void,
): Map<string, Subject> {
  const subjects = new Map<string, Subject>();
  let level = changes.touched;
  for (let depth = 0; level.length > 0 && depth < MOST_LEVELS; depth++)
    level = [...groupBy(level, ({ model }) => model)].flatMap(([model, group]) => {
      const numbers = new Set(group.map(({ number }) => number));
      return nameThings(
        model,
        numbers,
        changes,
        noise,
        (key, subject) => subjects.has(key) || subjects.set(key, subject),
      ).map(([number, whole]) => {
        onPart?.({ model, number }, whole);
        return whole;
      });
    });
  for (const table of changes.restructured) {
    const model = changes.models.get(table);
    const [had, has] = (['base', 'local'] as const).map((side) => model && changes.tables.has(side, model));
    subjects.set(table, { kind: 'table', name: table, table, change: describeChange(had, has) });
  }
  return subjects;
}

/** Gives those that are only parts, each with the thing that stands for it. */
function nameThings(
  model: TableModel,
  numbers: Set<string>,
  changes: Changes,
  noise: NoiseFilter,
  add: (key: string, subject: Subject) => unknown,
): [part: string, whole: Touch][] {
  const {
    name: table,
    role,
    prefix,
    identity: [column = ''],
  } = model;
  if (!OWN_THINGS.test(role)) {
    add(table, { kind: 'table', name: table, table, change: 'change', rows: numbers });
    return [];
  }
  const sibling = (name: string): TableModel | undefined => changes.models.get(prefix + name);
  const [old, fresh] = (['base', 'local'] as const).map((side) =>
    readOutlines(changes, side, model, column, numbers),
  );
  const taxonomies = readEither(
    changes,
    role === 'terms' ? sibling('term_taxonomy') : undefined,
    'term_id',
    numbers,
  );
  const menus =
    role === 'posts'
      ? findMenus(
          changes,
          model,
          [...numbers].filter(
            (number) => (fresh?.get(number) ?? old?.get(number))?.post_type === 'nav_menu_item',
          ),
        )
      : undefined;
  return [...numbers].flatMap((number): [string, Touch][] => {
    const [had, has] = [old?.get(number), fresh?.get(number)].map((row) =>
      row && !noise.isNoise(model, row) ? row : undefined,
    );
    const row = has ?? had;
    if (!row) return [];
    const whole = menus?.get(number) ?? findWhole(row, sibling('posts'), sibling('wc_orders'));
    if (whole) return [[number, whole]];
    const type =
      taxonomies.get(number)?.taxonomy ??
      row.post_type ??
      (role === 'wc_orders' ? (row.type ?? 'shop_order') : role.slice(0, -1));
    const kind = KINDS.get(type) ?? toText(type);
    const isNumbered = /^(?:order|refund|subscription)$/.test(kind);
    const title = isNumbered
      ? undefined
      : (row.post_title ?? row.name ?? row.user_login ?? row.comment_author);
    const name = toText(role === 'options' ? number : title || `#${number}`);
    add(`${isNumbered ? `${prefix}orders` : table} ${number}`, {
      kind,
      name,
      table,
      number,
      change: describeChange(had, has),
    });
    return [];
  });
}

function findWhole(
  row: Row,
  posts: TableModel | undefined,
  orders: TableModel | undefined,
): Touch | undefined {
  const isOfPost = row.post_type === 'revision' || row.post_type === 'product_variation';
  const order = row.comment_type === 'order_note' ? row.comment_post_ID : row.order_id;
  const [model, number] = isOfPost ? [posts, row.post_parent] : [posts ?? orders, order];
  return model && number ? { model, number } : undefined;
}

function findMenus(changes: Changes, posts: TableModel, items: readonly string[]): Map<string, Touch> {
  const [model, taxonomy] = [posts.mentioned.terms, posts.mentioned.terms?.findChild('term_taxonomy')];
  const links = readEither(changes, posts.findChild('term_relationships'), 'object_id', new Set(items));
  const terms = readEither(
    changes,
    taxonomy,
    'term_taxonomy_id',
    new Set([...links.values()].map((link) => link.term_taxonomy_id ?? '')),
  );
  return new Map(
    [...links].flatMap(([item, link]) => {
      const number = terms.get(link.term_taxonomy_id ?? '')?.term_id;
      return model && number ? [[item, { model, number }]] : [];
    }),
  );
}

function readEither(
  changes: Changes,
  model: TableModel | undefined,
  column: string,
  numbers: Set<string>,
): Map<string, Row> {
  const sides =
    model && numbers.size > 0
      ? (['base', 'local'] as const).map((side) => readOutlines(changes, side, model, column, numbers))
      : [];
  return new Map(sides.flatMap((rows) => [...rows]));
}

/** Only the columns that name a row and say what it is. */
function readOutlines(
  { tables }: Changes,
  side: 'base' | 'local',
  model: TableModel,
  column: string,
  numbers: Set<string>,
): Map<string, Row> {
  const outlines = new Map<string, Row>();
  for (const record of tables.select(side, model, column, numbers)) {
    const row = toRow(model.shape, record);
    const kept = Object.entries(row).flatMap(([name, value]) =>
      KEPT.test(name) ? [[name, value && detach(value.slice(0, 200))] as const] : [],
    );
    outlines.set(detach(row[column] ?? ''), Object.fromEntries(kept));
  }
  return outlines;
}

const describeChange = (had: unknown, has: unknown): Subject['change'] =>
  had && has ? 'change' : has ? 'add' : 'delete';
