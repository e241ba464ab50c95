import type { Row, Value } from '../sql/records.js';
import { matchGlobs } from '../support/words.js';

/** What belongs to a live site, and so is merged only when asked for. */
export const LIVE_KINDS = ['orders', 'users', 'settings'] as const;

export type LiveKind = (typeof LIVE_KINDS)[number];

const ORDER_TYPES = /^shop_(?:order|subscription)|^edd_payment$/;

export const isOrderType = (type: Value | undefined): boolean => ORDER_TYPES.test(type ?? '');

const ORDER_TABLES = matchGlobs(
  [
    'wc_orders',
    'wc_orders_meta',
    'wc_order_*',
    'wc_customer_lookup',
    'wc_download_log',
    'wc_reserved_stock',
    'wcs_payment_retries',
    'woocommerce_order_*',
    'woocommerce_downloadable_product_permissions',
    'woocommerce_payment_token*',
    'edd_order*',
    'edd_customer*',
    'edd_subscription*',
  ].map((name) => `*${name}`),
);

/** The tables without which an order is not whole. */
export const ORDER_PARTS =
  /(?:woocommerce_order_item(?:s|meta)|wc_order_(?:addresses|operational_data)|wc_orders_meta)$/;

/** Tallies of orders, on products, coupons and customers. */
const ORDER_TALLIES =
  /^(?:total_sales|usage_count|_used_by|paying_customer|_last_order|(?:_|wc_)(?:money_spent|order_count).*|wc_last_order.*)$/;

const SETTING_TABLES = /(?:wc_webhooks|woocommerce_api_keys)$/;

const SETTINGS = matchGlobs(
  [
    'admin_email',
    'new_admin_email',
    'adminhash',
    'blog_public',
    'woocommerce_coming_soon',
    'woocommerce_gateway_order',
    'woocommerce_bacs_accounts',
    'woocommerce_*_settings',
    'wc_subscriptions_siteurl',
    'edd_settings',
    '*webhook*',
    ...['stripe', 'paypal', 'ppcp', 'wcpay', 'mollie', 'klarna', 'braintree', 'wc_square'].flatMap((name) =>
      ['', '*_', '*-'].flatMap((start) => [`${start}${name}_*`, `${start}${name}-*`]),
    ),
  ],
  'i',
);

// A gateway may have any name, so it is the settings of e-mails and shipping that are known.
export const NO_GATEWAY =
  /^widget_|^theme_mods_|^woocommerce_(?:(?:new|cancelled|failed)_order|(?:customer|admin|email)_.*|(?:flat_rate|free_shipping|local_pickup)(?:_\d+)?|pickup_location|maxmind_geolocation)_settings$/;

/** Whether a whole row belongs to the live site. `role` is WordPress's own name for its table. */
export function findLiveKind(table: string, role: string, row: Row): LiveKind | undefined {
  if (role === 'options' || role === 'sitemeta') {
    const name = row.option_name ?? row.meta_key ?? '';
    return SETTINGS.test(name) && !NO_GATEWAY.test(name) ? 'settings' : undefined;
  }
  if (role === 'posts')
    return isOrderType(row.post_type) ? 'orders' : row.post_type === 'shop_webhook' ? 'settings' : undefined;
  if (role === 'comments') return row.comment_type === 'order_note' ? 'orders' : undefined;
  if (role === 'postmeta') return undefined;
  return ORDER_TABLES.test(table) ? 'orders' : SETTING_TABLES.test(table) ? 'settings' : undefined;
}

/** Sent without the orders that live has taken since, such a setting would hide them all. */
export const choosesOrderStore = ({ option_name: name }: Row): boolean =>
  /^woocommerce_(?:custom_orders_table_|feature_custom_order_tables_enabled$)/.test(name ?? '');

/** What placing an order has touched. */
export interface Checkout {
  products: ReadonlySet<string>;
  /** How much of each one's stock. */
  sold: ReadonlyMap<string, number>;
  /** Those that would be in stock without it. */
  reopened: ReadonlySet<string>;
}

/** The same for a meta row of something that the live site has. */
export function findLiveMeta(role: string, row: Row, { products }: Checkout): LiveKind | undefined {
  const key = row.meta_key ?? '';
  if (role === 'usermeta' && /^(?:_application_passwords|_new_email)$/.test(key)) return 'users';
  const isOfCheckout =
    role === 'usermeta'
      ? /^(?:billing|shipping)_/.test(key)
      : /^_(?:stock(?:_status)?|manage_stock)$/.test(key) && products.has(row.post_id ?? '');
  return /^(?:post|user)meta$/.test(role) && (isOfCheckout || ORDER_TALLIES.test(key)) ? 'orders' : undefined;
}

/** The columns of an existing row that belong to the live site. */
export function findLiveColumns(
  { name, role }: Record<'name' | 'role', string>,
  row: Row,
  { products }: Checkout,
): [LiveKind, string[]] | undefined {
  if (role === 'users') return ['users', ['user_login', 'user_pass', 'user_email', 'user_activation_key']];
  if (role === 'blogs') return ['settings', ['public']];
  if (name.endsWith('wc_product_attributes_lookup'))
    return products.has(row.product_id ?? '') ? ['orders', ['in_stock']] : undefined;
  if (role !== 'wc_product_meta_lookup') return undefined;
  return [
    'orders',
    ['total_sales', ...(products.has(row.product_id ?? '') ? ['stock_quantity', 'stock_status'] : [])],
  ];
}
