import { existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { createProject, useServers } from '../helpers/project.js';
import { createSafeShop, readAll, SAFE } from '../helpers/safe-shop.js';

const servers = useServers();

const readOption = async (site, name) =>
  JSON.parse(await site.php(`echo json_encode(get_option('${name}'));`));

test('no planted name reaches the wire, the store or the copy, and a repeat moves nothing', async () => {
  const { local, remote, succeed, json, run, findLeaks, configure } = await createSafeShop(servers, SAFE);
  const before = await remote.describe();
  const { stderr } = await succeed('pull -d');
  expect(stderr).toContain('These look personal, and are not masked: wp_bookings.guest_phone.');
  expect(await json('pull -d')).toMatchObject({ run: null, database: { changedTables: 0 } });
  expect((await run('status -d')).exitCode).toBe(0);
  await succeed('pull -d --full');
  expect(await findLeaks()).toEqual([]);
  expect(await remote.describe()).toBe(before);

  expect(
    await local.php(`$u = get_userdata(2); echo json_encode([$u->user_login, $u->user_email, $u->first_name, $u->billing_country, $u->colour, $u->roles,
      is_wp_error(wp_authenticate('masked2', 'x')), wp_authenticate('admin', 'sandbox')->user_email]);`),
  ).toBe('["masked2","user2@masked.invalid","First2","DE","red",["subscriber"],true,"admin@example.test"]');
  expect(
    (await local.sql('SELECT meta_value FROM wp_postmeta WHERE post_id IN (50, 52) ORDER BY meta_id')).split(
      '\n',
    ),
  ).toEqual([
    ...['First50', 'order50@masked.invalid', 'DE', '', 'masked-50', '2001:db8::32', '30.00'],
    ...['order50@masked.invalid', 'a:0:{}', 'Fragile', 'help@shop.test'],
  ]);
  expect(await local.sql('SELECT email, name, born, list FROM wp_newsletter ORDER BY id')).toBe(
    'row1@masked.invalid\t1\t1970-01-01\tCaffè\nrow2@masked.invalid\tNULL\t1970-01-01\tTea',
  );
  expect(await local.sql('SELECT COUNT(DISTINCT ip) FROM wp_votes; SELECT COUNT(*) FROM wp_blocked')).toBe(
    '2\n2',
  );

  // The search finds what is there.
  configure(undefined);
  await succeed('pull -d');
  expect(new Set((await findLeaks()).map((leak) => leak.split(':')[0]))).toEqual(
    new Set(['database', 'store', 'wire']),
  );
  await succeed('push -d');
});

test('a quiet copy sends nothing, and takes no money', async () => {
  const { local, remote, succeed } = await createSafeShop(servers, { quiet: true });
  await succeed('pull -d');
  expect(
    await local.sql('SELECT status FROM wp_wc_webhooks; SELECT status FROM wp_actionscheduler_actions'),
  ).toBe('paused\ndisabled\ncanceled\ncomplete');
  expect(await readOption(local, 'woocommerce_stripe_settings')).toEqual({
    ...{
      enabled: 'yes',
      title: 'Càrd {"a":"b"}',
      testmode: 'yes',
      secret_key: '',
      test_secret_key: 'sk_test_1',
    },
    ...{ saved_token: 'yes', more: { webhook_secret: '', size: 3 }, credentials: [] },
  });
  const names = [
    'woocommerce_acme_settings',
    'woocommerce_bacs_settings',
    'blog_public',
    'mollie-payments-for-woocommerce_live_api_key',
    'mollie-payments-for-woocommerce_test_mode_enabled',
  ];
  expect(await Promise.all(names.map((name) => readOption(local, name)))).toEqual([
    { enabled: 'no', api_password: '' },
    { enabled: 'yes', title: 'Bank' },
    ...['0', '', 'yes'],
  ]);
  expect(await local.sql('SELECT user_login FROM wp_users WHERE ID = 2')).toBe('plant');

  const log = `${dirname(local.path)}/mail.log`;
  await local.php(`ini_set('error_log', '${log}'); wp_mail('a@shop.test', 'Hello', 'Text');`);
  const [, file] = /caught mail in (.*)/.exec(readFileSync(log, 'utf8'));
  expect(readFileSync(file, 'utf8')).toBe('To: a@shop.test\nSubject: Hello\n\nText\n');
  rmSync(dirname(file), { recursive: true });

  const catcher = 'wp-content/mu-plugins/wordmove-safe-copy.php';
  local.write({ 'wp-content/mu-plugins/a.php': '' });
  await succeed('push -m');
  await succeed('pull -m');
  expect([remote, local].map(({ path }) => existsSync(`${path}/${catcher}`))).toEqual([false, true]);
  await local.sql("DELETE FROM wp_options WHERE option_name = 'wordmove_safe_copy'");
  expect(await local.php("echo (new ReflectionFunction('wp_mail'))->getFileName();")).toMatch(
    /pluggable\.php$/,
  );
});

test('omit leaves rows at the source, with what hangs on them', async () => {
  const { local, succeed, run } = await createSafeShop(servers, {
    omit: ['revisions', 'spam', 'transients', 'orders'],
  });
  await succeed('pull -d');
  const selects = [
    'GROUP_CONCAT(ID ORDER BY ID) FROM wp_posts WHERE ID >= 50',
    'GROUP_CONCAT(DISTINCT post_id) FROM wp_postmeta WHERE post_id >= 50',
    'GROUP_CONCAT(comment_ID ORDER BY comment_ID) FROM wp_comments',
    'GROUP_CONCAT(DISTINCT comment_id) FROM wp_commentmeta',
    "COUNT(*) FROM wp_options WHERE option_name LIKE '%transient%'",
    ...[
      'wc_orders',
      'wc_order_addresses',
      'wc_orders_meta',
      'woocommerce_order_items',
      'wc_customer_lookup',
    ].map((name) => `COUNT(*) FROM wp_${name}`),
  ];
  expect((await local.sql(selects.map((one) => `SELECT ${one};`).join(''))).split('\n')).toEqual([
    ...['52,53,54,56', '52,53,54,999', '1,10', '10', '0', '0', '0', '0', '0', '1'],
  ]);
  expect((await run('status -d')).exitCode).toBe(0);
});

test('a safe copy does not replace a real site unless forced, even with the key gone', async () => {
  const { folder, remote, succeed, run, configure } = await createSafeShop(servers, true);
  await succeed('pull -d');
  await succeed(`db export ${folder}/all.sql`);
  await succeed(`db export --tables users ${folder}/users.sql`);
  configure(undefined);
  await succeed('pull -d --tables options');
  const before = await remote.describe();
  for (const command of [
    'push -d',
    `db import -e staging ${folder}/all.sql`,
    `db import -e staging ${folder}/users.sql`,
  ]) {
    const { exitCode, stderr } = await run(command);
    expect([exitCode, stderr]).toEqual([1, expect.stringMatching(/is a safe copy \(masked.*--force/s)]);
  }
  expect(await remote.describe()).toBe(before);
  await succeed('push -d --force');
  expect(await remote.sql('SELECT user_login FROM wp_users WHERE ID = 2')).toBe('masked2');
});

test('an import, and a push, into a safe copy land as a pull does', async () => {
  const safe = { ...SAFE, omit: ['revisions', 'spam'] };
  const { folder, local, remote, succeed, run, configure, findLeaks, forget } = await createSafeShop(
    servers,
    safe,
  );
  await remote.sql(
    `CREATE TABLE wp_audit (login text); CREATE TRIGGER audit AFTER UPDATE ON wp_users FOR EACH ROW INSERT INTO wp_audit VALUES (OLD.user_login)`,
  );
  await succeed(`db export -e staging ${folder}/real.sql`);
  forget();
  await succeed('pull -d');
  const read = async () =>
    (await readAll(local))
      .split('\n')
      .filter((row) => !row.includes('wordmove_safe_copy'))
      .sort();
  const pulled = await read();
  await succeed(`db import ${folder}/real.sql --simulate`);
  await succeed(`db import ${folder}/real.sql`);
  expect([await read(), await findLeaks()]).toEqual([pulled, []]);

  configure(undefined);
  await succeed('pull -d');
  configure(undefined, { safe_copy: safe });
  await succeed('push -d');
  expect((await findLeaks(remote)).filter((leak) => leak.startsWith('database'))).toEqual([]);
  expect([
    (await run('status -d')).exitCode,
    existsSync(`${remote.path}/wp-content/mu-plugins/wordmove-safe-copy.php`),
  ]).toEqual([0, true]);
});

test.each([
  [{ anonymise: true }, 'local.safe_copy.anonymise: is unknown'],
  [{ omit: ['drafts'] }, 'can only hold revisions, spam, transients, orders'],
  [{ columns: { 'newsletter.mail': 'email' } }, 'wp_newsletter has no such column'],
  [{ columns: { 'newsleter.email': 'email' } }, 'Did you mean wp_newsletter.email?'],
  [{ columns: { 'newsletter.id': 'text' } }, "which is the table's id"],
])('a slip in safe_copy stops the pull: %j', async (safeCopy, message) => {
  const { local, remote, run } = await createProject(servers, { local: { safe_copy: safeCopy } });
  await remote.sql(
    "CREATE TABLE wp_newsletter (id int PRIMARY KEY, email text); INSERT INTO wp_newsletter VALUES (1, 'a')",
  );
  const { exitCode, stderr } = await run('pull -d');
  expect([exitCode, stderr, await local.sql('SHOW TABLES')]).toEqual([
    2,
    expect.stringContaining(message),
    '',
  ]);
});

test('options update takes no quieted value from a copy, and status advises no push of it', async () => {
  const { local, succeed, run } = await createSafeShop(servers, true);
  await succeed('options update -e staging blogname blog_public woocommerce_stripe_settings');
  await succeed('pull -d');
  await local.php("update_option('blogname', 'New');");
  expect((await succeed('options update')).stderr).toMatch(/blog_public, woocommerce_stripe_settings/);
  const { drift } = JSON.parse((await run('options verify -e staging --json')).stdout);
  expect(drift.map(({ path }) => path)).toEqual(['blogname']);
  const { stdout } = await run('status -d');
  expect([/Next/.test(stdout), stdout]).toEqual([false, expect.stringContaining('safe copy')]);
});

test('some tables pulled from a safe copy make a safe copy, and a forced push silences no live site', async () => {
  const { local, remote, succeed, run, configure } = await createSafeShop(servers, undefined);
  const catcher = ({ path }) => existsSync(`${path}/wp-content/mu-plugins/wordmove-safe-copy.php`);
  await succeed('pull -d');
  configure(undefined, { safe_copy: true });
  await succeed('push -d');
  rmSync(`${remote.path}/wp-content/mu-plugins`, { recursive: true });
  await succeed('pull -d --tables posts,postmeta');
  configure(undefined);
  expect([(await run('push -d')).stderr, catcher(local)]).toEqual([
    expect.stringContaining('is a safe copy'),
    true,
  ]);
  await remote.sql("DELETE FROM wp_options WHERE option_name = 'wordmove_safe_copy'");
  await succeed('push -d --force --tables newsletter');
  expect([(await readAll(remote)).includes('wordmove_safe_copy'), catcher(remote)]).toEqual([false, false]);
});

test('the mark says no more than is so after a move of some tables', async () => {
  const { remote, succeed, configure } = await createSafeShop(servers, undefined);
  const readMark = () =>
    remote.sql("SELECT option_value FROM wp_options WHERE option_name = 'wordmove_safe_copy'");
  await succeed('pull -d');
  configure(undefined, { safe_copy: true });
  expect((await succeed('push -d --tables posts,postmeta')).stderr).toContain('stay as they are');
  expect((await succeed('pull -d --simulate')).stderr).toContain('only in some tables');
  await succeed('push -d');
  expect((await succeed('pull -d --simulate')).stderr).not.toContain('only in some tables');
  configure(undefined);
  expect((await succeed('push -d --exclude-tables users')).stderr).toContain('marked as a safe copy');
  expect(JSON.parse(await readMark())).toMatchObject({ anonymize: true, quiet: false });
  await succeed('push -d');
  expect(await readMark()).toBe('');
});

test('masks keep a mark wherever they stay or are forced to', async () => {
  const { remote, succeed, run, configure } = await createSafeShop(servers, SAFE);
  await succeed('pull -d');
  await succeed('push -d --force --tables users');
  const mark = await remote.sql(
    "SELECT option_value FROM wp_options WHERE option_name = 'wordmove_safe_copy'",
  );
  expect(JSON.parse(mark || '{}')).toMatchObject({ anonymize: true, quiet: false });
  await remote.sql("DELETE FROM wp_options WHERE option_name = 'wordmove_safe_copy'");
  configure(undefined);
  await succeed('pull -d --exclude-tables newsletter');
  expect((await run('push -d')).stderr).toContain('is a safe copy');
});

test('a table without an id is masked whatever its source is marked as, and only once', async () => {
  const { local, remote, succeed, configure } = await createSafeShop(servers, SAFE);
  const read = (site) => site.sql('SELECT * FROM wp_blocked ORDER BY 1; SELECT * FROM wp_votes ORDER BY 1');
  await succeed('pull -d');
  const masked = await read(local);
  configure(SAFE, { safe_copy: SAFE });
  await succeed('push -d');
  expect(await read(remote)).toBe(masked);
  await remote.sql("INSERT INTO wp_blocked VALUES ('plant3@spam.test', 'Spam')");
  await succeed('pull -d');
  expect(await read(local)).not.toContain('plant');
});

test('a table that the movefile always leaves out does not keep a mark', async () => {
  const { succeed, configure } = await createSafeShop(servers, true);
  await succeed('pull -d');
  configure(undefined, { database: { exclude_tables: ['bookings'] } });
  await succeed('pull -d');
  expect((await succeed('push -d')).stderr).not.toContain('safe copy');
});
