import {
  isList,
  isMap,
  readKey,
  serialize,
  serializeString,
  toList,
  unserialize,
  type PhpValue,
} from '../php/values.js';
import type { Row } from '../sql/records.js';
import type { Bytes } from '../support/bytes.js';

export type Mentioned = 'posts' | 'terms' | 'users';

/** Gives the id to put in a mention's place, or undefined to take the mention out. */
export type IdMapper = (kind: Mentioned, id: string) => string | undefined;

/** The name of an option or meta key, and the path to an id inside its value. */
type Setting = [name: RegExp, kind: Mentioned, path?: RegExp];

const SETTINGS: Record<string, Setting[]> = {
  postmeta: [
    [/^_customer_user$/, 'users'],
    [/^(?:_thumbnail_id|_product_image_gallery|_menu_item_menu_item_parent)$/, 'posts'],
    [/^(?:_upsell_ids|_crosssell_ids|_children)$/, 'posts', /^\d+$/],
    [/^(?:_yoast_wpseo|rank_math)_primary_(?:category|product_cat)$/, 'terms'],
  ],
  termmeta: [[/^thumbnail_id$/, 'posts']],
  options: [
    [
      /^(?:page_on_front|page_for_posts|wp_page_for_privacy_policy|site_icon|site_logo|woocommerce_\w+_page_id)$/,
      'posts',
    ],
    [/^default_(?:category|email_category|product_cat|term_.+)$/, 'terms'],
    [/^sticky_posts$/, 'posts', /^\d+$/],
    [/^theme_mods_/, 'posts', /^(?:custom_logo|custom_css_post_id|header_image_data\/attachment_id)$/],
    [/^theme_mods_/, 'terms', /^nav_menu_locations\//],
    [/^nav_menu_options$/, 'terms', /^auto_add\//],
    [/^widget_nav_menu$/, 'terms', /^\d+\/nav_menu$/],
    [/^widget_media_/, 'posts', /^\d+\/(?:attachment_id|ids\/\d+)$/],
  ],
};

const BLOCKS: [name: RegExp, attribute: RegExp, kind: Mentioned, condition?: string][] = [
  [
    /^(?:image|cover|audio|video|file|media-text|gallery)$/,
    /"(?:id|mediaId)":\d+|"ids":\[[\d,"]*\]/g,
    'posts',
  ],
  [/^(?:block|navigation)$/, /"ref":\d+/g, 'posts'],
  [/^navigation-(?:link|submenu)$/, /"id":\d+/g, 'posts', '"kind":"post-type"'],
  [/^navigation-(?:link|submenu)$/, /"id":\d+/g, 'terms', '"kind":"taxonomy"'],
  [/^query$/, /"taxQuery":\{[^{}]*\}|"(?:categoryIds|tagIds)":\[[\d,]*\]/g, 'terms'],
  [/^latest-posts$/, /"id":\d+/g, 'terms'],
];

export const MENU_TARGET = '_menu_item_object_id';

/** The tables, without their prefix, in which mentions are known. */
export const MENTIONING = ['posts', ...Object.keys(SETTINGS)];

/**
 * Passes each id that a row holds inside a value through `map`, and gives the same row if none changes.
 * A menu item's target is a post or a term, as another of its rows says.
 */
export function mapMentions(
  role: string,
  row: Row,
  map: IdMapper,
  findMenuKind: (item: string) => Mentioned | undefined,
): Row {
  const column = role === 'posts' ? 'post_content' : role === 'options' ? 'option_value' : 'meta_value';
  const old = row[column];
  if (!old || row.post_type === 'revision') return row;
  const name = row.option_name ?? row.meta_key ?? '';
  const menuKind = role === 'postmeta' && name === MENU_TARGET ? findMenuKind(row.post_id ?? '') : undefined;
  let value = role === 'posts' ? mapContent(old, map) : menuKind ? mapIds(old, menuKind, map) : old;
  for (const [pattern, kind, path] of SETTINGS[role] ?? [])
    if (pattern.test(name)) value = path ? mapSerialized(value, path, kind, map) : mapIds(value, kind, map);
  return value === old ? row : { ...row, [column]: value };
}

/** One id, or several with commas. */
function mapIds(text: Bytes, kind: Mentioned, map: IdMapper): Bytes {
  if (/[^\d,]/.test(text)) return text;
  return (
    text
      .split(',')
      .flatMap((id) => (Number(id) > 0 ? (map(kind, id) ?? []) : id))
      .join() || '0'
  );
}

function mapSerialized(text: Bytes, wanted: RegExp, kind: Mentioned, map: IdMapper): Bytes {
  let hasChanged = false;
  const visit = (value: PhpValue, path: string): PhpValue | undefined => {
    if (isMap(value)) {
      const items = [...value.entries].map(
        ([key, item]) => [key, visit(item, path ? `${path}/${readKey(key)}` : readKey(key))] as const,
      );
      return isList(value)
        ? toList(items.flatMap(([, item]) => item ?? []))
        : { ...value, entries: new Map(items.map(([key, item]) => [key, item ?? 'i:0;'])) };
    }
    const id = wanted.test(path) ? /^(?:i:|s:\d+:")([1-9]\d*)"?;$/.exec(value)?.[1] : undefined;
    const mapped = id && map(kind, id);
    if (mapped === id) return value;
    hasChanged = true;
    return mapped && (value.startsWith('i') ? `i:${mapped};` : serializeString(mapped));
  };
  const tree = unserialize(text);
  const mapped = tree && visit(tree, '');
  return mapped && hasChanged ? serialize(mapped) : text;
}

/** WordPress leaves content alone when what it shows is deleted, so nothing is taken out here. */
function mapContent(content: Bytes, map: IdMapper): Bytes {
  const mapNumbers = (text: Bytes, kind: Mentioned): Bytes =>
    text.replace(/(?<=[:[,"= -])[1-9]\d*(?![\w-]|":)/g, (id) => map(kind, id) ?? id);
  return content
    .replace(/<!-- wp:([\w-]+) \{[^<>]*/g, (comment, block: string) =>
      BLOCKS.filter(([name, , , condition = '']) => name.test(block) && comment.includes(condition)).reduce(
        (text, [, attribute, kind]) => text.replace(attribute, (found) => mapNumbers(found, kind)),
        comment,
      ),
    )
    .replace(/wp-image-\d+/g, (found) => mapNumbers(found, 'posts'))
    .replace(/\[(?:gallery|playlist) [^[\]]*/g, (code) =>
      code.replace(/\bids="?[\d, ]+/, (found) => mapNumbers(found, 'posts')),
    );
}
