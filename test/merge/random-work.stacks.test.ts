import fc from 'fast-check';
import { expect, onTestFailed, test } from 'vitest';
import { useWordPresses } from '../helpers/branched.js';
import { useServers } from '../helpers/project.js';

const sites = useWordPresses(useServers());

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
const SEEDS = Number(process.env.STORIES ?? 4);
const ROUNDS = 8;

/** Each makes an edit through `edit`, which is given PHP that reads its effect, and what a report would call it. */
const ACTIONS = `
  function pick($items, $n) { return $items ? array_values($items)[$n % count($items)] : 0; }
  function some($type, $n) { return pick(get_posts(['post_type' => $type, 'post_status' => 'any', 'numberposts' => 4, 'orderby' => 'ID', 'order' => $n % 2 ? 'ASC' : 'DESC', 'fields' => 'ids']), $n >> 1); }
  function edit($read, $names, $write) {
    $before = eval("return $read;"); $write(); wp_cache_flush();
    $GLOBALS['edits'][] = ['read' => $read, 'names' => $names, 'before' => $before, 'after' => eval("return $read;")];
  }
  function act($kind, $n, $text) {
    [$post, $page, $image, $slug] = [some('post', $n), some('page', $n), some('attachment', $n), 'tag-' . $n % 3];
    $tag = get_term_by('slug', $slug, 'post_tag');
    $user = pick(get_users(['role' => 'subscriber', 'fields' => 'ID']), $n);
    $menu = wp_get_nav_menu_object('Main');
    switch ($kind) {
      case 0: return edit("named('$text') > 0", [$text], fn () => page($text, ['post_parent' => $n % 3 ? 0 : $page]));
      case 1: return edit("named('$text') > 0", [$text], fn () => page($text, ['post_type' => 'post', 'post_author' => $n % 3 ? 1 : ($user ?: 1)]));
      case 2: return $page && edit("get_post($page)->post_excerpt ?? null", ["($page)"], fn () => wp_update_post(['ID' => $page, 'post_excerpt' => $text]));
      case 3: return $post && edit("get_post_meta($post, 'k')", ["($post)"], fn () => update_post_meta($post, 'k', $text));
      case 4: return ($id = $n % 2 ? $post : $page) && edit("get_post($id) !== null", ["($id)"], fn () => wp_delete_post($id, true));
      case 5: return edit("is_file(get_attached_file(named('$text')))", [$text], fn () => image($text, $text, $n % 2 ? $page : 0));
      case 6: return $post && $image && edit("get_post_thumbnail_id($post)", ["($post)", "($image)"], fn () => set_post_thumbnail($post, $image));
      case 7: return $image && edit("get_post($image) !== null", ["($image)"], fn () => wp_delete_attachment($image, true));
      case 8: return $post && edit("has_tag('$slug', $post)", ["($post)", $slug], fn () => wp_set_post_tags($post, $slug, true));
      case 9: return $tag && wp_delete_term($tag->term_id, 'post_tag');
      case 10: return $page && edit("(int) get_option('page_on_front')", ['page_on_front', "($page)"], fn () => update_option('page_on_front', $page));
      case 11: return edit("get_option('shop')['key$n'] ?? null", ['option shop'], fn () => update_option('shop', ["key$n" => $text] + get_option('shop', [])));
      case 12: return $page && wp_update_nav_menu_item($menu ? $menu->term_id : wp_create_nav_menu('Main'), 0,
        ['menu-item-object-id' => $page, 'menu-item-object' => 'page', 'menu-item-type' => 'post_type', 'menu-item-status' => 'publish']);
      case 13: return $post && wp_insert_comment(['comment_post_ID' => $post, 'comment_content' => $text]);
      case 14: return edit("username_exists('$text') > 0", [$text], fn () => customer($text));
      case 15: return edit("named('$text') > 0", [$text], fn () => update_post_meta(page($text, ['post_type' => 'shop_order']), '_order_total', 5));
      case 16: return $text[0] === 'l' && $user && wp_delete_user($user);
      case 18: return $page && edit("get_post_status($page)", ["($page)"], fn () => wp_trash_post($page));
      case 17: return $text[0] === 'l' && some('shop_order', $n) && wp_delete_post(some('shop_order', $n), true);
    }
  }`;

/** Each selects the rows that lead nowhere. */
const DANGLING = [
  ['postmeta', 'post_id', 'posts', 'ID'],
  ['comments', 'comment_post_ID', 'posts', 'ID'],
  ['term_relationships', 'object_id', 'posts', 'ID'],
  ['term_relationships', 'term_taxonomy_id', 'term_taxonomy', 'term_taxonomy_id'],
  ['term_taxonomy', 'term_id', 'terms', 'term_id'],
  ['usermeta', 'user_id', 'users', 'ID'],
  // WordPress itself leaves these two on a menu item, and on a post that it trashes with its author.
  ['posts', 'post_parent', 'posts', 'ID', "post_type <> 'nav_menu_item'"],
  ['posts', 'post_author', 'users', 'ID', "post_status <> 'trash'"],
  ['postmeta', 'meta_value', 'posts', 'ID', "meta_key IN ('_thumbnail_id', '_menu_item_object_id')"],
  ['options', 'option_value', 'posts', 'ID', "option_name = 'page_on_front'"],
].map(
  ([table, column, parent, key, condition = 'TRUE']) =>
    `SELECT '${table}.${column}', ${column} FROM live_${table} WHERE ${condition} AND ${column} > 0 AND ${column} NOT IN (SELECT ${key} FROM live_${parent});`,
);
const DOUBLED =
  'SELECT slug FROM live_terms JOIN live_term_taxonomy USING (term_id) GROUP BY taxonomy, slug HAVING COUNT(*) > 1';
const VALUABLES = `SELECT CONCAT('user ', ID, user_login, user_pass) FROM live_users WHERE user_login NOT LIKE 'l%'
  UNION ALL SELECT CONCAT('order ', ID, post_title, meta_value) FROM live_posts JOIN live_postmeta ON post_id = ID WHERE meta_key = '_order_total' ORDER BY 1`;

const actions = fc.array(fc.tuple(fc.nat(18), fc.nat(23)), { minLength: 4, maxLength: 9 });
const step = fc.constantFrom('merge', 'merge', 'merge', 'branch --refresh', 'rollback');
const round = fc.record({ ours: actions, theirs: actions, step, side: fc.constantFrom('local', 'remote') });

test.each(Array.from({ length: SEEDS }, (_, index) => FIRST_SEED + index))(
  'random work on both sites, with merges, refreshes and rollbacks between: seed %i',
  async (seed) => {
    const { here, there, readHere, readThere, remote, succeed, json } = sites;
    let serial = 0;
    const story = [];
    onTestFailed(() => console.log(story.join('\n')));
    const play = async (site, mark, list) => {
      const calls = list.map(([kind, n]) => `act(${kind}, ${n}, '${mark}${++serial}x');`).join('');
      const edits = await site(`$edits = []; ${ACTIONS} ${calls} echo json_encode($edits);`);
      story.push(calls, edits);
      return JSON.parse(edits);
    };
    await play(
      there,
      'r',
      [0, 1, 1, 5, 5, 6, 8, 14, 14, 15].map((kind, n) => [kind, n]),
    );
    await succeed('branch --reserve 200');
    // The local edits that the live site is owed.
    const owed = new Map();
    const merges = [];
    const forgive = (report) => {
      story.push(JSON.stringify(report));
      const text = JSON.stringify([report.resolved, report.held, report.leftOut, report.kept]);
      for (const [read, { names }] of owed) if (names.some((name) => text.includes(name))) owed.delete(read);
    };
    const rounds = fc.sample(round, { seed, numRuns: ROUNDS, unbiased: true });

    for (const { ours, theirs, step, side } of [
      ...rounds,
      { ours: [], theirs: [], step: 'merge', side: 'local' },
    ]) {
      for (const edit of await play(here, 'l', ours))
        owed.set(edit.read, { ...edit, before: (owed.get(edit.read) ?? edit).before });
      await play(there, 'r', theirs);
      // A later local edit may have overtaken one.
      const values = await readHere(`[${[...owed.keys()]}]`);
      [...owed].forEach(([read, { before, after }], index) => {
        if (String(after) === String(before) || String(after) !== String(values[index])) owed.delete(read);
      });
      const valuables = await remote.sql(VALUABLES);

      if (step === 'rollback' && merges.length > 0) {
        const { run } = merges.pop();
        forgive(await json(`rollback ${run}`));
      } else if (step === 'branch --refresh') {
        forgive(await json(`${step} --prefer ${side}`));
        expect(await readHere(`[${[...owed.keys()]}]`), [...owed.keys()].join('\n')).toEqual(
          [...owed.values()].map(({ after }) => after),
        );
      } else {
        const report = await json(`merge --prefer ${side}`);
        forgive(report);
        expect(await readThere(`[${[...owed.keys()]}]`), [...owed.keys()].join('\n')).toEqual(
          [...owed.values()].map(({ after }) => after),
        );
        owed.clear();
        if (report.run) merges.push(report);
      }
      expect(await remote.sql(VALUABLES)).toBe(valuables);
      expect(await remote.sql(`${DANGLING.join('')} ${DOUBLED}`), step).toBe('');
    }
  },
  300_000,
);
