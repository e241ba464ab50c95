import { expect, test } from 'vitest';
import { useServers } from '../helpers/project.js';
import { createSafeShop, readAll, SAFE } from '../helpers/safe-shop.js';

const servers = useServers();

test('a merge from a safe copy sends the work, and none of the masks', async () => {
  const { local, remote, staging, succeed, run, json, findLeaks } = await createSafeShop(servers, {
    ...SAFE,
    omit: ['revisions', 'transients'],
  });
  await remote.sql('ALTER TABLE wp_blocked ENGINE=InnoDB');
  await succeed('branch');
  expect((await json('merge --include orders,users,settings')).changes).toEqual([]);
  await local.php(`wp_update_post(['ID' => 2, 'post_title' => 'About']); get_userdata(2)->set_role('editor'); update_user_meta(2, 'first_name', 'Bob');
    wp_update_comment(['comment_ID' => 10, 'comment_content' => 'Edited']); wp_delete_comment(12, true);
    update_option('woocommerce_stripe_settings', ['title' => 'Cards'] + get_option('woocommerce_stripe_settings'));`);
  await local.sql(
    "UPDATE wp_newsletter SET list = 'Mate' WHERE id = 2; UPDATE wp_blocked SET reason = 'Other'",
  );
  await remote.sql("UPDATE wp_postmeta SET meta_value = '31.00' WHERE meta_key = '_order_total'");
  await succeed('branch --refresh');
  await succeed('merge --simulate --include settings');
  expect([(await run('diff -d')).exitCode, await findLeaks()]).toEqual([3, []]);

  const real = await readAll(remote);
  const { stderr } = await succeed('merge --include settings');
  expect(stderr).toMatch(
    /Edits of what safe_copy has masked are not sent.*masked2.*wp_blocked|Edits of what safe_copy has masked are not sent.*wp_blocked.*masked2/,
  );
  expect(await readAll(remote)).not.toMatch(/masked|wordmove_safe_copy/);
  expect(
    JSON.parse(
      await staging.php(`$s = get_option('woocommerce_stripe_settings'); $c = get_comment(10);
      echo json_encode([get_post(2)->post_title, get_userdata(2)->roles, get_userdata(2)->first_name, $c->comment_content, $c->comment_author, get_comment(12),
        $s['title'], $s['testmode'], $s['secret_key'], get_option('blog_public'), get_post(55)->post_title]);`),
    ),
  ).toEqual([
    'About',
    ['editor'],
    'Plant',
    'Edited',
    'Plant',
    null,
    'Cards',
    'no',
    'sk_live_plant',
    '1',
    'Old',
  ]);
  expect(await remote.sql('SELECT email, list FROM wp_newsletter WHERE id = 2')).toBe(
    'plant2@shop.test\tMate',
  );

  await succeed('rollback -e staging');
  const lasting = (text) =>
    text
      .split('\n')
      .filter((row) => !/transient|\tcron\t|rewrite_rules|wp_calendar/.test(row))
      .sort();
  expect(lasting(await readAll(remote))).toEqual(lasting(real));
});

test('what a merge has sent stays your own, though the copy would mask or omit it', async () => {
  const { local, staging, remote, succeed, run } = await createSafeShop(servers, {
    ...SAFE,
    omit: ['revisions'],
  });
  await succeed('branch');
  const work = async (code) => {
    await local.php(code);
    await succeed('merge --include users');
    expect((await run('status -d')).stdout).toMatch(/in step/);
  };
  await work(`wp_insert_user(['user_login' => 'ed', 'user_pass' => 'x', 'user_email' => 'ed@a.test', 'first_name' => 'Ed', 'role' => 'editor']);
    wp_update_post(['ID' => 2, 'post_content' => 'One']);`);
  await succeed('branch --refresh');
  await work(`$id = get_user_by('login', 'ed')->ID; update_user_meta($id, 'first_name', 'Edna');
    $wpdb->query("UPDATE wp_posts SET post_content = 'Two' WHERE post_content = 'One'");`);
  expect(await staging.php("echo get_user_by('login', 'ed')->first_name, get_post(2)->post_content;")).toBe(
    'EdnaTwo',
  );

  await remote.sql("UPDATE wp_usermeta SET meta_value = 'Plant' WHERE meta_value = 'Edna'");
  await succeed('branch --refresh');
  expect(await readAll(local)).not.toMatch(/plant/i);
  await succeed('pull -d');
  expect(await readAll(local)).not.toContain('ed@a.test');
});

test('a login that a mask hides, and a mask in a new row, are conflicts', async () => {
  const { local, remote, succeed, run } = await createSafeShop(servers, true);
  await succeed('branch');
  await local.php(`wp_insert_user(['user_login' => 'Plant', 'user_pass' => 'x', 'user_email' => 'new@a.test']);
    wp_insert_comment(['comment_post_ID' => 1, 'comment_author_email' => get_userdata(2)->user_email]); update_option('blogname', 'New');`);
  const { exitCode, stdout } = await run('merge --json');
  expect([
    exitCode,
    JSON.parse(stdout)
      .conflicts.map(({ kind }) => kind)
      .sort(),
  ]).toEqual([3, ['mask', 'unique']]);
  await succeed('merge --prefer remote');
  expect(await readAll(remote)).not.toMatch(/masked|new@a\.test/);
  expect(await remote.sql("SELECT option_value FROM wp_options WHERE option_name = 'blogname'")).toBe('New');
});

test('a mask that is copied or cleared changes nothing real, but goes with its owner', async () => {
  const { local, remote, succeed } = await createSafeShop(servers, true);
  await remote.sql(`INSERT INTO wp_usermeta (user_id, meta_key, meta_value) VALUES (2, 'billing_city', 'Bonn'), (2, 'billing_company', 'Acme'), (2, 'billing_postcode', '53111');
    INSERT INTO wp_commentmeta (comment_id, meta_key, meta_value) VALUES (12, 'phone', '12345')`);
  await succeed('branch');
  await local.sql(`INSERT INTO wp_usermeta (user_id, meta_key, meta_value)
      SELECT 2, REPLACE(meta_key, 'billing', 'shipping'), meta_value FROM wp_usermeta WHERE meta_key LIKE 'billing%' AND meta_value <> 'DE';
    DELETE FROM wp_postmeta WHERE meta_key = 'customer_email'; DELETE FROM wp_options WHERE option_name LIKE 'mollie%key'`);
  await local.php('wp_delete_comment(12, true);');
  expect((await succeed('merge --include orders,settings --prefer remote')).stderr).toContain('are not sent');
  expect(
    await remote.sql(`SELECT COUNT(*) FROM wp_usermeta WHERE meta_key LIKE 'shipping%'; SELECT COUNT(*) FROM wp_postmeta WHERE meta_key = 'customer_email';
      SELECT option_value FROM wp_options WHERE option_name LIKE 'mollie%key'; SELECT COUNT(*) FROM wp_commentmeta WHERE comment_id = 12`),
  ).toBe('0\n1\nlive_plant\n0');
});
