import { serialize, serializeString, toList } from '../php/values.js';
import { quoteBytes } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';
import type { KeptUsers } from './kept-users.js';
import { maskMeta } from './meta.js';
import { selectLike, type Tables } from './tables.js';

/** These let someone in, or say where they were, so even a user who is kept loses them. */
const SESSION_KEYS = ['session_tokens', '_application_passwords', 'community-events-location', '_new_email'];

/** Masks WordPress's own users and commenters. */
export function maskPeople(tables: Tables, { ids, superAdmins }: KeptUsers): void {
  const isKept = (column: string): Bytes => (ids.length > 0 ? `${column} IN (${ids.join()})` : 'FALSE');
  for (const users of tables.list('users', 'ID', 'user_login')) {
    users.isKnown = true;
    users.mask({ user_activation_key: 'empty' }, 'user', 'ID');
    users.mask(
      {
        user_login: 'login',
        user_nicename: 'login',
        user_pass: 'password',
        user_email: 'email',
        user_url: 'url',
        display_name: 'name',
      },
      'user',
      'ID',
      isKept('ID'),
    );
  }
  for (const meta of tables.list('usermeta', 'user_id', 'meta_key', 'meta_value')) {
    meta.omit(selectLike('meta_key', SESSION_KEYS));
    meta.omit(`(${selectLike('meta_key', ['_two_factor_*'])} AND NOT ${isKept('user_id')})`);
    maskMeta(meta, 'user', 'user_id', `${isKept('user_id')} OR ${selectLike('meta_key', ['*capabilities'])}`);
  }
  for (const comments of tables.list('comments', 'comment_author')) {
    const unless = comments.has('user_id') ? isKept('user_id') : 'FALSE';
    comments.isKnown = true;
    // WooCommerce tells its own notes by this name.
    comments.show('comment_author', { when: "comment_author = 'WooCommerce'" });
    comments.mask(
      { comment_author: 'name', comment_author_email: 'email', comment_author_url: 'url' },
      'comment',
      'comment_ID',
      unless,
    );
    comments.mask({ comment_author_IP: 'ip', comment_agent: 'text' }, 'comment', 'comment_ID');
  }
  for (const meta of tables.list('commentmeta', 'comment_id', 'meta_key', 'meta_value')) {
    meta.omit(selectLike('meta_key', ['akismet_*']));
    maskMeta(meta, 'comment', 'comment_id');
  }
  // A request to export or erase someone's data has their address for its title.
  for (const posts of tables.list('posts', 'post_type'))
    posts.mask({ post_title: 'email' }, 'request', 'ID', "NOT post_type <=> 'user_request'");
  for (const options of tables.list('options', 'option_name'))
    options.omit(selectLike('option_name', ['_wp_session_*', '_wc_session_*']));
  maskNetwork(tables, superAdmins);
}

function maskNetwork(tables: Tables, superAdmins: readonly Bytes[]): void {
  for (const signups of tables.list('signups', 'user_login')) {
    signups.isKnown = true;
    signups.mask(
      { user_login: 'login', user_email: 'email', activation_key: 'text', meta: 'empty' },
      'signup',
    );
  }
  for (const log of tables.list('registration_log', 'email')) {
    log.isKnown = true;
    log.mask({ email: 'email', IP: 'ip' }, 'signup');
  }
  const logins = quoteBytes(serialize(toList(superAdmins.map(serializeString))));
  for (const meta of tables.list('sitemeta', 'meta_key'))
    meta.show('meta_value', { when: "meta_key = 'site_admins'", then: logins });
}
