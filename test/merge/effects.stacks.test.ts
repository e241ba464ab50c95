import { expect, test } from 'vitest';
import { useWordPresses } from '../helpers/branched.js';
import { useServers } from '../helpers/project.js';

const sites = useWordPresses(useServers());

const template = (
  content,
) => `$id = page('Home', ['post_type' => 'wp_template', 'post_name' => 'home', 'post_content' => '${content}']);
  wp_set_post_terms($id, get_stylesheet(), 'wp_theme');`;
const styles = (
  json,
) => `wp_update_post(wp_slash(['ID' => WP_Theme_JSON_Resolver::get_user_global_styles_post_id(),
  'post_content' => '{"version":2,"isGlobalStylesUserThemeJSON":true,"styles":{"color":{${json}}}}']));`;
const HOME = "get_block_template(get_stylesheet() . '//home')";

test('templates, styles and terms that both sites made are one, also in later merges', async () => {
  const { here, there, readThere, run, succeed, remote } = sites;
  await succeed('branch');
  await there(
    `${template('theirs')} ${styles('"text":"#111"')} wp_set_post_tags(1, 'Sale'); wp_create_nav_menu('Main');`,
  );
  await here(`${template('ours')} ${styles('"background":"#222"')} wp_set_post_tags(page('Ours', ['post_type' => 'post']), 'Sale');
    $menu = wp_create_nav_menu('Main'); set_theme_mod('nav_menu_locations', ['top' => $menu]);
    wp_update_nav_menu_item($menu, 0, ['menu-item-type' => 'taxonomy', 'menu-item-object' => 'post_tag', 'menu-item-object-id' => get_term_by('slug', 'sale', 'post_tag')->term_id, 'menu-item-status' => 'publish']);`);
  expect(JSON.parse((await run('merge --json')).stdout).conflicts).toMatchObject([
    { local: 'ours', remote: 'theirs' },
  ]);
  await succeed('merge --prefer local');
  const look = () =>
    readThere(`[${HOME}->content, wp_get_global_styles(['color']), array_column(get_tags(), 'count', 'name'),
      wp_get_nav_menu_items(get_nav_menu_locations()['top'])[0]->title]`);
  expect(await look()).toMatchObject(['ours', { text: '#111', background: '#222' }, { Sale: 2 }, 'Sale']);
  expect(
    await remote.sql(
      "SELECT COUNT(*) FROM live_posts WHERE post_type IN ('wp_template', 'wp_global_styles')",
    ),
  ).toBe('2');

  await here(
    `wp_update_post(['ID' => ${HOME}->wp_id, 'post_content' => 'later']); wp_set_post_tags(page('More', ['post_type' => 'post']), 'Sale');`,
  );
  await succeed('merge');
  expect(await look()).toMatchObject(['later', {}, { Sale: 3 }, 'Sale']);
  await succeed('branch --refresh');
  await here(`wp_update_post(['ID' => ${HOME}->wp_id, 'post_content' => 'last']);`);
  await succeed('merge');
  expect(await look()).toMatchObject(['last', {}, { Sale: 3 }, 'Sale']);
});

test('what WordPress derives follows a merge, and its undoing', async () => {
  const { here, there, readThere, succeed, staging } = sites;
  const child = (name) =>
    `wp_insert_term('${name}', 'category', ['parent' => 1]); get_term_children(1, 'category');`;
  const schedule = (title) =>
    `page('${title}', ['post_status' => 'future', 'post_date' => '2040-01-01 10:00:00']);`;
  const permalinks = (structure) =>
    `$wp_rewrite->set_permalink_structure('/index.php/${structure}'); flush_rewrite_rules(false);`;
  await there(permalinks('%post_id%/'));
  await succeed('branch');
  await here(`${schedule('Ours')} ${child('Ours')} ${permalinks('news/%postname%/')}`);
  await there(
    `${schedule('Theirs')} ${child('Theirs')} set_transient('front_html', 'stale'); set_transient('wc_order_lock_5', 'held');`,
  );
  await succeed('merge');
  const look = () =>
    readThere(`[array_map(fn ($title) => wp_next_scheduled('publish_future_post', [named($title)]), ['Ours', 'Theirs']), count(get_term_children(1, 'category')),
      get_transient('front_html'), get_transient('wc_order_lock_5'), substr_count(serialize(_get_cron_array()), 'publish_future_post')]`);
  const time = Date.UTC(2040, 0, 1, 10) / 1000;
  expect(await look()).toEqual([[time, time], 2, false, 'held', 1]);
  expect((await fetch(`${staging.vhost}/index.php/news/hello-world/`, { redirect: 'manual' })).status).toBe(
    200,
  );
  await succeed('rollback -e staging');
  expect(await look()).toEqual([[false, time], 1, false, 'held', 1]);
  expect((await fetch(`${staging.vhost}/index.php/1/`, { redirect: 'manual' })).status).toBe(200);
});

test.each([
  ['remote', [true, true]],
  ['local', [false, false]],
])('deleting an image that is featured since is a conflict, which %s settles', async (side, expected) => {
  const { here, there, readThere, run, succeed } = sites;
  await there("image('logo');");
  await succeed('branch');
  await Promise.all([
    here("wp_delete_attachment(named('logo'), true);"),
    there("set_post_thumbnail(1, named('logo'));"),
  ]);
  expect(await run('merge')).toMatchObject({
    exitCode: 3,
    stdout: expect.stringContaining('_thumbnail_id of post "Hello world!"'),
  });
  await succeed(`merge --prefer ${side}`);
  expect(await readThere("[named('logo') > 0, metadata_exists('post', 1, '_thumbnail_id')]")).toEqual(
    expected,
  );
});

test('nothing is merged that refers to a row whose id is taken', async () => {
  const { here, there, readThere, succeed, json } = sites;
  await succeed('branch');
  const id =
    await here(`$id = page('Front'); update_option('page_on_front', $id); page('Child', ['post_parent' => $id]); update_option('blogname', 'Ours');
    wp_update_nav_menu_item(wp_create_nav_menu('Main'), 0, ['menu-item-object-id' => $id, 'menu-item-object' => 'page', 'menu-item-type' => 'post_type', 'menu-item-status' => 'publish']); echo $id;`);
  await there(`page('Order', ['post_type' => 'shop_order', 'import_id' => ${id}]);`);
  expect((await json('merge --prefer remote')).leftOut).toContainEqual(
    expect.objectContaining({ subject: 'option page_on_front', reason: `it needs page "Front" (${id})` }),
  );
  expect(
    await readThere(
      "[get_option('page_on_front'), named('Child'), wp_get_nav_menu_items('Main'), get_option('blogname')]",
    ),
  ).toEqual(['0', 0, [], 'Ours']);
});

test('a merge brings the files of its media, overwrites none, and its undo takes them back', async () => {
  const { here, there, readThere, remote, run, succeed, json } = sites;
  await succeed('branch');
  await Promise.all([
    here("image('new'); set_post_thumbnail(2, image('logo', 'ours'));"),
    there("image('logo', 'live');"),
  ]);
  const look = () => remote.read('wp-content/uploads/2031/01');
  const before = look();
  const { exitCode, stdout } = await run('merge --prefer local --json');
  expect([exitCode, JSON.parse(stdout).conflicts]).toMatchObject([
    3,
    [{ kind: 'file', local: '2031/01/logo.png' }],
  ]);
  expect((await json('merge --prefer remote -s')).files.add).toHaveLength(2);
  await succeed('merge --prefer remote');
  expect(look()).toEqual({ ...before, 'new.png': 'pixels', 'new-150x150.png': 'pixels' });
  expect(
    await readThere("[file_get_contents(get_attached_file(named('new'))), has_post_thumbnail(2)]"),
  ).toEqual(['pixels', false]);
  expect((await run('rollback -e staging --files-only')).stderr).toContain('still in use');
  await succeed('rollback -e staging');
  expect(look()).toEqual(before);
  await succeed('merge --only 2031/01/new.png --no-uploads');
  expect([look(), await readThere("named('new') > 0")]).toEqual([before, true]);
});

test('an image that is restored gets its files back, a role is not mixed, and a new theme is a risk', async () => {
  const { here, there, readThere, local, remote, run, succeed } = sites;
  await there("image('pic'); customer('bob');");
  await succeed('branch');
  await succeed('pull -u --no-delete');
  const setRole = (role) => `get_user_by('login', 'bob')->set_role('${role}');`;
  await here(`set_post_thumbnail(2, named('pic')); ${setRole('editor')}`);
  await there(`wp_delete_attachment(named('pic'), true); ${setRole('author')}`);
  await succeed('merge --prefer local');
  expect(remote.read('wp-content/uploads/2031')).toEqual(local.read('wp-content/uploads/2031'));
  expect(await readThere("get_user_by('login', 'bob')->roles")).toEqual(['editor']);
  await here("update_option('stylesheet', 'child');");
  expect(JSON.parse((await run('merge --strict --json')).stdout).risks).toMatchObject([{ kind: 'theme' }]);
});

test.each(['pic', 'pic-scaled'])(
  "undoing a merge leaves the client's file of the same name, attached as %s",
  async (name) => {
    const { here, there, remote, succeed, json } = sites;
    await succeed('branch');
    await here("image('pic', 'ours');");
    await succeed('merge');
    await there(
      `wp_delete_attachment(named('pic'), true); update_attached_file(image('pic', 'theirs'), '2031/01/${name}.png');`,
    );
    expect((await json('rollback -e staging')).kept.join()).toContain('2031/01/pic.png');
    expect(Object.values(remote.read('wp-content/uploads/2031'))).toEqual(['theirs', 'theirs']);
  },
);

test('showing by its address an image that live has deleted is a conflict', async () => {
  const { here, there, readThere, remote, run, succeed } = sites;
  await there("image('pic');");
  await succeed('branch');
  await succeed('pull -u --no-delete');
  await here("page('Shows', ['post_content' => wp_get_attachment_url(named('pic'))]);");
  await there("wp_delete_attachment(named('pic'), true);");
  expect((await run('merge')).exitCode).toBe(3);
  await succeed('merge --prefer remote');
  expect(await readThere("named('Shows')")).toBe(0);
  await succeed('merge --prefer local');
  expect([
    await readThere("named('Shows') > 0"),
    remote.read('wp-content/uploads/2031/01')['pic.png'],
  ]).toEqual([true, 'pixels']);
});

test('forbid keeps a merge from sending files', async () => {
  const { here, remote, succeed, configure } = sites;
  configure({ staging: { forbid: { push: { uploads: true } } } });
  await succeed('branch');
  await here("image('new');");
  expect([(await succeed('merge')).stdout, remote.read('wp-content/uploads')]).toEqual([
    expect.stringContaining('need 2 files'),
    {},
  ]);
});

test.each([
  ['remote', ['publish', 'publish', 'Theirs', 'trash', '', true]],
  ['local', ['trash', 'trash', 'Theirs', 'publish', 'Ours', false]],
])('trashing conflicts as deleting does, and %s settles it', async (side, expected) => {
  const { here, there, readThere, run, succeed } = sites;
  await there("page('Front'); page('Rewritten'); page('Dropped');");
  await succeed('branch');
  await here(
    "wp_trash_post(named('Front')); wp_trash_post(named('Rewritten')); wp_update_post(['ID' => named('Dropped'), 'post_content' => 'Ours']);",
  );
  await there(
    "update_option('page_on_front', named('Front')); wp_update_post(['ID' => named('Rewritten'), 'post_content' => 'Theirs']); wp_trash_post(named('Dropped'));",
  );
  expect(JSON.parse((await run('merge --json')).stdout).conflicts).toHaveLength(3);
  await succeed(`merge --prefer ${side}`);
  expect(
    await readThere(`[get_post_status(named('Front')), get_post_status(named('Rewritten')), get_post(named('Rewritten'))->post_content,
      get_post_status(named('Dropped')), get_post(named('Dropped'))->post_content, get_option('page_on_front') > 0]`),
  ).toEqual(expected);
});

test('a file name that both sites took is a conflict without uploads and in a refresh, and a remade size is none', async () => {
  const { here, there, readHere, readThere, local, run, succeed } = sites;
  await there("image('old');");
  await succeed('branch');
  local.write({
    'wp-content/uploads/2031/01/old.png': 'pixels',
    'wp-content/uploads/2031/01/old-150x150.png': 'remade',
  });
  await here(`page('Shows', ['post_content' => wp_get_attachment_url(image('logo', 'ours'))]);
    wp_update_attachment_metadata(named('old'), ['width' => 301] + wp_get_attachment_metadata(named('old')));`);
  await there("image('logo', 'live');");
  for (const command of ['merge --no-uploads', 'branch --refresh'])
    expect(JSON.parse((await run(`${command} --json`)).stdout).conflicts).toMatchObject([{ kind: 'file' }]);
  expect((await succeed('merge --prefer remote')).stderr).toContain('Not replaced');
  expect(await readThere("[named('Shows'), wp_get_attachment_metadata(named('old'))['width']]")).toEqual([
    0, 301,
  ]);
  expect((await succeed('branch --refresh --prefer remote')).stderr).toMatch(
    /"Shows".* has lost your \S*logo.png/,
  );
  expect([await readHere("named('Shows') > 0"), (await run('merge')).exitCode]).toEqual([true, 0]);
});

test('changes that are each sound leave no widget in two places, no loop, and no order or count behind', async () => {
  const { here, there, readThere, succeed } = sites;
  const widget = (
    text,
    sidebar,
  ) => `update_option('widget_text', [3 => ['text' => '${text}'], '_multiwidget' => 1]);
    update_option('sidebars_widgets', ['${sidebar}' => ['text-3']] + get_option('sidebars_widgets')); update_term_meta(1, 'product_count_category', 6);`;
  const list = (values) =>
    `delete_post_meta(1, 'slides'); foreach ([${values}] as $value) add_post_meta(1, 'slides', $value);`;
  await there(
    `page('A'); page('B'); ${list([1, 2, 3])} update_option('sidebars_widgets', ['side' => [], 'foot' => [], 'array_version' => 3]); update_term_meta(1, 'product_count_category', 5);`,
  );
  await succeed('branch');
  await here(
    `${widget('ours', 'foot')} ${list([3, 1, 2])} wp_update_post(['ID' => named('A'), 'post_parent' => named('B')]);`,
  );
  await there(
    `${widget('theirs', 'side')} wp_update_post(['ID' => named('B'), 'post_parent' => named('A')]);`,
  );
  expect((await succeed('merge --prefer remote')).stderr).toContain('below itself');
  expect(
    await readThere(
      "[get_option('sidebars_widgets'), get_post(named('A'))->post_parent, get_post_meta(1, 'slides'), get_term_meta(1, 'product_count_category', true)]",
    ),
  ).toEqual([{ side: ['text-3'], foot: [], array_version: 3 }, 0, ['3', '1', '2'], '7']);
});

test.each([
  ['--prefer remote', ['page', true, 1, true, 'publish']],
  ['--prefer local --only post:$', ['posts', false, 0, false, 'trash']],
])('what a deletion has brought with it shares its fate under %s', async (flags, expected) => {
  const { here, there, readThere, succeed } = sites;
  const ids =
    await there(`update_option('show_on_front', 'page'); update_option('page_on_front', page('Front')); page('Kid', ['post_parent' => page('Contact')]);
    wp_update_nav_menu_item(wp_create_nav_menu('Main'), 0, ['menu-item-object-id' => named('Contact'), 'menu-item-object' => 'page', 'menu-item-type' => 'post_type', 'menu-item-status' => 'publish']);
    $shirt = page('Shirt', ['post_type' => 'product']); foreach (['S', 'M'] as $size) page($size, ['post_type' => 'product_variation', 'post_parent' => $shirt]);
    echo implode(' ', array_map('named', ['Front', 'Contact', 'Shirt']));`);
  await succeed('branch');
  await here(
    "foreach (['Front', 'Shirt', 'S', 'M'] as $title) wp_trash_post(named($title)); wp_delete_post(named('Contact'), true);",
  );
  await there("foreach (['Front', 'Contact', 'M'] as $title) update_post_meta(named($title), 'edited', 1);");
  await succeed(`merge ${flags.replace('$', ids.replaceAll(' ', ' --only post:'))}`);
  expect(
    await readThere(`[get_option('show_on_front'), get_option('page_on_front') > 0, (int) $wpdb->get_var("SELECT COUNT(*) FROM live_posts WHERE post_type = 'nav_menu_item'"),
      get_post(named('Kid'))->post_parent > 0, get_post_status(named('S'))]`),
  ).toEqual(expected);
});

test.each([
  ['--prefer remote', [{ accent: 'new', logo: true }, 'new']],
  ['--post-types attachment --prefer local', [{ accent: 'old', logo: false }, null]],
])('a setting that a deletion touched keeps its other edits apart under %s', async (flags, expected) => {
  const { here, there, readThere, succeed } = sites;
  await there(
    "set_theme_mod('accent', 'old'); set_theme_mod('custom_logo', image('logo')); set_post_thumbnail(1, image('old')); image('new');",
  );
  await succeed('branch');
  await here(
    "set_theme_mod('accent', 'new'); set_post_thumbnail(1, named('new')); foreach (['logo', 'old'] as $name) wp_delete_attachment(named($name), true);",
  );
  await there("foreach (['logo', 'old'] as $name) update_post_meta(named($name), 'alt', 'text');");
  await succeed(`merge ${flags}`);
  expect(
    await readThere(
      "[['accent' => get_theme_mod('accent'), 'logo' => get_theme_mod('custom_logo') > 0], has_post_thumbnail(1) ? get_the_title(get_post_thumbnail_id(1)) : null]",
    ),
  ).toEqual(expected);
});

test.each([
  ['local', [['post-format-aside'], 'future', '2041']],
  ['remote', [['post-format-video'], 'publish', '2040']],
])(
  'two formats for a post, and one postponed here and published there, conflict (%s)',
  async (side, kept) => {
    const { here, there, readThere, run, succeed } = sites;
    const dated = (year) => `'post_date' => '${year}-01-01', 'post_date_gmt' => '${year}-01-01 00:00:00'`;
    await there(`page('Soon', ['post_status' => 'future', ${dated(2040)}]);`);
    await succeed('branch');
    await here(`set_post_format(1, 'aside'); wp_update_post(['ID' => named('Soon'), ${dated(2041)}]);`);
    await there("set_post_format(1, 'video'); wp_publish_post(named('Soon'));");
    expect(JSON.parse((await run('merge --json')).stdout).conflicts).toHaveLength(2);
    await succeed(`merge --prefer ${side}`);
    expect(
      await readThere(
        "[wp_get_object_terms(1, 'post_format', ['fields' => 'slugs']), get_post_status(named('Soon')), get_the_date('Y', named('Soon'))]",
      ),
    ).toEqual(kept);
  },
);

test('where the deletion of a category loses, its posts do not get the default one', async () => {
  const { here, there, readThere, succeed } = sites;
  const news = "get_cat_ID('News')";
  await there("wp_set_post_categories(1, [wp_insert_term('News', 'category')['term_id']]);");
  await succeed('branch');
  await here(`wp_delete_category(${news});`);
  await there(`page('Fresh', ['post_type' => 'post', 'post_category' => [${news}]]);`);
  await succeed('merge --prefer remote');
  expect(await readThere("wp_get_post_categories(1, ['fields' => 'names'])")).toEqual(['News']);
});

test.each(['trash', 'draft'])(
  'a front page that is merged as %s brings its successor and no other, and a mended draft keeps its new date',
  async (status) => {
    const { here, there, readThere, succeed } = sites;
    await there(
      "update_option('page_on_front', page('Old')); foreach (['Draft', 'New', 'Sale'] as $title) page($title, ['post_status' => 'draft']); update_option('sticky_posts', [named('Old'), named('Sale')]);",
    );
    await succeed('branch');
    await here(`wp_publish_post(named('New')); update_option('page_on_front', named('New')); update_option('sticky_posts', [named('Sale')]); wp_publish_post(named('Sale'));
    wp_update_post(['ID' => named('Old'), 'post_status' => '${status}']);
    wp_update_post(['ID' => named('Draft'), 'post_content' => 'mended']);`);
    await there(
      "wp_update_post(['ID' => named('Draft'), 'post_status' => 'future', 'edit_date' => true, 'post_date' => '2040-01-01', 'post_date_gmt' => '2040-01-01 00:00:00']);",
    );
    await succeed(`merge --only post:${await readThere("named('Old')")}`);
    expect(
      await readThere("array_map('get_post_status', [get_option('page_on_front'), named('Sale')])"),
    ).toEqual(['publish', 'draft']);
    await succeed('merge --post-types page');
    expect(
      await readThere(
        "[get_the_title(get_option('page_on_front')), get_the_date('Y', named('Draft')), get_post(named('Draft'))->post_content]",
      ),
    ).toEqual(['New', '2040', 'mended']);
  },
);

test("an image is not restored under a name that the client's file has taken", async () => {
  const { here, there, readThere, run, succeed } = sites;
  await there("image('pic');");
  await succeed('branch');
  await succeed('pull -u --no-delete');
  await here("set_post_thumbnail(2, named('pic'));");
  await there("wp_delete_attachment(named('pic'), true); image('pic', 'theirs');");
  const { exitCode, stdout } = await run('merge --prefer local --json');
  expect([exitCode, JSON.parse(stdout).conflicts]).toMatchObject([3, [{ kind: 'file' }]]);
  await succeed('merge --prefer remote');
  expect(await readThere('has_post_thumbnail(2)')).toBe(false);
});

test("a user's level goes with the role that wins", async () => {
  const { here, there, readThere, succeed } = sites;
  await there("customer('bob'); add_role('buyer', 'Buyer', ['read' => true]);");
  await succeed('branch');
  await here("get_user_by('login', 'bob')->set_role('editor');");
  await there("get_user_by('login', 'bob')->set_role('buyer');");
  await succeed('merge --prefer remote');
  expect(
    await readThere("[get_user_by('login', 'bob')->roles, get_user_by('login', 'bob')->user_level]"),
  ).toEqual([['buyer'], '0']);
});

test('an undo that keeps a category keeps no menu for it, nor the pages of that', async () => {
  const { here, there, readThere, succeed } = sites;
  await succeed('branch');
  await here(`$menu = wp_create_nav_menu('Main'); $books = wp_insert_term('Books', 'category')['term_id'];
    foreach ([['taxonomy', 'category', $books], ['post_type', 'page', page('Campaign')]] as [$type, $object, $id])
      wp_update_nav_menu_item($menu, 0, ['menu-item-type' => $type, 'menu-item-object' => $object, 'menu-item-object-id' => $id, 'menu-item-status' => 'publish']);`);
  await succeed('merge');
  await there("wp_set_object_terms(1, 'Books', 'category');");
  await succeed('rollback -e staging');
  expect(await readThere("[has_category('Books', 1), named('Campaign'), wp_get_nav_menus()]")).toEqual([
    true,
    0,
    [],
  ]);
});
