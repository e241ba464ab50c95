import { rmSync, utimesSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { WORDMOVE } from '../../scripts/sandbox/sandbox.js';
import { createProject, createWordPresses, useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const STYLE = 'wp-content/themes/a/style.css';
const newPost = (title, type = 'page', content = '') =>
  `wp_insert_post(['post_type' => '${type}', 'post_title' => '${title}', 'post_content' => '${content}', 'post_status' => 'publish']);`;

async function readStatus(run, flags) {
  const { exitCode, stdout } = await run(`status ${flags} --json`);
  const { local, remote, both, next, neverMet } = JSON.parse(stdout);
  const name = (items) => items.map((one) => `${one.change} ${one.kind} ${one.name}`).sort();
  return { exitCode, local: name(local), remote: name(remote), both: name(both), next, neverMet };
}
const IN_STEP = { exitCode: 0, local: [], remote: [], both: [], next: [], neverMet: [] };

test("status names each side's work in WordPress's terms, and diff shows its text", async () => {
  const { local, staging, remote, run, succeed } = await createWordPresses(servers, { prefix: 'live_' });
  const link = (site) => `<a href="${site.vhost}/x">`;
  await staging.php(`wp_update_post(['ID' => 2, 'post_content' => "${link(staging).replaceAll('"', '\\"')}\\nOld"]);
    update_option('shop', ['url' => home_url(), 'size' => 1, 'api_key' => 'sk-one']); wp_create_nav_menu('Main');`);
  await succeed('pull -d');
  await local.php(`set_transient('noise', 1, 60); update_post_meta(1, '_edit_lock', '1:1');`);
  expect(await readStatus(run, '-d')).toEqual(IN_STEP);
  expect((await succeed('diff -d')).stdout).toBe('No differences.');

  await local.php(`wp_update_post(['ID' => 2, 'post_content' => str_replace('Old', "New\\e[2J", get_post(2)->post_content)]);
    update_option('shop', ['url' => home_url(), 'size' => 2, 'api_key' => 'sk-two']);
    wp_update_nav_menu_item(wp_get_nav_menu_object('Main')->term_id, 0, ['menu-item-title' => 'Shop', 'menu-item-status' => 'publish']);`);
  await remote.sql('ALTER TABLE live_posts AUTO_INCREMENT = 100');
  await staging.php(
    `${newPost('', 'shop_order', 'a')} wp_update_post(['ID' => 2, 'post_title' => 'About']);`,
  );
  const before = [await local.describe(), await remote.describe()];
  const status = await readStatus(run, '-d');
  expect(status).toMatchObject({
    exitCode: 3,
    local: ['change menu Main', 'change option shop', 'change page Sample Page'],
    remote: [expect.stringMatching(/^add order .*100/), 'change page About'],
    both: ['change page Sample Page'],
    next: ['wordmove diff -e staging --db'],
  });

  const { exitCode, stdout } = await run('diff post:2 option:shop');
  const changed = stdout.split('\n').filter((line) => /^[-+](?![-+]|post_modified)/.test(line));
  expect([exitCode, changed]).toEqual([
    3,
    [
      '-post_title: About',
      '+post_title: Sample Page',
      '-Old',
      expect.stringMatching(/^\+New.*\[2J$/),
      '-  size: 1',
      '+  size: 2',
    ],
  ]);
  expect(['\x1b', 'sk-', staging.vhost].filter((text) => stdout.includes(text))).toEqual([]);
  expect([await local.describe(), await remote.describe()]).toEqual(before);
});

test('status follows a push, a rollback, a branch, a refresh and a merge', async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  const next = async () => (await readStatus(run, '-d')).next;
  await local.sql(addPost('page', 'Mine'));
  expect(await next()).toEqual(['wordmove push -e staging --db']);
  await succeed('push -d');
  expect(await readStatus(run, '-d')).toEqual(IN_STEP);
  await succeed('rollback -e staging');
  expect(await readStatus(run, '-d')).toMatchObject({ local: ['add page Mine'], remote: [] });
  await succeed('push -d');
  await remote.sql(addPost('page', 'Theirs'));
  expect(await next()).toEqual(['wordmove pull -e staging --db']);

  await succeed('branch');
  remote.write({ 'wp-content/uploads/first.jpg': '' });
  await remote.sql(addPost('page', 'Later'));
  expect(await next()).toEqual(['wordmove branch -e staging --refresh']);
  await local.sql(addPost('page', 'Work'));
  await succeed('branch --refresh');
  await succeed('pull -u');
  remote.write({ 'wp-content/uploads/later.jpg': '' });
  expect((await readStatus(run, '-u')).next).toEqual(['wordmove pull -e staging --uploads --no-delete']);
  expect(await readStatus(run, '-d')).toMatchObject({
    local: ['add page Work'],
    remote: [],
    next: ['wordmove merge -e staging'],
  });
  await succeed('merge');
  expect(await readStatus(run, '-d')).toEqual(IN_STEP);
});

test('files are compared two ways until the sites have met, and then by who changed them', async () => {
  const { local, remote, run, succeed } = await createProject(servers);
  const [mine, theirs] = ['wp-content/themes/mine', 'wp-content/themes/theirs'];
  local.write({ [STYLE]: 'a\nlocal\n', [mine]: '' });
  remote.write({ [STYLE]: 'a\nfar\n', [theirs]: '' });
  expect(await readStatus(run, '-t')).toMatchObject({
    local: [`add file ${mine}`, `change file ${STYLE}`],
    both: [`change file ${STYLE}`],
    neverMet: ['themes'],
  });
  expect((await run('status -t')).stdout).toContain('never met');
  expect((await run('diff themes/a')).stdout).toMatch(/\n a\n-far\n\+local$/);

  await succeed('push -t');
  utimesSync(`${local.path}/${STYLE}`, 1e9, 1e9);
  expect(await readStatus(run, '-t')).toEqual(IN_STEP);
  remote.write({ [STYLE]: 'a\nfixed\n' });
  rmSync(`${local.path}/${mine}`);
  expect(await readStatus(run, '-t')).toMatchObject({
    local: [`delete file ${mine}`],
    remote: [`change file ${STYLE}`],
    both: [],
  });
});

test('diff is coloured only on a terminal, and never shows a wp-config', async () => {
  const { local, remote, run, env } = await createProject(servers);
  local.write({ 'wp-config.php': 'secret one', 'a.txt': 'new\x1b]0;title\x07\n' });
  remote.write({ 'wp-config.php': 'secret number two', 'a.txt': 'old\n' });
  const { stdout } = await run('diff -w');
  expect([stdout.includes('wp-config.php'), stdout.includes('secret one'), stdout.includes('\x1b')]).toEqual([
    true,
    false,
    false,
  ]);
  const shown = await execa('script', ['-qec', `${process.execPath} ${WORDMOVE} diff a.txt`, '/dev/null'], {
    cwd: local.path,
    env: { ...env, NO_COLOR: undefined, FORCE_COLOR: undefined, TERM: 'xterm', SHELL: '/bin/sh' },
    reject: false,
  });
  expect(['\x1b[31m-old', '\x1b]0;', '\x07'].map((text) => shown.stdout.includes(text))).toEqual([
    true,
    false,
    false,
  ]);
});

test('the advice reaches no further than the comparison', async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  local.write({ [STYLE]: 'a', 'wp-content/mu-plugins/b/b.php': 'b' });
  await succeed('push -tm');
  local.write({ [STYLE]: 'mine' });
  remote.write({ 'wp-content/mu-plugins/b/b.php': 'theirs' });
  await local.sql("UPDATE wp_links SET url = 'b'");
  await remote.sql(addPost('shop_order'));
  const flags = '-d --tables links --only themes/a --only mu-plugins/b';
  for (const command of (await readStatus(run, flags)).next) await succeed(command.split(' ').slice(1));
  expect(await readStatus(run, flags)).toEqual(IN_STEP);
  expect([remote.read()[STYLE], await remote.sql('SELECT COUNT(*) FROM wp_posts')]).toEqual(['mine', '2']);
  expect((await run('diff themes/a/stlye.css')).stderr).toContain('Neither site has');
});

test('diff compares an excluded file that is named', async () => {
  const { local, remote, run } = await createProject(servers, {
    staging: { exclude: ['.htaccess', 'same.txt'] },
  });
  local.write({ '.htaccess': 'ours\n', 'same.txt': 'a' });
  remote.write({ '.htaccess': 'theirs\n', 'same.txt': 'a' });
  expect((await run('diff .htaccess')).stdout).toMatch(/-theirs\n\+ours/);
  expect((await run('diff same.txt')).exitCode).toBe(0);
});

test('diff misses no folder below a selector, no long number and no line end, and shows no movefile', async () => {
  const { local, remote, run } = await createSmallShop(servers);
  for (const [site, end, digit] of [
    [local, '\n', 1],
    [remote, '\r\n', 2],
  ]) {
    site.write({ [STYLE]: `a\r\nb${end}` });
    await site.sql(`INSERT INTO wp_options VALUES (9, 'app', '{"id":1234567890123456789${digit}}')`);
  }
  for (const selector of ['.', 'wp-content/'])
    expect((await run(`diff ${selector}`)).stdout).toContain('-b^M\n+b');
  expect((await run('diff option:app')).stdout).toContain('+app: {"id":12345678901234567891}');
  expect((await run('diff movefile.yml')).stdout).toContain('It is not shown');
});

test('a file that is saved while a push asks is still local work', async () => {
  const { local, remote, run, runOnTerminal } = await createProject(servers);
  for (const site of [local, remote]) site.write({ [STYLE]: 'old' });
  remote.write({ 'wp-content/themes/gone': '' });
  await runOnTerminal('push -t', () => (local.write({ [STYLE]: 'saved' }), 'y'));
  expect(await readStatus(run, '-t')).toMatchObject({ local: [`change file ${STYLE}`], remote: [] });
});

test('a pull that deletes nothing is a meeting, and a first move that is undone is none', async () => {
  const { local, remote, run, succeed } = await createProject(servers);
  const [mine, same] = ['wp-content/themes/mine', 'wp-content/themes/same'];
  local.write({ [STYLE]: 'local', [mine]: '', [same]: '' });
  remote.write({ [STYLE]: 'far', [same]: '' });
  const before = await readStatus(run, '-t');
  await succeed('pull -t');
  await succeed('rollback');
  expect(await readStatus(run, '-t')).toEqual(before);

  await succeed('pull -t --no-delete');
  remote.write({ [same]: 'hotfix' });
  expect(await readStatus(run, '-t')).toMatchObject({
    local: [`add file ${mine}`],
    remote: [`change file ${same}`],
  });
});

test('the push that status advises spares the rows of a table under merge.ignore', async () => {
  const { local, remote, run, succeed, configure } = await createSmallShop(servers, 'pull -d');
  await remote.sql('CREATE TABLE wp_form_log (id INT PRIMARY KEY)');
  await succeed('pull -d');
  configure({ global: { merge: { ignore: { tables: ['*_log'], meta: ['_views'] } } } });
  await remote.sql('INSERT INTO wp_form_log VALUES (7)');
  await local.sql(addPost('page', 'Mine'));

  expect((await run('status -d')).stdout).toContain('also replaces the options and meta');
  const { next } = await readStatus(run, '-d');
  await succeed(next[0].replace('wordmove ', ''));
  expect(
    await remote.sql(
      "SELECT id FROM wp_form_log UNION ALL SELECT COUNT(*) FROM wp_posts WHERE post_title = 'Mine'",
    ),
  ).toEqual('7\n1');
});

test('status warns of options that a push would replace unseen, and spares the queue', async () => {
  const { local, remote, run, succeed, configure } = await createSmallShop(servers, 'pull -d');
  await remote.sql('CREATE TABLE wp_actionscheduler_actions (id INT PRIMARY KEY)');
  await succeed('pull -d');
  configure({
    local: { preserve_options: ['blog_public', 'shop'] },
    staging: { preserve_options: ['shop'] },
  });
  await local.sql(addPost('page', 'Mine'));
  const { stdout } = await run('status -d');
  expect(stdout).toContain('A push also replaces blog_public on staging');
  await remote.sql('INSERT INTO wp_actionscheduler_actions VALUES (7)');
  await succeed(stdout.split('Next: wordmove ')[1]);
  expect(await remote.sql('SELECT id FROM wp_actionscheduler_actions')).toBe('7');
});

test('status advises no move that the movefile forbids', async () => {
  const { local, configure, run } = await createSmallShop(servers, 'pull -d');
  await local.sql(addPost('page', 'Work'));
  configure({ staging: { forbid: { push: { db: true } } } });
  expect((await readStatus(run, '-d')).next).toEqual([]);
  expect((await run('status -d')).stdout).toContain('The movefile forbids a push of db.');
});

test('diff shows each part for which status names a product or an order', async () => {
  const { remote, run, succeed } = await createWordPresses(servers);
  const post = (id, type, parent = 0) =>
    `INSERT INTO wp_posts (ID, post_type, post_parent) VALUES (${id}, '${type}', ${parent});`;
  await remote.sql(`SET sql_mode = ''; ${post(20, 'product')} ${post(21, 'product_variation', 20)} ${post(22, 'product')} ${post(30, 'shop_order')} ${post(31, 'shop_order_placehold')}
    INSERT INTO wp_postmeta VALUES (NULL, 21, '_stock', 5);
    CREATE TABLE wp_woocommerce_order_items (order_item_id bigint PRIMARY KEY, order_item_name text, order_id bigint);
    CREATE TABLE wp_woocommerce_order_itemmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, order_item_id bigint, meta_key text, meta_value text);
    CREATE TABLE wp_wc_product_tallies (product_id bigint PRIMARY KEY, sku text);
    CREATE TABLE wp_wc_orders (id bigint PRIMARY KEY, type text, total_amount int);
    INSERT INTO wp_woocommerce_order_items VALUES (1, 'Mug', 30); INSERT INTO wp_woocommerce_order_itemmeta VALUES (1, 1, '_qty', 2);
    INSERT INTO wp_wc_product_tallies VALUES (22, 'old'); INSERT INTO wp_wc_orders VALUES (31, 'shop_order', 10)`);
  await succeed('pull -d');
  await remote.sql(`SET sql_mode = ''; UPDATE wp_postmeta SET meta_value = 500 WHERE post_id = 21; UPDATE wp_woocommerce_order_itemmeta SET meta_value = 7;
    UPDATE wp_wc_product_tallies SET sku = 'new'; UPDATE wp_wc_orders SET total_amount = 11; UPDATE wp_posts SET post_status = 'draft' WHERE ID = 31;
    INSERT INTO wp_comments (comment_post_ID, comment_type, comment_content) VALUES (30, 'order_note', 'Phoned'); ${post(40, 'revision', 2)}`);
  const read = async (selectors) => JSON.parse((await run(`diff ${selectors} --json`)).stdout).diffs;
  const diffs = await read('-d');
  const texts = [
    '-meta _stock: 500',
    '-meta _qty: 7',
    '-Phoned',
    'sku="new"',
    '-total_amount: 11',
    'revisions',
  ];
  expect(texts.filter((text) => !diffs.some(({ diff }) => diff.includes(text)))).toEqual([]);
  expect(await read('post:20')).toEqual(diffs.filter(({ name }) => name === 'post:20'));
});
