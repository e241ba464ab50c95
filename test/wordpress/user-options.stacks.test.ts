import { expect, test } from 'vitest';
import { createWordPresses, useServers } from '../helpers/project.js';

const servers = useServers();

test("a user's options and keys survive another prefix, a merge, and the move back", async () => {
  const { local, remote, staging, json, succeed } = await createWordPresses(servers, { prefix: 'live_' });
  const ask = (site) =>
    site.php("echo get_user_option('_stripe_id', 1), ' ', get_user_meta(1, 'wp_rocket_seen', true);");
  const list = () => remote.sql('SELECT * FROM live_usermeta ORDER BY umeta_id');
  await staging.php(
    "update_user_option(1, '_stripe_id', 'cus_1'); update_user_meta(1, 'wp_rocket_seen', 'yes');",
  );
  const before = await list();
  await succeed('pull -d');
  expect(await ask(local)).toBe('cus_1 yes');
  expect((await json('pull -d')).database.changedTables).toBe(0);
  await succeed('push -d');
  expect(await list()).toBe(before);

  await succeed('branch');
  await local.php(
    "update_user_option(1, '_stripe_id', 'cus_2'); update_user_meta(1, 'wp_rocket_seen', 'no');",
  );
  await succeed('merge');
  await succeed('branch --refresh');
  expect([await ask(staging), await ask(local), (await json('merge')).changes]).toEqual([
    'cus_2 no',
    'cus_2 no',
    [],
  ]);
});

test("on a site that was launched by a push under another prefix, a merge reaches both of a key's places", async () => {
  const { local, staging, json, succeed } = await createWordPresses(servers, { prefix: 'live_' });
  const set = (site, value) => site.php(`update_user_option(1, 'card', '${value}');`);
  const ask = () => staging.php("echo get_user_option('card', 1), get_user_meta(1, 'wp_card', true);");
  await set(local, 1);
  await succeed('push -d');
  await set(staging, 2);
  await succeed('branch');
  await set(local, 3);
  await succeed('merge');
  expect(await ask()).toBe('33');
  await succeed('rollback -e staging');
  expect([await ask(), (await json('merge')).resolved, await ask()]).toEqual(['21', [], '33']);
  await set(local, 4);
  for (const command of ['merge', 'rollback -e staging']) await succeed(command);
  await staging.php("update_user_meta(1, 'wp_card', 5);");
  expect((await json('merge --prefer remote')).resolved).toHaveLength(1);

  await set(staging, 6);
  const dump = (await succeed('db export -e staging -')).stdout.replaceAll(
    /(?<=[`']|,')live_(?!\\)/g,
    'SERVMASK_PREFIX_',
  );
  await succeed('db import -', { input: `-- All-in-One WP Migration SQL Dump\n${dump}` });
  expect(await local.php("echo get_user_option('card', 1);")).toBe('6');
});

test('a merge edits and deletes an option that older users have twice, and a new one once', async () => {
  const { local, staging, succeed } = await createWordPresses(servers, { prefix: 'live_' });
  const add = (name) => `update_user_option(wp_create_user('${name}', 'x'), 'card', '${name}');`;
  await local.php(add('a') + add('b'));
  await succeed('push -d');
  await staging.php(add('c'));
  await succeed('branch');
  await local.php(
    "update_user_option(2, 'card', 'A'); delete_user_option(3, 'card'); update_user_option(4, 'card', 'C');",
  );
  const ask = () =>
    staging.php(
      "foreach ([2, 3, 4] as $id) echo get_user_option('card', $id), get_user_meta($id, 'wp_card', true), ',';",
    );
  await succeed('merge');
  expect(await ask()).toBe('AA,,C,');
  await succeed('rollback -e staging');
  expect(await ask()).toBe('aa,bb,c,');
  await succeed('merge');
  expect(await ask()).toBe('AA,,C,');
});
