import type { Tables } from './tables.js';

/** Stops what a copy would send or show to the world by itself. */
export function quieten(tables: Tables): void {
  for (const webhooks of tables.list('wc_webhooks', 'status'))
    webhooks.show('status', { when: "status = 'active'", then: "'paused'" });
  // Action Scheduler has no status for a pause.
  for (const actions of tables.list('actionscheduler_actions', 'status'))
    actions.show('status', { when: "status IN ('pending', 'in-progress')", then: "'canceled'" });
  // Older releases of both kept those as posts.
  for (const posts of tables.list('posts', 'post_type'))
    posts.show(
      'post_status',
      { when: "post_type = 'shop_webhook' AND post_status = 'publish'", then: "'draft'" },
      { when: "post_type = 'scheduled-action' AND post_status = 'pending'", then: "'trash'" },
    );
  for (const options of tables.list('options', 'option_name'))
    options.show('option_value', { when: "option_name = 'blog_public'", then: "'0'" });
  for (const blogs of tables.list('blogs', 'domain')) blogs.show('public', { when: 'TRUE', then: '0' });
}
