import { expect, test } from 'vitest';
import { useWordPresses } from '../helpers/branched.js';
import { useServers } from '../helpers/project.js';

const sites = useWordPresses(useServers());

test('undoing a merge keeps what others have changed or added, with all that it needs', async () => {
  const { here, there, readThere, local, remote, succeed, json } = sites;
  await succeed('branch');
  await here(`$id = page('Offer', ['post_type' => 'post']); set_post_thumbnail($id, image('hero')); wp_set_post_tags($id, 'Sale'); page('Plain'); image('spare');
    wp_update_post(['ID' => 2, 'post_title' => 'Ours', 'post_excerpt' => 'Ours']);`);
  await local.sql(
    'CREATE TABLE wp_entries (id int AUTO_INCREMENT PRIMARY KEY); INSERT INTO wp_entries VALUES (1); CREATE TABLE wp_idle (id int PRIMARY KEY)',
  );
  await succeed('merge');
  await there(
    `wp_update_post(['ID' => named('Offer'), 'post_content' => 'Rewritten']); wp_update_post(['ID' => 2, 'post_title' => 'Theirs']); update_post_meta(named('Plain'), '_edit_lock', 1);`,
  );
  await remote.sql('INSERT INTO live_entries SELECT NULL FROM seq_1_to_50');

  const { kept, database } = await json('rollback -e staging -s');
  expect(kept.join()).toMatch(/post "Offer"[^]*live_entries, with 50 rows/);
  expect(database.tables).toContainEqual(
    expect.objectContaining({ name: 'live_entries', lose: 1, structure: 'same' }),
  );
  await succeed('rollback -e staging');
  const look = () =>
    readThere(`[get_post(named('Offer'))->post_content, file_exists(get_attached_file(get_post_thumbnail_id(named('Offer')))), has_tag('Sale', named('Offer')),
      named('Plain') > 0, get_post(2)->post_title, get_post(2)->post_excerpt, (int) $wpdb->get_var('SELECT COUNT(*) FROM live_entries'), $wpdb->get_var("SHOW TABLES LIKE 'live_idle'")]`);
  expect(await look()).toEqual(['Rewritten', true, true, false, 'Theirs', '', 50, null]);
  expect(Object.keys(remote.read('wp-content/uploads/2031/01')).sort()).toEqual([
    'hero-150x150.png',
    'hero.png',
  ]);
  expect((await json('merge --prefer remote')).resolved).toMatchObject([
    { subject: expect.stringContaining('post_title') },
  ]);
  expect(await look()).toEqual(['Rewritten', true, true, true, 'Theirs', 'Ours', 51, 'live_idle']);
});

test('undoing the first of two merges leaves the work of both mergeable, and --force takes back more', async () => {
  const { here, there, readThere, succeed, json } = sites;
  await succeed('branch');
  await here("page('First');");
  const first = await json('merge');
  await here("page('Second');");
  await succeed('merge');
  await there("wp_insert_comment(['comment_post_ID' => named('First')]);");
  await succeed(`rollback ${first.run} --force`);
  expect(await readThere("[named('First'), named('Second') > 0]")).toEqual([0, true]);
  await here("wp_update_post(['ID' => named('Second'), 'post_title' => 'Edited']);");
  await succeed('merge');
  expect(await readThere("[named('First') > 0, named('Edited') > 0]")).toEqual([true, true]);
});

test('a refresh brings the live changes and keeps the work, with new ids where needed, and can be undone', async () => {
  const { here, there, readHere, readThere, local, remote, run, succeed, json } = sites;
  await succeed('branch');
  await here(`update_post_meta(page('Ours'), 'k', 'v'); wp_update_post(['ID' => 1, 'post_title' => 'Mine', 'post_excerpt' => 'Mine']); wp_set_post_tags(1, 'Sale');
    update_option('blog_public', 7); wp_set_password('handy', 1);`);
  await there(`page('Order', ['post_type' => 'shop_order', 'post_content' => home_url()]); wp_update_post(['ID' => 1, 'post_title' => 'Live']); wp_delete_post(2, true);
    wp_set_post_tags(page('Theirs', ['post_type' => 'post']), 'Sale'); update_option('blog_public', 8);`);
  await remote.sql(
    'CREATE TABLE live_log (id int AUTO_INCREMENT PRIMARY KEY); INSERT INTO live_log VALUES (1)',
  );
  const [before, live] = [await local.describe(), await remote.describe()];
  expect((await run('branch --refresh')).exitCode).toBe(3);
  expect((await json('branch --refresh --prefer remote -s')).database.tables).toContainEqual(
    expect.objectContaining({ name: 'wp_log' }),
  );
  expect(await local.describe()).toBe(before);
  await succeed('branch --refresh --prefer local');
  await succeed('rollback');
  expect([await local.describe(), (await run('merge -s')).exitCode]).toEqual([before, 3]);

  await succeed('branch --refresh --prefer remote');
  expect(
    await readHere(`[get_post(named('Order'))->post_content, get_post_meta(named('Ours'), 'k', true), get_post(1)->post_title, get_post(1)->post_excerpt, get_post(2),
      array_column(get_tags(), 'count', 'name'), get_option('blog_public'), wp_check_password('handy', get_userdata(1)->user_pass)]`),
  ).toEqual([local.vhost, 'v', 'Live', 'Mine', null, { Sale: 2 }, '7', true]);
  expect(await remote.describe()).toBe(live);
  await Promise.all([here("page('Later');"), there("page('Next order', ['post_type' => 'shop_order']);")]);
  await Promise.all([
    local.sql('INSERT INTO wp_log VALUES ()'),
    remote.sql('INSERT INTO live_log VALUES ()'),
  ]);
  await succeed('merge');
  expect(
    await readThere(
      "[named('Ours') > 0, named('Later') > 0, named('Next order') > 0, get_post(1)->post_excerpt, get_option('blog_public'), $wpdb->get_var('SELECT COUNT(*) FROM live_log')]",
    ),
  ).toEqual([true, true, true, 'Mine', '8', '3']);
});

test('--only sends one page with what it needs, and leaves the rest for later', async () => {
  const { here, readThere, remote, run, succeed } = sites;
  await succeed('branch');
  const id =
    await here(`$other = page('Unready'); $inline = image('inline', 'pixels', $other); image('unused'); wp_set_post_tags(1, 'Later');
    $id = page('Ready', ['post_type' => 'post', 'post_content' => "<img class='wp-image-$inline'>"]); set_post_thumbnail($id, image('hero')); wp_set_post_tags($id, 'Sale');
    update_post_meta($id, 'builder', wp_slash(json_encode(['url' => wp_get_attachment_url(image('built'))]))); update_option('blogname', 'Ours'); update_option('blogdescription', 'Ours'); echo $id;`);
  expect((await run('merge --only page:12')).exitCode).toBe(2);
  expect((await succeed(`merge --only post:${id} --only option:blogname --only term:999`)).stderr).toContain(
    'term:999 has no local change',
  );
  const look = () =>
    readThere(`[array_values(array_filter(['Ready', 'Unready', 'inline', 'hero', 'built', 'unused'], 'named')), array_column(get_tags(), 'name'), get_option('blogname'),
      get_option('blogdescription') === 'Ours', get_post(named('inline'))->post_parent === named('Unready')]`);
  expect(await look()).toEqual([['Ready', 'inline', 'hero', 'built'], ['Sale'], 'Ours', false, true]);
  expect(Object.keys(remote.read('wp-content/uploads'))).toHaveLength(6);
  await succeed('merge');
  expect(await look()).toEqual([
    ['Ready', 'Unready', 'inline', 'hero', 'built', 'unused'],
    ['Later', 'Sale'],
    'Ours',
    true,
    true,
  ]);
});

test('undoing a merge keeps a customer who has ordered, and an image that a page shows by its address', async () => {
  const { here, there, readThere, succeed } = sites;
  await succeed('branch');
  await here("customer('ann'); image('hero');");
  await succeed('merge');
  await there(`update_post_meta(page('Order', ['post_type' => 'shop_order']), '_customer_user', username_exists('ann'));
    page('Shows', ['post_content' => '<img src="' . wp_get_attachment_image_url(named('hero')) . '">']);`);
  await succeed('rollback -e staging');
  expect(await readThere("[username_exists('ann') > 0, is_file(get_attached_file(named('hero')))]")).toEqual([
    true,
    true,
  ]);
});

test('work on a thing that both sites made is mergeable again after a refresh and an undo', async () => {
  const { here, there, readThere, succeed } = sites;
  await succeed('branch');
  await Promise.all([
    here("wp_update_custom_css_post('ours');"),
    there("wp_update_custom_css_post('theirs');"),
  ]);
  for (const command of ['merge --prefer local', 'branch --refresh', 'rollback -e staging'])
    await succeed(command);
  expect(await readThere('wp_get_custom_css()')).toBe('theirs');
  await succeed('merge --prefer local');
  expect(await readThere('wp_get_custom_css()')).toBe('ours');
});

test('a page that live has made its front page stays published, in an undo and in a merge', async () => {
  const { here, there, readThere, run, succeed } = sites;
  const setStatus = (status) =>
    here(`wp_update_post(['ID' => named('Landing'), 'post_status' => '${status}']);`);
  await there("page('Landing', ['post_status' => 'draft']);");
  await succeed('branch');
  await setStatus('publish');
  await succeed('merge');
  await there("update_option('page_on_front', named('Landing'));");
  expect((await succeed('rollback -e staging')).stderr).toMatch(/Kept.*Landing/);
  await succeed('merge');
  await setStatus('draft');
  expect([(await run('merge')).exitCode, await readThere("get_post_status(named('Landing'))")]).toEqual([
    3,
    'publish',
  ]);
});

test('the settings of the front page go together, and a page that is published for them stays so', async () => {
  const { here, there, readThere, run, succeed } = sites;
  await there("page('Next'); update_option('show_on_front', 'page'); update_option('page_on_front', 2);");
  await succeed('branch');
  await here("update_option('page_on_front', named('Next')); update_option('page_for_posts', 2);");
  await there(`wp_update_post(['ID' => named('Next'), 'post_status' => 'future', 'post_date' => '2090-01-01 00:00:00',
    'post_date_gmt' => '2090-01-01 00:00:00']);`);
  const look = () =>
    readThere(
      "[get_the_title(get_option('page_on_front')), get_post_status(get_option('page_on_front')), (int) get_option('page_for_posts')]",
    );
  expect((await run('merge --tables options --prefer local')).exitCode).toBe(3);
  await succeed('merge --prefer remote');
  expect(await look()).toEqual(['Sample Page', 'publish', 0]);
  await succeed('merge --prefer local');
  await there("wp_update_post(['ID' => named('Next')]);");
  expect(await look()).toEqual(['Next', 'publish', 2]);
});

test('--only of a deleted term takes its links to posts along', async () => {
  const { here, there, remote, succeed } = sites;
  const id = await there(
    "wp_set_post_tags(1, 'Sale'); echo get_term_by('name', 'Sale', 'post_tag')->term_id;",
  );
  await succeed('branch');
  await here(`wp_delete_term(${id}, 'post_tag');`);
  await succeed(`merge --only term:${id}`);
  expect(
    await remote.sql(`SELECT COUNT(*) FROM live_term_relationships WHERE term_taxonomy_id = ${id}`),
  ).toBe('0');
});

test('neither a merge nor its undoing makes a draft the front page', async () => {
  const { here, there, readThere, run, succeed } = sites;
  const front = (title) => `update_option('page_on_front', named('${title}'));`;
  const hide = (title) => `wp_update_post(['ID' => named('${title}'), 'post_status' => 'draft']);`;
  const readFront = () =>
    readThere("[get_the_title(get_option('page_on_front')), get_post_status(get_option('page_on_front'))]");
  await there(`page('Old'); page('Other'); ${front('Old')}`);
  await succeed('branch');
  await here(`page('New'); ${front('New')}`);
  await succeed('merge');
  await there(hide('Old'));
  await succeed('rollback -e staging');
  expect(await readFront()).toEqual(['New', 'publish']);

  await succeed('branch');
  await here(front('Other'));
  await there(hide('Other'));
  expect((await run('merge')).exitCode).toBe(3);
  await succeed('merge --prefer local');
  expect(await readFront()).toEqual(['Other', 'publish']);

  await here(
    `page('Next', ['post_content' => wp_get_attachment_url(image('hero', 'ours'))]); ${front('Next')} ${hide('Other')}`,
  );
  await there("image('hero');");
  await succeed('merge --prefer remote');
  expect(await readFront()).toEqual(['Other', 'publish']);
});
