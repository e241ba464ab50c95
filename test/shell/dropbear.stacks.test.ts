import { expect, test } from 'vitest';
import { createProject, useServers } from '../helpers/project.js';
import { createSmallShop } from '../helpers/shop.js';

const servers = useServers({ stack: 'dropbear' });

test('a dropbear that drops shared connections gets none, and takes a whole site', async () => {
  const { local, remote, succeed } = await createSmallShop(servers);
  const folders = ['themes', 'plugins', 'uploads', 'mu-plugins', 'languages'].map(
    (name) => `wp-content/${name}`,
  );
  const fill = (text) => Object.fromEntries(['.', ...folders].map((folder) => [`${folder}/index.php`, text]));
  local.write(fill('newer'));
  remote.write(fill('old'));
  const before = remote.read();
  expect((await succeed('push --all -v')).stderr).toMatch(/rsync .*ControlPath=none/);
  expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
  await succeed('rollback -e staging');
  await succeed('pull --all');
  expect([remote.read(), local.read()['index.php']]).toEqual([before, 'old']);
});

test('with no cksum, two sites of one login keep their own history, and a hotfix of equal size is seen', async () => {
  const FILE = 'wp-content/themes/a.php';
  const [shop, blog] = [await createProject(servers), await createProject(servers)];
  for (const [{ local, remote, succeed }, name] of [
    [shop, 'shop'],
    [blog, 'blog'],
  ]) {
    remote.write({ [FILE]: `old ${name}` });
    local.write({ [FILE]: `newer ${name}` });
    await succeed('push -t');
  }
  shop.remote.write({ [FILE]: 'fixed shop' });
  shop.local.write({ [FILE]: 'later' });
  expect((await shop.run('push -t --strict')).exitCode).toBe(3);
  await shop.succeed('rollback -e staging');
  expect(shop.remote.read()[FILE]).toBe('old shop');
});
