import { hash } from 'node:crypto';
import type { Signature } from '../files/signature.js';
import { encodeRecord, readShape, toRow, type Row } from '../sql/records.js';
import { detach, toBuffer, toText } from '../support/bytes.js';
import { isOrderType } from '../wordpress/live-data.js';
import { scanRecords } from './rows.js';
import { findChangedRanges, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

export const POSTS = 'posts';

const EDITED_COLUMNS = [
  'post_title',
  'post_content',
  'post_excerpt',
  'post_name',
  'post_status',
  'post_parent',
  'menu_order',
  'post_modified_gmt',
];
// With its own tables, WooCommerce leaves an order's post as it is.
const ORDER_COLUMNS = ['status', 'total_amount', 'transaction_id', 'date_updated_gmt'];
const UNEDITED_TYPES = /^(?:revision|scheduled-action|oembed_cache|customize_changeset)$/;

export interface SignedPost {
  signature: Signature;
  label: string;
  isOrder: boolean;
}

export const holdsPosts = ({ name, definition }: TableSnapshot): boolean =>
  name.endsWith('wc_orders') ||
  (name.endsWith('posts') && readShape(definition).columns.some((column) => column.name === 'post_type'));

/** Gives its key among the marks too. Undefined for a row that nobody edits, or that is of another table. */
export function signPost(table: string, row: Row): [key: string, SignedPost] | undefined {
  const [id, type, status, columns] = table.endsWith('wc_orders')
    ? [row.id, row.type ?? 'shop_order', row.status, ORDER_COLUMNS]
    : [row.ID, row.post_type, row.post_status, EDITED_COLUMNS];
  if (
    type === undefined ||
    status === 'auto-draft' ||
    status === 'wc-checkout-draft' ||
    UNEDITED_TYPES.test(type ?? '')
  )
    return undefined;
  const signature = hash('sha1', toBuffer(encodeRecord(columns.map((name) => row[name] ?? null)))).slice(
    0,
    12,
  );
  const isOrder = isOrderType(type);
  const label = isOrder
    ? `#${id}`
    : `${type} ${JSON.stringify(toText(row.post_title?.slice(0, 160) ?? '').slice(0, 40))} (${id})`;
  return [detach(`${table} ${id}`), { signature, label: structuredClone(label), isOrder }];
}

/** Of some ranges, or of all. */
export function signPosts(
  packs: Packs,
  table: TableSnapshot | undefined,
  ranges?: string[],
): Map<string, SignedPost> {
  const signed = new Map<string, SignedPost>();
  if (!table) return signed;
  const shape = readShape(table.definition);
  for (const record of scanRecords(packs, table, ranges)) {
    const post = signPost(table.name, toRow(shape, record));
    if (post) signed.set(...post);
  }
  return signed;
}

/** The ranges in which two tables differ. Undefined if theirs cannot be compared. */
export function findDiffering(
  a: TableSnapshot | undefined,
  b: TableSnapshot | undefined,
): string[] | undefined {
  return a && b && JSON.stringify(a.layout) === JSON.stringify(b.layout)
    ? findChangedRanges(a.ranges, b.ranges)
    : undefined;
}
