import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWordPresses, useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const TITLES = 'SELECT GROUP_CONCAT(post_type ORDER BY ID) FROM wp_posts';
const listMessages = ({ risks }) => risks.map(({ kind, message }) => `${kind}: ${message}`);
const fill = (names) => Object.fromEntries(names.split(' ').map((name) => [name, '']));

test('orders that arrive during the question are shown, and asked about again', async () => {
  const { local, remote, runOnTerminal } = await createSmallShop(servers, 'pull -d');
  await local.sql("UPDATE wp_posts SET post_title = 'New'");
  const orderThenAgree = () => remote.sql(addPost('shop_order').repeat(2)).then(() => 'y');
  const { exitCode, stdout } = await runOnTerminal('push -d', orderThenAgree, 'n');
  expect(stdout).toMatch(/\[y\/N\][^]*2 orders would be lost: #2, #3\.[^]*\[y\/N\]/);
  expect([exitCode, await remote.sql(TITLES)]).toEqual([1, 'page,shop_order,shop_order']);
});

test.each([
  ['a first move', undefined, 'push -d'],
  ['a first move with no backup', undefined, 'push -d --no-backup'],
  ['a repeat', 'pull -d', 'push -d'],
  ['a repeat with no backup', 'pull -d', 'push -d --no-backup'],
  ['an import', 'pull -d', 'db import -e staging ../dump.sql'],
])('%s names what it loses, and --strict refuses it', async (_, first, command) => {
  const { remote, run, succeed } = await createSmallShop(servers, first);
  if (command.includes('import')) await succeed('db export ../dump.sql');
  await remote.sql(addPost('shop_order') + addPost('page', 'Terms'));
  const refusal = await run(`${command} --strict --json`);
  expect([refusal.exitCode, listMessages(JSON.parse(refusal.stdout))]).toEqual([
    3,
    ['loss: 1 order would be lost: #2.', 'loss: 1 page would be lost: #3 "Terms".'],
  ]);
  expect(await remote.sql(`${TITLES}; SHOW TABLES`)).toBe(
    'page,shop_order,page\nwp_links\nwp_options\nwp_posts',
  );

  const { stdout, stderr } = await succeed(command);
  expect(stderr).toMatch(/1 order would be lost: #2[^]*Writing the database/);
  expect(stdout).toContain('Lost:     1 page: #3 "Terms"');
});

test.each([undefined, 'pull -d'])(
  'an order that arrives while files travel is in the summary, and its number is not used again (%s)',
  async (first) => {
    const { local, remote, succeed, shim } = await createSmallShop(servers, first);
    await local.sql("UPDATE wp_posts SET post_title = 'New'");
    local.write({ 'wp-content/themes/a': '' });
    const order = `mariadb --no-defaults -S ${servers.mariadb.socket} -uroot ${remote.database.name} -e "${addPost('shop_order')}"`;
    const env = shim('rsync', `case "$*" in *--files-from*) ${order} ;; esac; exec rsync "$@"`);
    expect((await succeed('push -td', { env })).stdout).toContain('Lost:     1 order: #2');
    expect(await remote.sql(`${addPost('shop_order')} SELECT MAX(ID) FROM wp_posts`)).toBe('3');
  },
);

test("in WordPress, a page of ours that takes the id of the client's is a loss, and an edit is not", async () => {
  const { local, staging, succeed, json, configure } = await createWordPresses(servers);
  const add = (title, status, date = '') =>
    `echo wp_insert_post(['post_type' => 'page', 'post_title' => '${title}', 'post_status' => '${status}', 'post_date' => '${date}']), ' ';`;
  await succeed('pull -d');
  const ids = await staging.php(
    add('Terms', 'publish') + add('Draft', 'draft') + add('Sale', 'publish', '2020-01-01 10:00:00'),
  );
  await local.php(`${add('Offer', 'draft') + add('Mine', 'publish') + add('Sale', 'publish')}
    wp_update_post(['ID' => 1, 'post_title' => 'Retitled', 'post_name' => 'retitled']);`);
  const [terms, draft, sale] = ids.split(' ');
  const lost = `#${terms} "Terms", #${draft} "Draft"`;
  expect(listMessages(await json('push -d -s'))).toEqual([
    `loss: 3 pages would be lost: ${lost}, #${sale} "Sale".`,
  ]);
  // This adapter makes the guids equal.
  configure({ global: { sql_adapter: 'default' } });
  expect(listMessages(await json('push -d -s'))).toEqual([
    expect.stringContaining(lost),
    expect.stringMatching(/^changed: .*Sale/),
  ]);
});

test('losses are found under a prefix with no underscore', async () => {
  const { local, remote, json } = await createSmallShop(servers);
  await remote.sql(addPost('shop_order'));
  for (const { sql } of [local, remote])
    await sql('RENAME TABLE wp_posts TO xYposts, wp_options TO xYoptions');
  expect(listMessages(await json('push -d -s'))).toEqual(['loss: 1 order would be lost: #2.']);
});

test('files that would break the site, or be missed, are risks', async () => {
  const { local, remote, json, run, configure } = await createSmallShop(servers);
  local.write({
    ...fill('index.php wp-content/themes/index.php wp-content/plugins/index.php'),
    'wp-config.php': '<?php // here',
    '.user.ini': `auto_prepend_file = '${local.path}/waf.php'`,
    'notes.php': `<?php // ${local.path}-other`,
  });
  symlinkSync(join(local.path, 'index.php'), join(local.path, 'link.php'));
  remote.write(
    fill(
      'wp-config.php wp-cron.php .well-known/a blog/wp-load.php wp-content/themes/old/style.css wp-content/plugins/hello.php wp-content/themes/index.php',
    ),
  );
  const before = remote.read();
  expect(listMessages(await json('push -wtp -s'))).toEqual([
    expect.stringMatching(/^wp-config: wp-config.php on staging would be replaced/),
    'active-code: 1 theme that may be active would be deleted: old.',
    'active-code: 1 plugin that may be active would be deleted: hello.php.',
    expect.stringMatching(/^foreign-files: .*staging: (\.well-known\/, blog\/|blog\/, \.well-known\/)\. Add/),
    expect.stringMatching(/^source-path: .*staging: (\.user\.ini, link\.php|link\.php, \.user\.ini)\. Add/),
  ]);
  configure({ global: { strict: true }, staging: { database: { port: 1 } } });
  expect([(await run('push -wtp')).exitCode, remote.read()]).toEqual([3, before]);
  expect((await json('push -wtp --no-strict')).risks).toHaveLength(5);
});

test('deleting code is a risk only if the database has it active afterwards', async () => {
  const { local, remote, json, run } = await createSmallShop(servers);
  local.write(fill('wp-content/themes/child/style.css wp-content/plugins/index.php'));
  remote.write(
    fill(
      'wp-content/themes/parent/style.css wp-content/themes/old/style.css wp-content/plugins/shop/main.php wp-content/plugins/idle/idle.php',
    ),
  );
  const expected = [
    'active-code: 1 active theme would be deleted: parent.',
    'active-code: 1 active plugin would be deleted: shop.',
  ];
  expect(listMessages(JSON.parse((await run('push -tpd --strict --json')).stdout))).toEqual(expected);
  await local.sql(
    "UPDATE wp_options SET option_value = IF(option_name = 'active_plugins', 'a:0:{}', 'child')",
  );
  expect(listMessages(await json('push -tpd -s --tables links'))).toEqual(expected);
  expect((await json('push -tpd --strict')).risks).toEqual([]);
});

test('a first pull on a terminal asks before it loses local work', async () => {
  const { local, runOnTerminal } = await createSmallShop(servers);
  await local.sql(addPost('page', 'Draft'));
  const { exitCode, stdout } = await runOnTerminal('pull -d', 'n');
  expect([exitCode, stdout]).toEqual([1, expect.stringContaining('#2 "Draft"')]);
  expect(await local.sql(`${TITLES}; SHOW TABLES`)).toBe('page,page\nwp_links\nwp_options\nwp_posts');
});

test.each(['InnoDB', 'MyISAM'])(
  'a rollback of meta alone leaves newer orders their totals, and names them as a risk (%s)',
  async (engine) => {
    const { local, remote, run, succeed, runOnTerminal } = await createSmallShop(servers, 'pull -d');
    await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text) ENGINE=${engine};
    INSERT INTO wp_postmeta VALUES (1, 1, 'colour', 'old')`);
    await succeed('pull -d');
    await local.sql("UPDATE wp_postmeta SET meta_value = 'new'");
    await succeed('push -d');
    const order = (total) =>
      remote.sql(
        `${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (NULL, LAST_INSERT_ID(), '_order_total', ${total})`,
      );
    await order(30);
    const refused = await run('rollback -e staging --strict');
    expect([refused.exitCode, refused.stdout]).toEqual([
      3,
      expect.stringMatching(/1 order placed.*#2.*--exclude-tables wp_postmeta/s),
    ]);
    await runOnTerminal(
      'rollback -e staging',
      () =>
        order(40)
          .then(() => remote.sql("UPDATE wp_postmeta SET meta_value = 31 WHERE meta_value = '30'"))
          .then(() => 'y'),
      'y',
    );
    expect(await remote.sql('SELECT meta_value FROM wp_postmeta ORDER BY meta_id')).toBe('old\n31\n40');
  },
);

test("an order that came in a push's last moment does not stop its rollback", async () => {
  const { local, remote, succeed, shim } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    INSERT INTO wp_postmeta SELECT seq, 1, 'price', 10 FROM seq_1_to_5000; ${addPost('shop_order')}`);
  await succeed('pull -d');
  await local.sql('UPDATE wp_postmeta SET meta_value = 1 WHERE meta_id = 1');
  local.write({ 'wp-content/themes/a': '' });
  const addMeta = "INSERT INTO wp_postmeta VALUES (NULL, 2, 'paid', 1)";
  const late = `mariadb --no-defaults -S ${servers.mariadb.socket} -uroot ${remote.database.name} -e "${addMeta}"`;
  await succeed('push -td', {
    env: shim('rsync', `case "$*" in *--files-from*) ${late};; esac; exec rsync "$@"`),
  });
  await remote.sql(`${addMeta}; UPDATE wp_posts SET post_status = 'wc-completed' WHERE ID = 2`);
  await succeed('rollback -e staging');
  expect(await remote.sql("SELECT SUM(meta_value) FROM wp_postmeta WHERE meta_key = 'price'")).toBe('50000');
});

test("a rollback of meta alone takes back the run's edits of an order, and leaves those made since", async () => {
  const { local, remote, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    ${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (1, 1, 'price', 'old'), (2, 2, 'total', 'old'), (3, 2, 'invoice', 'old'), (4, 2, 'hold', 'old')`);
  await succeed('pull -d');
  await local.sql(
    "UPDATE wp_postmeta SET meta_value = 'pushed' WHERE meta_id IN (1, 3); INSERT INTO wp_postmeta VALUES (NULL, 2, 'exported', 'pushed')",
  );
  await succeed('push -d');
  await remote.sql(`UPDATE wp_postmeta SET meta_value = 'since' WHERE meta_id < 3; DELETE FROM wp_postmeta WHERE meta_id = 4;
    INSERT INTO wp_postmeta VALUES (NULL, 2, 'tracking', 'since')`);
  await succeed('rollback -e staging --strict');
  expect(
    await remote.sql("SELECT GROUP_CONCAT(meta_key, ' ', meta_value ORDER BY meta_id) FROM wp_postmeta"),
  ).toBe('price old,total since,invoice old,tracking since');
});

test.each([
  ['push -d --tables postmeta', '', 'old,first,30'],
  ['push -d', ' --exclude-tables wp_posts', 'old,first,sku,30,hat'],
])(
  'after %s, a rollback%s leaves newer posts their meta, and an order no key twice',
  async (push, flags, expected) => {
    const { local, remote, succeed } = await createSmallShop(servers, 'pull -d');
    await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    ${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (1, 1, 'price', 'old'), (2, 2, 'tracking', 'first')`);
    await succeed('pull -d');
    await local.sql(`UPDATE wp_postmeta SET meta_value = 'new'; DELETE FROM wp_postmeta WHERE meta_id = 2;
    INSERT INTO wp_posts (ID, post_type) VALUES (9, 'product'); INSERT INTO wp_postmeta VALUES (NULL, 9, 'name', 'hat')`);
    if (flags) await remote.sql("INSERT INTO wp_postmeta VALUES (3, 1, 'sku', 'sku')");
    await succeed(push);
    await remote.sql(`INSERT INTO wp_postmeta VALUES (NULL, 2, 'tracking', 'second');
    ${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (NULL, LAST_INSERT_ID(), 'total', 30)`);
    expect((await succeed(`rollback -e staging${flags}`)).stderr).toContain('2 orders placed');
    expect(await remote.sql('SELECT GROUP_CONCAT(meta_value ORDER BY meta_id) FROM wp_postmeta')).toBe(
      expected,
    );
  },
);

test.each([
  ['--tables postmeta', 'wp_postmeta is written without wp_posts, so 1 order (#2) would'],
  ['--tables postmeta --no-backup', 'wp_postmeta is written without wp_posts'],
  ['--exclude-tables posts,postmeta', 'wp_woocommerce_order_items is written without wp_posts'],
])("a push with %s, which would give an order a test order's parts, is a risk", async (flags, message) => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    CREATE TABLE wp_woocommerce_order_items (order_item_id int PRIMARY KEY, order_id int)`);
  await succeed('pull -d');
  for (const [site, total] of [
    [remote, 30],
    [local, 1],
  ])
    await site.sql(`${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (NULL, 2, '_order_total', 5), (NULL, 2, '_transaction_id', ${total});
      INSERT INTO wp_woocommerce_order_items VALUES (${total}, 2)`);
  const { exitCode, stdout } = await run(`push -d --strict ${flags}`);
  expect([exitCode, stdout]).toEqual([3, expect.stringContaining(message)]);
});

test.each([
  ['push', 'remote', 'postmeta', '2 posts (#2, #3)'],
  ['pull', 'local', 'postmeta', '2 posts (#2, #3)'],
  ['push', 'remote', 'term_relationships', '1 post (#3)'],
])(
  'a %s without posts, which would take from what %s has changed or added in %s, is a risk',
  async (verb, side, table, harmed) => {
    const project = await createSmallShop(servers, 'pull -d');
    const [destination, source] = side === 'remote' ? ['remote', 'local'] : ['local', 'remote'];
    await project.remote
      .sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
      CREATE TABLE wp_term_relationships (object_id bigint, term_taxonomy_id bigint, term_order int, PRIMARY KEY (object_id, term_taxonomy_id));
      ${addPost('product')} INSERT INTO wp_postmeta VALUES (1, 1, 'note', 'old'), (2, 2, '_price', 10);
      INSERT INTO wp_term_relationships VALUES (1, 1, 0)`);
    await project.succeed('pull -d');
    const command = `${verb} -d --strict --tables ${table}`;
    await project[source].sql(`UPDATE wp_postmeta SET meta_value = 'new' WHERE meta_id = 1;
      UPDATE wp_term_relationships SET term_taxonomy_id = 2`);
    await project.succeed(command);

    await project[destination]
      .sql(`UPDATE wp_postmeta SET meta_value = 12 WHERE meta_id = 2; ${addPost('product')}
      INSERT INTO wp_postmeta VALUES (NULL, 3, '_price', 5); INSERT INTO wp_term_relationships VALUES (3, 7, 0)`);
    const { exitCode, stdout } = await project.run(command);
    expect([exitCode, stdout]).toEqual([
      3,
      expect.stringContaining(`wp_${table} is written without wp_posts, so ${harmed} would`),
    ]);
  },
);

test('a push without posts, which would leave a post with no meta, is a risk', async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    INSERT INTO wp_postmeta VALUES (1, 1, '_price', 10), (2, 44, 'orphan', '')`);
  await succeed('pull -d');
  await local.sql('DELETE FROM wp_posts; DELETE FROM wp_postmeta');
  const { exitCode, stdout } = await run('push -d --strict --exclude-tables posts');
  expect([exitCode, stdout]).toEqual([3, expect.stringContaining('so 1 post (#1) would')]);
});

const COMMENTS =
  'CREATE TABLE wp_comments (comment_ID bigint AUTO_INCREMENT PRIMARY KEY, comment_post_ID bigint, comment_type text, comment_date_gmt datetime);';
const addNote = (order) => `INSERT INTO wp_comments VALUES (NULL, ${order}, 'order_note', NOW());`;

test('the notes of an order that stays are a loss of their own', async () => {
  const { remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql(COMMENTS + addPost('shop_order') + addNote(2));
  await succeed('pull -d');
  await remote.sql(addNote(2) + addPost('shop_order') + addNote(3));
  const { exitCode, stdout } = await run('push -d --strict --json');
  expect([exitCode, listMessages(JSON.parse(stdout))]).toEqual([
    3,
    ['loss: 1 order would be lost: #3.', 'loss: 1 order note would be lost: #2 of order #2.'],
  ]);
});

test.each([
  ['--strict', 3, 'so 1 order (#2) would', '30'],
  ['--no-strict', 0, 'Lost:     what wp_postmeta held of 1 order: #2', ''],
])('an order that arrives during a push of meta alone is named (%s)', async (flag, code, text, total) => {
  const { local, remote, run, succeed, shim } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text);
    INSERT INTO wp_postmeta VALUES (1, 1, 'colour', 'old')`);
  await succeed('pull -d');
  await local.sql("UPDATE wp_postmeta SET meta_value = 'new'");
  local.write({ 'wp-content/themes/a': '' });
  const order = `${addPost('shop_order')} INSERT INTO wp_postmeta VALUES (NULL, 2, '_order_total', 30)`;
  const late = `mariadb --no-defaults -S ${servers.mariadb.socket} -uroot ${remote.database.name} -e "${order}"`;
  const { exitCode, stdout } = await run(`push -td --tables postmeta ${flag}`, {
    env: shim('rsync', `case "$*" in *--files-from*) ${late};; esac; exec rsync "$@"`),
  });
  expect([exitCode, stdout]).toEqual([code, expect.stringContaining(text)]);
  expect(await remote.sql('SELECT meta_value FROM wp_postmeta WHERE post_id = 2')).toBe(total);
});

test("a rollback of links to terms is a risk only where it takes a newer post's", async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql(`CREATE TABLE wp_term_relationships (object_id bigint, term_taxonomy_id bigint, term_order int, PRIMARY KEY (object_id, term_taxonomy_id));
    INSERT INTO wp_term_relationships VALUES (1, 1, 0)`);
  await succeed('pull -d');
  await local.sql('INSERT INTO wp_term_relationships VALUES (1, 2, 0)');
  await succeed('push -d');
  await succeed('rollback -e staging --strict --simulate');
  await remote.sql(`${addPost('product')} INSERT INTO wp_term_relationships VALUES (2, 7, 0)`);
  const { exitCode, stdout } = await run('rollback -e staging --strict');
  expect([exitCode, stdout]).toEqual([
    3,
    expect.stringMatching(/so 1 post \(#2\) would.*--exclude-tables wp_term_relationships/),
  ]);
});
