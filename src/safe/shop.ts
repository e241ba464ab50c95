import { maskMeta } from './meta.js';
import type { Mask } from './masks.js';
import { IS_ORDER } from './omit.js';
import { selectLike, type Tables } from './tables.js';

/** WooCommerce's tables: what a row is of, the column with its number, and the masks. */
const COLUMNS: [table: string, noun: string, id: string | undefined, masks: Record<string, Mask>][] = [
  [
    'wc_orders',
    'order',
    'id',
    {
      billing_email: 'email',
      transaction_id: 'text',
      ip_address: 'ip',
      user_agent: 'text',
      customer_note: 'text',
    },
  ],
  [
    'wc_order_addresses',
    'order',
    'order_id',
    {
      first_name: 'first_name',
      last_name: 'last_name',
      company: 'name',
      address_1: 'address',
      address_2: 'address',
      city: 'city',
      postcode: 'postcode',
      email: 'email',
      phone: 'phone',
    },
  ],
  ['wc_order_operational_data', 'order', 'order_id', { order_key: 'text' }],
  [
    'woocommerce_downloadable_product_permissions',
    'order',
    'order_id',
    { order_key: 'text', user_email: 'email' },
  ],
  [
    'wc_customer_lookup',
    'customer',
    'customer_id',
    {
      username: 'name',
      first_name: 'first_name',
      last_name: 'last_name',
      email: 'email',
      postcode: 'postcode',
      city: 'city',
    },
  ],
  ['wc_download_log', 'download', undefined, { user_ip_address: 'ip' }],
  [
    'woocommerce_api_keys',
    'key',
    undefined,
    { consumer_key: 'text', consumer_secret: 'text', truncated_key: 'text', nonces: 'empty' },
  ],
  ['woocommerce_payment_tokens', 'token', undefined, { token: 'text' }],
  ['wc_webhooks', 'webhook', undefined, { secret: 'text' }],
];

/** Carts with their addresses, and logs of whole requests. */
const EMPTIED = ['woocommerce_sessions', 'woocommerce_log', 'wc_rate_limits'];

/** Caches of customers' names and addresses. */
const CACHES = ['wc_report*', 'wc_admin_report*', 'geoip_*', 'external_ip_address_*'];

/** Masks WooCommerce's orders and customers, in both of its stores. An order has the same masks in each. */
export function maskShop(tables: Tables): void {
  for (const [role, noun, id, masks] of COLUMNS)
    for (const table of tables.list(role)) {
      table.isKnown = true;
      table.mask(masks, noun, id);
    }
  for (const table of EMPTIED.flatMap((role) => tables.list(role))) table.omit();
  for (const meta of tables.list('wc_orders_meta', 'order_id', 'meta_key', 'meta_value'))
    maskMeta(meta, 'order', 'order_id');
  for (const meta of tables.list('woocommerce_payment_tokenmeta', 'meta_key', 'meta_value')) {
    meta.show('meta_value', { when: "meta_key = 'last4'", then: "'0000'" });
    maskMeta(meta, 'token', 'payment_token_id');
  }
  for (const meta of tables.list('woocommerce_order_itemmeta', 'order_item_id', 'meta_key', 'meta_value')) {
    // It is a copy of the coupon, with all who have used it.
    meta.show('meta_value', { when: "meta_key = 'coupon_data' AND meta_value LIKE '%@%'", then: "'a:0:{}'" });
    maskMeta(meta, 'item', 'order_item_id');
  }
  for (const posts of tables.list('posts', 'post_type'))
    posts.mask({ post_excerpt: 'text', post_password: 'text' }, 'order', 'ID', `${IS_ORDER} IS NOT TRUE`);
  for (const comments of tables.list('comments', 'comment_type'))
    comments.mask({ comment_content: 'text' }, 'note', 'comment_ID', "NOT comment_type <=> 'order_note'");
  for (const meta of tables.list('postmeta', 'post_id', 'meta_key', 'meta_value')) {
    const posts = meta.findSibling('postmeta', 'posts', 'ID', 'post_type');
    // A coupon knows guests, and whom it is for, by their addresses.
    meta.show(
      'meta_value',
      {
        when: `${selectLike('meta_key', ['_used_by', '_maybe_used_by_*'])} AND meta_value LIKE '%@%'`,
        then: meta.selectMask('email', 'meta_value', 'guest'),
      },
      {
        when: "meta_key = 'customer_email' AND meta_value LIKE 'a:%@%'",
        then: `'a:1:{i:0;s:20:"guest@masked.invalid";}'`,
      },
    );
    // What a deleted order has left behind is masked too.
    maskMeta(
      meta,
      'order',
      'post_id',
      posts && meta.selectChildOf('post_id', posts, 'ID', `${IS_ORDER} IS NOT TRUE`),
    );
  }
  const caches = CACHES.flatMap((name) => [`_transient_${name}`, `_transient_timeout_${name}`]);
  for (const options of tables.list('options', 'option_name'))
    options.omit(selectLike('option_name', caches));
}
