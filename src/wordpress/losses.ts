import type { Row, Value } from '../sql/records.js';
import { detach, toText } from '../support/bytes.js';
import { count, listSome } from '../support/words.js';

/** Something that a site's owner would miss. */
export interface Loss {
  noun: string;
  id: string;
  /** Tells it from another thing that has the same id on another site. */
  identity: string;
  /** Of a post, whose type alone says little. */
  marks?: Record<'guid' | 'date' | 'title' | 'slug', string>;
  /** Of a note: the ids that its order may have as a loss. */
  owners?: string[];
  /** Its number, or its title. */
  label: string;
}

const POST_NOUNS = new Map(
  Object.entries({
    shop_order: 'order',
    shop_subscription: 'subscription',
    post: 'post',
    page: 'page',
    product: 'product',
    attachment: 'media item',
  }),
);
const ORDER = [
  'order',
  'subscription',
  'order note',
  'user',
  'comment',
  'post',
  'page',
  'product',
  'media item',
];
const LONGEST_TITLE = 40;

type Reader = (row: Row) => {
  noun?: string;
  id?: Value;
  identity?: Value;
  title?: Value;
  isPost?: boolean;
  order?: Value;
};

// A prefix need not end in an underscore, so it is the columns that tell a plugin's table apart.
const READERS: [RegExp, Reader][] = [
  [
    /wc_orders$/,
    ({ id, type, date_created_gmt: date }) => ({
      noun: POST_NOUNS.get(type ?? 'shop_order'),
      id,
      identity: date,
    }),
  ],
  [
    /users$/,
    ({ ID, user_login: login }) => ({
      noun: login ? 'user' : undefined,
      id: ID,
      identity: login,
      title: login,
    }),
  ],
  [
    /comments$/,
    (row) => ({
      id: row.comment_ID,
      identity: row.comment_date_gmt,
      ...(row.comment_type === 'order_note'
        ? { noun: 'order note', order: row.comment_post_ID }
        : { noun: 'comment', title: row.comment_author }),
    }),
  ],
  [
    /posts$/,
    ({ ID, post_type: type, post_status: status, post_date_gmt: date, post_title: title }) => ({
      noun: status === 'auto-draft' ? undefined : POST_NOUNS.get(type ?? ''),
      id: ID,
      ...(type?.startsWith('shop_')
        ? { identity: `${type} ${date}` }
        : { identity: type, title, isPost: true }),
    }),
  ],
];

export const isOfVisitor = ({ noun }: Loss): boolean => ORDER.indexOf(noun) < ORDER.indexOf('post');

export const holdsValuables = (table: string): boolean => READERS.some(([pattern]) => pattern.test(table));

/** Gives a reader if the table holds things that someone would miss. */
export function createValuableReader(table: string): ((row: Row) => Loss | undefined) | undefined {
  const [pattern, read] = READERS.find(([candidate]) => candidate.test(table)) ?? [];
  if (!pattern || !read) return undefined;
  const prefix = table.replace(pattern, '');
  return (row) => {
    const { noun, id, identity, title, isPost, order } = read(row);
    if (!noun || !id) return undefined;
    const shown = title
      ? ` ${JSON.stringify(toText(title.slice(0, LONGEST_TITLE * 4)).slice(0, LONGEST_TITLE))}`
      : '';
    return {
      noun,
      id: detach(`${prefix} ${noun} ${id}`),
      identity: detach(identity ?? ''),
      marks: isPost ? readMarks(row) : undefined,
      owners: order
        ? ['order', 'subscription'].map((kind) => detach(`${prefix} ${kind} ${order}`))
        : undefined,
      label: `#${Number(id)}${order ? ` of order #${Number(order)}` : shown}`,
    };
  };
}

/** Whether `successor`, which has the same id, is an edit of `old`, and not something that the other site made by itself. */
export function isSameThing(old: Loss, successor: Loss | undefined, rewritesGuids: boolean): boolean {
  if (old.identity !== successor?.identity) return false;
  const [a, b] = [old.marks, successor.marks];
  if (!a || !b) return true;
  const [isTitle, isSlug, isDate] = [
    a.title === b.title,
    a.slug !== '' && a.slug === b.slug,
    a.date === b.date,
  ];
  // A draft has no date yet.
  const isDraft = [a.date, b.date].some((date) => date.startsWith('0000'));
  // A guid names the site that made the post, but a merge rewrites it, and a site that was reset gives it out again.
  if (!rewritesGuids && a.guid !== '')
    return a.guid === b.guid ? isTitle || isSlug || isDate || isDraft : (isTitle || isSlug) && isDate;
  return isSlug || (isDraft ? isTitle : isDate && (isTitle || a.guid === b.guid));
}

function readMarks({ guid, post_date_gmt: date, post_title: title, post_name: slug }: Row): Loss['marks'] {
  const keep = (value: Value | undefined): string => detach(value?.slice(0, 200) ?? '');
  return { guid: keep(guid), date: keep(date), title: keep(title), slug: keep(slug) };
}

/** `amount` reads "12 orders", and `names` has the first few. */
export function listLossesByKind(
  losses: readonly Loss[],
): { noun: string; amount: string; names: string; ids: string[] }[] {
  const lost = new Set(losses.map(({ id }) => id));
  const named = losses.filter(({ owners }) => !owners?.some((id) => lost.has(id)));
  return ORDER.flatMap((noun) => {
    // WooCommerce can keep one order in two tables.
    const labels = new Map(named.filter((loss) => loss.noun === noun).map(({ id, label }) => [id, label]));
    return labels.size > 0
      ? [
          {
            noun,
            amount: count(labels.size, noun),
            names: listSome([...labels.values()]),
            ids: [...labels.keys()],
          },
        ]
      : [];
  });
}

export const countLosses = (losses: readonly Loss[]): Record<string, number> =>
  Object.fromEntries(listLossesByKind(losses).map(({ noun, ids }) => [`${noun}s`, ids.length]));

/** "12 orders, 3 users and 41 comments" */
export function describeLosses(lost: Record<string, number>): string | undefined {
  const parts = Object.entries(lost).map(([plural, amount]) => count(amount, plural.slice(0, -1)));
  return parts.length > 1 ? `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}` : parts[0];
}
