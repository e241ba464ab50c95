import type { Omission } from '../movefile/safe-copy.js';
import type { Bytes } from '../support/bytes.js';
import { selectLike, type SafeTable, type Tables } from './tables.js';

export const IS_ORDER = selectLike('post_type', ['shop_order*', 'shop_subscription']);

const ORDER_TABLES = [
  ...['wc_orders', 'wc_orders_meta', 'wc_order_addresses', 'wc_order_operational_data', 'wc_order_stats'],
  ...['product', 'tax', 'coupon'].map((name) => `wc_order_${name}_lookup`),
  ...['wc_order_fulfillments', 'wc_order_fulfillment_meta', 'wc_download_log', 'wc_reserved_stock'],
  ...['order_items', 'order_itemmeta', 'downloadable_product_permissions'].map(
    (name) => `woocommerce_${name}`,
  ),
  'wcs_payment_retries',
];

/** Each leaves out some rows, and what hangs on them. */
export const OMITTERS: Record<Omission, (tables: Tables) => void> = {
  revisions: (tables) => omitPosts(tables, "post_type = 'revision'", false),
  spam(tables) {
    for (const comments of tables.list('comments', 'comment_approved'))
      omitComments(comments, "comment_approved = 'spam'");
  },
  transients(tables) {
    const globs = ['_transient_*', '_site_transient_*'];
    for (const options of tables.list('options', 'option_name'))
      options.omit(selectLike('option_name', globs));
    for (const meta of tables.list('sitemeta', 'meta_key')) meta.omit(selectLike('meta_key', globs));
  },
  orders(tables) {
    omitPosts(tables, IS_ORDER);
    for (const comments of tables.list('comments', 'comment_type'))
      omitComments(comments, "comment_type = 'order_note'");
    for (const table of ORDER_TABLES.flatMap((role) => tables.list(role))) table.omit();
    // A guest is known only from orders.
    for (const customers of tables.list('wc_customer_lookup', 'user_id'))
      customers.omit('IFNULL(user_id, 0) = 0');
  },
};

/** Links and users have terms too, under ids of their own, so those of posts that have none are left alone. */
export function omitPosts(tables: Tables, condition: Bytes, hasMore = true): void {
  for (const posts of tables.list('posts', 'ID', 'post_type')) {
    const select = (child: SafeTable, column: string): Bytes =>
      child.selectChildOf(column, posts, 'ID', condition);
    const meta = posts.findSibling('posts', 'postmeta', 'post_id');
    const links = posts.findSibling('posts', 'term_relationships', 'object_id');
    const comments = posts.findSibling('posts', 'comments', 'comment_post_ID');
    posts.omit(condition);
    meta?.omit(select(meta, 'post_id'));
    if (hasMore && links) links.omit(select(links, 'object_id'));
    if (hasMore && comments) omitComments(comments, select(comments, 'comment_post_ID'));
  }
}

function omitComments(comments: SafeTable, condition: Bytes): void {
  const meta = comments.findSibling('comments', 'commentmeta', 'comment_id');
  comments.omit(condition);
  if (comments.has('comment_ID'))
    meta?.omit(meta.selectChildOf('comment_id', comments, 'comment_ID', condition));
}
