import type { Row, Value } from '../sql/records.js';

/** Which rows hang on which, by tables without their prefix. An owned row has no meaning without its parent. */
export const REFERENCES: [child: string, column: string, parent: string, isOwned: boolean][] = [
  ['postmeta', 'post_id', 'posts', true],
  ['comments', 'comment_post_ID', 'posts', true],
  ['term_relationships', 'object_id', 'posts', true],
  ['term_relationships', 'term_taxonomy_id', 'term_taxonomy', true],
  ['term_taxonomy', 'term_id', 'terms', true],
  ['termmeta', 'term_id', 'terms', true],
  ['commentmeta', 'comment_id', 'comments', true],
  ['usermeta', 'user_id', 'users', true],
  ['woocommerce_order_items', 'order_id', 'posts', true],
  ['woocommerce_order_itemmeta', 'order_item_id', 'woocommerce_order_items', true],
  ['wc_orders_meta', 'order_id', 'wc_orders', true],
  ['wc_order_addresses', 'order_id', 'wc_orders', true],
  ['wc_order_operational_data', 'order_id', 'wc_orders', true],
  ['wc_product_meta_lookup', 'product_id', 'posts', true],
  ['woocommerce_shipping_zone_locations', 'zone_id', 'woocommerce_shipping_zones', true],
  ['woocommerce_shipping_zone_methods', 'zone_id', 'woocommerce_shipping_zones', true],
  ['woocommerce_tax_rate_locations', 'tax_rate_id', 'woocommerce_tax_rates', true],
  ['woocommerce_tax_rates', 'tax_rate_class', 'wc_tax_rate_classes', true],
  ['blogmeta', 'blog_id', 'blogs', true],
  ['posts', 'post_parent', 'posts', false],
  ['posts', 'post_author', 'users', false],
  ['comments', 'comment_parent', 'comments', false],
  ['term_taxonomy', 'parent', 'terms', false],
  ['wc_orders', 'customer_id', 'users', false],
];

/** A reference that only some of a table's rows have. */
export interface PartialReference {
  /** Gives the parent's key. */
  read(row: Row): Value | undefined;
  /** Matches the records that may have one. */
  trace: RegExp;
  /** For where the key alone does not tell. */
  fits?(row: Row, parent: Row): boolean;
}

export const PARTIAL_REFERENCES: [...(typeof REFERENCES)[number], PartialReference][] = [
  // A shipping method's prices are in an option with its id in the name. Without that, it is free.
  [
    'options',
    'option_name',
    'woocommerce_shipping_zone_methods',
    true,
    {
      read: (row) => /^woocommerce_.+_(\d+)_settings$/.exec(row.option_name ?? '')?.[1],
      trace: /_settings,/,
      fits: (row, method) =>
        row.option_name === `woocommerce_${method.method_id}_${method.instance_id}_settings`,
    },
  ],
  [
    'postmeta',
    'meta_value',
    'wc_tax_rate_classes',
    false,
    { read: (row) => (row.meta_key === '_tax_class' ? row.meta_value : undefined), trace: /,_tax_class,/ },
  ],
];

export const ATTRIBUTES = 'woocommerce_attribute_taxonomies';

/** Tables whose ids mean nothing, with the columns that say what a row is of. A list is saved by inserting all its rows anew. */
export const NATURAL_KEYS: [table: string, columns: string[]][] = [
  ['woocommerce_shipping_zone_locations', ['zone_id', 'location_type']],
  ['wc_tax_rate_classes', ['slug']],
  ['woocommerce_tax_rate_locations', ['tax_rate_id', 'location_type']],
];

/** The post types that WordPress finds by their name and theme, and not by their id. */
export const NAMED_TYPES = ['wp_template', 'wp_template_part', 'wp_global_styles', 'custom_css'];

/** The taxonomies of which a post has one term at most. `language` is Polylang's. */
export const SOLE_TAXONOMIES = [
  'post_format',
  'product_type',
  'product_shipping_class',
  'wp_template_part_area',
  'nav_menu',
  'language',
];
