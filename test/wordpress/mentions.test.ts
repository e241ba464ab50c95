import { expect, test } from 'vitest';
import { mapMentions } from '../../src/wordpress/mentions.js';

const map = (kind, id) => (id === '6' ? undefined : id === '5' ? { posts: '500', terms: '55' }[kind] : id);

test.each([
  ['postmeta', '_thumbnail_id', '5', '500'],
  ['postmeta', '_price', '5', '5'],
  ['postmeta', '_product_image_gallery', '5,6,7', '500,7'],
  ['postmeta', '_menu_item_object_id', '5', '55'],
  ['options', 'page_on_front', '6', '0'],
  ['options', 'sticky_posts', 'a:2:{i:0;i:6;i:1;s:1:"5";}', 'a:1:{i:0;s:3:"500";}'],
  [
    'options',
    'theme_mods_x',
    'a:2:{s:1:"n";i:5;s:18:"nav_menu_locations";a:1:{s:3:"top";i:5;}}',
    'a:2:{s:1:"n";i:5;s:18:"nav_menu_locations";a:1:{s:3:"top";i:55;}}',
  ],
  [
    'posts',
    '',
    '<!-- wp:image {"id":5,"width":5} --><img class="wp-image-5">',
    '<!-- wp:image {"id":500,"width":5} --><img class="wp-image-500">',
  ],
  [
    'posts',
    '',
    '<!-- wp:navigation-link {"id":5,"kind":"taxonomy"} /-->',
    '<!-- wp:navigation-link {"id":55,"kind":"taxonomy"} /-->',
  ],
  [
    'posts',
    '',
    '<!-- wp:query {"query":{"perPage":5,"taxQuery":{"level-5":[5,7]}}} -->',
    '<!-- wp:query {"query":{"perPage":5,"taxQuery":{"level-5":[55,7]}}} -->',
  ],
  ['posts', '', '[gallery columns="5" ids="5,6"] 5', '[gallery columns="5" ids="500,6"] 5'],
])('%s %s: %s', (role, name, value, expected) => {
  const [key, column] = { posts: ['post_name', 'post_content'], options: ['option_name', 'option_value'] }[
    role
  ] ?? ['meta_key', 'meta_value'];
  expect(mapMentions(role, { [key]: name, [column]: value }, map, () => 'terms')[column]).toBe(expected);
});
