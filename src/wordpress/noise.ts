/** The start of the options that record run-once hooks. */
export const ONCE_PREFIX = 'wordmove_once_';

/** What a site writes by itself, and so is nobody's work. Tables are without their prefix. */
export const NOISE = {
  tables: ['*actionscheduler_*', '*sessions', '*_session', '*_queue'],
  options: [
    '_transient_*',
    '_site_transient_*',
    'cron',
    'rewrite_rules',
    '_wc_session_*',
    '_wp_session_*',
    '*.lock',
    'action_scheduler_*',
    'schema-ActionScheduler*',
    'recovery_keys',
    'recently_edited',
    'recently_activated',
    'https_detection_errors',
    'user_count',
    `${ONCE_PREFIX}*`,
  ],
  meta: [
    '_edit_lock',
    '_edit_last',
    '_pingme',
    '_encloseme',
    'session_tokens',
    '_site_transient_*',
    '_transient_*',
    '_oembed_*',
    '*dashboard_quick_press_last_post_id',
    'wc_last_active',
    '*user-settings-time',
    '_woocommerce_persistent_cart_*',
  ],
};

/** Columns that follow from others, by the end of their table's name. A change in them alone is no change. */
export const DERIVED_COLUMNS: Record<string, string[]> = {
  posts: ['comment_count', 'post_modified', 'post_modified_gmt'],
  term_taxonomy: ['count'],
};

/** Which rows hang on which. An owned row has no meaning without its parent. */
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
  ['posts', 'post_parent', 'posts', false],
  ['posts', 'post_author', 'users', false],
  ['comments', 'comment_parent', 'comments', false],
  ['term_taxonomy', 'parent', 'terms', false],
];
