import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createProject, createWordPresses, openSession, useServers } from '../helpers/project.js';

const servers = useServers();

test('work done in real WordPress joins a site that kept taking orders, and can be taken back', async () => {
  const { local, staging, remote, succeed, json, configure } = await createWordPresses(servers, {
    prefix: 'live_',
  });
  configure({ staging: { forbid: { push: { db: true } }, allow: ['merge'] } });
  await staging.php(
    "update_option('shop', ['a' => 1, 'b' => 1]); update_option('active_plugins', ['old/old.php']);",
  );
  const writer = await openSession(servers, remote.database.name, 'DO 0');
  writer.stdin.write(
    "DELIMITER //\nFOR i IN 1..3000 DO INSERT IGNORE INTO live_posts (post_type, post_title) VALUES ('shop_order', i); DO SLEEP(0.01); END FOR//\n",
  );
  await succeed('branch');

  const id = await local.php(`wp_set_current_user(1);
    $image = wp_insert_attachment(['post_title' => 'Logo', 'guid' => home_url('/logo.png')], 'logo.png');
    $page = wp_insert_post(['post_type' => 'page', 'post_title' => 'Offer', 'post_status' => 'publish', 'post_content' => home_url('/offer')]);
    update_post_meta($page, 'builder', wp_slash(json_encode(['image' => $image])));
    wp_update_nav_menu_item(wp_create_nav_menu('Main'), 0, ['menu-item-object-id' => $page, 'menu-item-object' => 'page', 'menu-item-type' => 'post_type', 'menu-item-status' => 'publish']);
    wp_set_post_categories(wp_insert_post(['post_title' => 'Local', 'post_status' => 'publish']), [1, wp_insert_term('News', 'category')['term_id']]);
    wp_update_post(['ID' => 1, 'post_title' => 'Retitled']); wp_delete_post(2, true); set_transient('noise', 1);
    wp_insert_post(['post_status' => 'auto-draft', 'post_title' => 'noise']);
    update_option('shop', ['a' => 2, 'b' => 1]); update_option('active_plugins', ['here/here.php']); update_option('widget_text', [2 => ['text' => 'Hi']]);
    $wpdb->query('CREATE TABLE wp_forms (id INT AUTO_INCREMENT PRIMARY KEY, page INT)'); $wpdb->insert('wp_forms', ['page' => $page]);
    echo $page;`);
  await staging.php(`wp_insert_post(['post_title' => 'Live', 'post_status' => 'publish', 'post_category' => [1]]); wp_update_post(['ID' => 1, 'post_excerpt' => 'Theirs']);
    wp_insert_comment(['comment_post_ID' => 1, 'comment_content' => 'Live']);
    update_option('shop', ['a' => 1, 'b' => 3]); update_option('active_plugins', ['old/old.php', 'there/there.php']);`);
  const look = () =>
    staging
      .php(
        `$first = get_post(1); echo json_encode([$first->post_title, $first->post_excerpt, (int) $first->comment_count, get_option('shop'), get_option('active_plugins'),
    get_term(1)->count, get_post(2) !== null, get_transient('noise'), $wpdb->get_var("SHOW TABLES LIKE 'live_forms'")]);`,
      )
      .then(JSON.parse);
  const before = await look();

  expect((await json('merge -s')).changes).toContainEqual({
    kind: 'add',
    table: 'live_posts',
    subject: `page "Offer" (${id})`,
  });
  expect((await succeed('merge')).stderr).toContain(
    'Not sent, as missing from the local uploads or excluded: logo.png',
  );

  const merged = [
    'Retitled',
    'Theirs',
    2,
    { a: 2, b: 3 },
    ['here/here.php', 'there/there.php'],
    3,
    false,
    false,
    'live_forms',
  ];
  expect(await look()).toEqual(merged);
  const made = `echo get_post(${id})->post_content, get_post(json_decode(get_post_meta(${id}, 'builder', true))->image)->post_title, wp_get_nav_menu_items('Main')[0]->title, get_term_by('slug', 'news', 'category')->count, get_option('widget_text')[2]['text'];`;
  expect(await staging.php(made)).toBe(`${staging.vhost}/offerLogoOffer1Hi`);
  expect((await json('merge')).run).toBeNull();
  await succeed('rollback -e staging');
  expect(await look()).toEqual(before);
  await succeed('merge');
  expect(await look()).toEqual(merged);
  expect(
    await remote.sql("SELECT COUNT(*) = MAX(post_title + 0) FROM live_posts WHERE post_type = 'shop_order'"),
  ).toBe('1');
});

const SITE = `CREATE TABLE wp_posts (ID BIGINT AUTO_INCREMENT PRIMARY KEY, post_type TEXT, post_title TEXT, post_name TEXT, post_status TEXT, post_modified INT);
CREATE TABLE wp_postmeta (meta_id BIGINT AUTO_INCREMENT PRIMARY KEY, post_id BIGINT, meta_key VARCHAR(99), meta_value TEXT);
CREATE TABLE wp_options (option_id BIGINT AUTO_INCREMENT PRIMARY KEY, option_name VARCHAR(99) UNIQUE, option_value TEXT);
CREATE TABLE wp_codes (id TINYINT AUTO_INCREMENT PRIMARY KEY, code VARCHAR(9) UNIQUE);
INSERT INTO wp_posts SELECT seq, 'page', CONCAT('Page ', seq), seq, 'publish', 0 FROM seq_1_to_40;
INSERT INTO wp_postmeta SELECT seq, seq, 'k', 'v' FROM seq_1_to_40; INSERT INTO wp_options VALUES (1, 'shop', 'a:1:{s:3:"tax";i:1;}')`;

async function createBranch(changes) {
  const project = await createProject(servers, changes);
  await project.remote.sql(SITE);
  await project.succeed('branch');
  return project;
}

describe('conflicts', () => {
  const title = (text) =>
    `UPDATE wp_posts SET post_title = '${text}', post_modified = LENGTH('${text}') WHERE ID = 1`;
  const tax = (rate) => `UPDATE wp_options SET option_value = 'a:1:{s:3:"tax";i:${rate};}'`;
  const remove = 'DELETE FROM wp_posts WHERE ID = 1; DELETE FROM wp_postmeta WHERE post_id = 1';
  const attach = "INSERT INTO wp_postmeta VALUES (NULL, 1, 'new', 'v')";
  const page = (text) => `INSERT INTO wp_posts VALUES (NULL, 'page', '${text}', 'offer', 'publish', 0)`;
  const family =
    'SELECT COUNT(*) + (SELECT COUNT(*) FROM wp_postmeta WHERE post_id = 1) FROM wp_posts WHERE ID = 1';

  test.each([
    [
      'one value',
      title('Ours'),
      title('Theirs'),
      /"Ours" \(1\), post_title\n +base: +Page 1\n +local: +Ours\n +remote: Theirs/,
      'local',
      'SELECT post_title FROM wp_posts WHERE ID = 1',
      'Ours',
    ],
    [
      'a key of an option',
      tax(2),
      tax(3),
      /option shop > tax/,
      'remote',
      'SELECT option_value FROM wp_options',
      'a:1:{s:3:"tax";i:3;}',
    ],
    ['deleted here, attached to there', remove, attach, /local: +deleted/, 'remote', family, '3'],
    ['deleted there, attached to here', attach, remove, /remote: deleted/, 'local', family, '3'],
    [
      'a slug',
      page('Ours'),
      page('Theirs'),
      /slug is taken/,
      'local',
      'SELECT post_title, post_name FROM wp_posts WHERE ID > 40 ORDER BY ID',
      'Ours\toffer\nTheirs\toffer-2',
    ],
    [
      'a unique key',
      "INSERT INTO wp_codes VALUES (NULL, 'a')",
      "INSERT INTO wp_codes VALUES (NULL, 'A')",
      /code is taken/,
      'remote',
      'SELECT code FROM wp_codes',
      'A',
    ],
  ])('%s', async (_, ours, theirs, shown, side, select, expected) => {
    const { local, remote, run, succeed } = await createBranch();
    await Promise.all([
      local.sql(`${ours}; UPDATE wp_posts SET post_title = 'Also' WHERE ID = 2`),
      remote.sql(theirs),
    ]);
    const before = await remote.describe();
    const { exitCode, stdout } = await run('merge');
    expect([exitCode, stdout, await remote.describe()]).toEqual([3, expect.stringMatching(shown), before]);
    expect((await succeed(`merge --prefer ${side}`)).stderr).toContain(`kept:   ${side}`);
    expect(await remote.sql(`${select}; SELECT post_title FROM wp_posts WHERE ID = 2`)).toBe(
      `${expected}\nAlso`,
    );
  });

  test('an id is never overwritten, and a changed structure is refused by name', async () => {
    const { local, remote, run } = await createBranch();
    await local.sql(page('Ours'));
    await remote.sql("INSERT INTO wp_posts VALUES (41, 'shop_order', 'Order', '', '', 0)");
    expect([
      (await run('merge --prefer local')).exitCode,
      await remote.sql('SELECT post_title FROM wp_posts WHERE ID = 41'),
    ]).toEqual([3, 'Order']);
    await remote.sql('ALTER TABLE wp_codes ADD more INT');
    expect((await run('merge')).stderr).toMatch(/structure .*: wp_codes/);
  });

  test('are asked on a terminal, and a row that changes after the plan is not overwritten', async () => {
    const { local, remote, runOnTerminal } = await createBranch();
    await Promise.all([local.sql(`${title('Ours')}; ${tax(2)}`), remote.sql(title('Theirs'))]);
    const { exitCode, stdout } = await runOnTerminal(
      'merge',
      'l',
      () => remote.sql(tax(9)).then(() => 'y'),
      'r',
    );
    expect([
      exitCode,
      await remote.sql('SELECT post_title FROM wp_posts WHERE ID = 1; SELECT option_value FROM wp_options'),
    ]).toEqual([0, 'Ours\na:1:{s:3:"tax";i:9;}']);
    expect(stdout.match(/Conflict in wp_posts/g)).toHaveLength(1);
  });
});

test('branch asks first, and a no changes neither site', async () => {
  const { local, remote, runOnTerminal } = await createProject(servers);
  await remote.sql('CREATE TABLE a (id INT AUTO_INCREMENT PRIMARY KEY); INSERT INTO a VALUES (1)');
  const before = await remote.sql('SHOW CREATE TABLE a');
  expect((await runOnTerminal('branch', 'n')).exitCode).toBe(1);
  expect([await local.describe(), await remote.sql('SHOW CREATE TABLE a')]).toEqual(['', before]);
  expect((await runOnTerminal('branch', 'y')).exitCode).toBe(0);
  expect(await remote.sql('SHOW CREATE TABLE a')).toContain('AUTO_INCREMENT=10002');
});

test('random edits that do not overlap all survive, over two branches, narrowed and repeated merges', async () => {
  const first = await createBranch();
  const second = await createProject(servers, {
    staging: { database: first.remote.database, wordpress_path: first.remote.path },
  });
  await second.succeed('branch --reserve 500');
  const expected = (await createProject(servers)).local;
  await expected.sql(SITE);
  const sides = [first.local, second.local, first.remote];
  const edit = fc.tuple(fc.nat(2), fc.nat(12), fc.nat(5), fc.nat(99));
  let serial = 0;

  for (const edits of fc.sample(fc.array(edit, { minLength: 25, maxLength: 25 }), { seed: 1, numRuns: 2 })) {
    for (const [side, row, kind, value] of edits) {
      const id = 1 + row * 3 + side;
      const sql = [
        `UPDATE wp_posts SET post_title = '${value}' WHERE ID = ${id}`,
        `UPDATE wp_postmeta SET meta_value = '${value}' WHERE post_id = ${id}`,
        `INSERT INTO wp_postmeta SELECT NULL, ID, 'k', '${value}' FROM wp_posts WHERE ID = ${id}`,
        `DELETE FROM wp_posts WHERE ID = ${id}; DELETE FROM wp_postmeta WHERE post_id = ${id}`,
        `INSERT INTO wp_posts VALUES (NULL, 'post', '${value}', 'new-${++serial}', 'publish', 0); INSERT INTO wp_postmeta VALUES (NULL, LAST_INSERT_ID(), 'k', '${value}')`,
        `REPLACE INTO wp_options (option_name, option_value) VALUES ('o${id}', '${value}')`,
      ][kind];
      await Promise.all([sides[side].sql(sql), expected.sql(sql)]);
    }
    await first.succeed('merge --post-types post');
    for (const developer of [second, first]) await developer.succeed('merge');
    const read =
      'SELECT post_name, post_title, meta_value FROM wp_posts LEFT JOIN wp_postmeta ON ID = post_id ORDER BY 1, 3; SELECT option_name, option_value FROM wp_options ORDER BY 1';
    expect(await first.remote.sql(read)).toBe(await expected.sql(read));
  }
});

test('a pull over unmerged work warns and ends the branch, its rollback resumes it, and forbid blocks a new one', async () => {
  const { local, configure, run, succeed } = await createBranch();
  await local.sql("UPDATE wp_posts SET post_title = 'Work'");
  expect((await succeed('pull -d')).stderr).toMatch(/unmerged work \(40 changes\)[^]*ends the branch/);
  expect((await run('merge')).stderr).toContain('There is no branch');
  await succeed('rollback');
  expect(JSON.parse((await succeed('merge -s --json')).stdout).changes).toHaveLength(40);
  await succeed('rollback');
  expect((await run('merge')).stderr).toContain('There is no branch');
  configure({ staging: { forbid: { push: { db: true } } } });
  expect((await run('branch')).stderr).toContain('allow: [merge]');
});

test('a run-once hook runs until it has succeeded, and then no more', async () => {
  const hooks = {
    push: {
      after: [{ command: 'echo x >> ran; test -e ready', where: 'remote', once: 'migrate', raise: false }],
    },
  };
  const { local, remote, succeed } = await createProject(servers, { staging: { hooks } });
  await local.sql(SITE);
  await succeed('push -d');
  remote.write({ ready: '' });
  for (const flag of ['-t', '-d', '-t']) await succeed(`push ${flag}`);
  expect(remote.read().ran).toBe('x\nx\n');
});
