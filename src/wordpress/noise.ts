import type { Row } from '../sql/records.js';
import { SAFE_MARK } from './safe-mark.js';

/** The start of the options that record run-once hooks. */
export const ONCE_PREFIX = 'wordmove_once_';

/** The key under which a user's meta lists what a change of prefix has copied. */
export const COPIES_KEY = '_wordmove_copies';

/** What a site writes by itself, and so is nobody's work. Tables are without their prefix. */
export const NOISE = {
  tables: [
    'actionscheduler_*',
    'woocommerce_sessions',
    'wc_rate_limits',
    'edd_sessions',
    'give_sessions',
    'learnpress_sessions',
    'pantheon_sessions',
    'sm_sessions',
    'ewwwio_queue',
    'relevanssi_queue',
  ].flatMap((name) => [name, `*_${name}`]),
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
    // WordPress keeps these in the database where wp-config.php has none.
    ...['auth', 'secure_auth', 'logged_in', 'nonce'].flatMap((scheme) => [`${scheme}_key`, `${scheme}_salt`]),
    'secret_key',
    'recovery_mode_*',
    'admin_email_lifespan',
    'auto_core_update_notified',
    'can_compress_scripts',
    'user_count',
    'post_count',
    'wp_calendar_block_has_published_posts',
    `${ONCE_PREFIX}*`,
    SAFE_MARK,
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
    '*user-settings',
    '*user-settings-time',
    '*persisted_preferences',
    'community-events-location',
    '_woocommerce_persistent_cart_*',
    COPIES_KEY,
  ],
};

/** `category_children` and its like, which are told from a plugin's option by their form. */
export const isTermHierarchy = ({ option_name: name, option_value: value }: Row): boolean =>
  name?.endsWith('_children') === true &&
  /^a:\d+:\{(?:\}$|i:\d+;a:\d+:\{i:0;i:\d+;[\da:;i{}]*$)/.test(value ?? '');

/** A pattern of SQL's, for transients that are no cache: a visitor or a payment may depend on them. */
export const STATEFUL_TRANSIENTS =
  '(^|[_-])(lock|locked|sessions?|cart|token|nonce|otp|2fa|oauth|login|limit|order|payment|intent|processing|queue|doing_cron|stripe|paypal|ppcp|wcpay)([_-]|$)';

/** Columns that follow from others, by the end of their table's name. A change in them alone is no change. */
export const DERIVED_COLUMNS: Record<string, string[]> = {
  posts: ['comment_count', 'post_modified', 'post_modified_gmt', 'guid'],
  term_taxonomy: ['count'],
  blogs: ['last_updated'],
};
