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
  ['blogmeta', 'blog_id', 'blogs', true],
  ['posts', 'post_parent', 'posts', false],
  ['posts', 'post_author', 'users', false],
  ['comments', 'comment_parent', 'comments', false],
  ['term_taxonomy', 'parent', 'terms', false],
  ['wc_orders', 'customer_id', 'users', false],
];

/** A shipping method's prices are in an option that has its id in the name. Without that, it is free. */
export const METHOD_SETTINGS = {
  parent: 'woocommerce_shipping_zone_methods',
  column: 'option_name',
  pattern: /(?<=^|,)woocommerce_[\w-]+_(\d+)_settings(?=$|,)/,
};

export const ATTRIBUTES = 'woocommerce_attribute_taxonomies';

/** Lists that are saved by deleting their rows and inserting new ones, with the columns that say which list a row is of. */
export const REWRITTEN_LISTS: [table: string, columns: string[]][] = [
  ['woocommerce_shipping_zone_locations', ['zone_id', 'location_type']],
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
