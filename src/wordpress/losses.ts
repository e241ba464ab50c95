import type { Row } from '../sql/records.js';
import { count } from '../support/words.js';

/** Something that a site's owner would miss. */
export interface Countable {
  noun: string;
  id: string;
  /** Tells it from another thing that has the same id on another site. */
  identity: string;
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
const ORDER = ['order', 'subscription', 'user', 'comment', 'post', 'page', 'product', 'media item'];

const READERS: [RegExp, (row: Row) => Countable | undefined][] = [
  [
    /(?:^|_)wc_orders$/,
    ({ id, type, date_created_gmt: date }) => toThing(POST_NOUNS.get(type ?? 'shop_order'), id, date),
  ],
  [/(?:^|_)users$/, ({ ID, user_login: login }) => toThing('user', ID, login)],
  [
    /(?:^|_)comments$/,
    (row) =>
      toThing(
        row.comment_type === 'order_note' ? undefined : 'comment',
        row.comment_ID,
        row.comment_date_gmt,
      ),
  ],
  [
    /(?:^|_)posts$/,
    ({ ID, post_type: type, post_status: status, post_date_gmt: date }) =>
      toThing(
        status === 'auto-draft' ? undefined : POST_NOUNS.get(type ?? ''),
        ID,
        type?.startsWith('shop_') ? `${type} ${date}` : type,
      ),
  ],
];

/** Counts what a move would destroy, in WordPress's own terms. */
export class LossCounter {
  // WooCommerce can keep one order in two tables.
  private readonly ids = new Map<string, Set<string>>();

  /** Gives a reader if the table holds such things. */
  watch(table: string): ((row: Row) => Countable | undefined) | undefined {
    const [pattern, read] = READERS.find(([candidate]) => candidate.test(table)) ?? [];
    const prefix = pattern && table.replace(pattern, '');
    return (
      read &&
      ((row) => {
        const thing = read(row);
        return thing && { ...thing, id: `${prefix} ${thing.id}` };
      })
    );
  }

  add({ noun, id }: Countable): void {
    this.ids.set(noun, (this.ids.get(noun) ?? new Set()).add(id));
  }

  finish(): Record<string, number> {
    return Object.fromEntries(
      ORDER.filter((noun) => this.ids.has(noun)).map((noun) => [`${noun}s`, this.ids.get(noun)!.size]),
    );
  }
}

/** "12 orders, 3 users and 41 comments" */
export function describeLosses(lost: Record<string, number>): string | undefined {
  const parts = Object.entries(lost).map(([plural, amount]) => count(amount, plural.slice(0, -1)));
  return parts.length > 1 ? `${parts.slice(0, -1).join(', ')} and ${parts.at(-1)}` : parts[0];
}

function toThing(
  noun: string | undefined,
  id: string | null | undefined,
  identity: string | null | undefined,
): Countable | undefined {
  return noun && id ? { noun, id, identity: identity ?? '' } : undefined;
}
