import { existsSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFiles, writeFiles } from '../helpers/files.js';
import { createProject, useServers } from '../helpers/project.js';

const servers = useServers();

const ODD = `R&D 'q' "d" $HOME [a] é*!\\;`;

test.each(['push', 'pull'])('%s mirrors odd names in odd folders, and counts them', async (action) => {
  const paths = (side) => ({ wordpress_path: join(servers.sandbox.folder, `${action} ${side} ${ODD}`) });
  const { local, remote, succeed } = await createProject(servers, { local: paths('l'), staging: paths('r') });
  const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
  source.write({
    [`wp-content/uploads/${ODD}/${ODD}`]: 'odd',
    'wp-content/uploads/line\nbreak': '',
    'wp-content/uploads/-edit': 'longer',
  });
  destination.write({ 'wp-content/uploads/-edit': 'old', 'wp-content/uploads/gone/file': '' });

  const { stdout } = await succeed(`${action} -u`);

  expect(destination.read('wp-content')).toEqual(source.read('wp-content'));
  expect(stdout).toContain('2 added, 1 changed, 1 deleted');
  expect((await succeed(`${action} -u`)).stdout).toContain('0 added, 0 changed, 0 deleted');
});

test('the two sides may keep a component in different places, and excludes hold under either name', async () => {
  const exclude = ['+ keep.log', '*.log', 'wp-content/uploads/cache/', '/../app/media/private', '/top.txt'];
  const { folder, local, succeed } = await createProject(servers, {
    staging: { paths: { uploads: '../app/media' }, exclude },
  });
  const inUploads = (names) =>
    Object.fromEntries(names.map((name) => [`wp-content/uploads/${name}`, 'local']));
  local.write(inUploads(['a.jpg', 'keep.log', 'debug.log', 'cache/a', 'deep/cache/a', 'private', 'top.txt']));
  writeFiles(join(folder, 'app/media'), {
    'cache/own': 'remote',
    'own.log': 'remote',
    'stale.jpg': 'remote',
  });

  await succeed('push -u');

  expect(readFiles(join(folder, 'app/media'))).toEqual({
    ...{ 'a.jpg': 'local', 'keep.log': 'local', 'deep/cache/a': 'local', 'top.txt': 'local' },
    ...{ 'cache/own': 'remote', 'own.log': 'remote' },
  });
});

test("-w leaves both sides' content folders, the movefile and its dotenv files", async () => {
  const { local, remote, succeed } = await createProject(servers, {
    staging: {
      paths: { wp_content: 'public/content', uploads: 'media' },
      ssh: { rsync_options: '--include=*' },
    },
  });
  local.write({
    'index.php': 'local',
    'wp-content/themes/a': '',
    '.env': 'A=1',
    '.env.staging': 'A=2',
    '.env.other': '',
  });
  renameSync(join(local.path, 'movefile.yml'), join(local.path, 'sites[1].yml'));
  const own = { 'public/content/themes/b': '', 'media/c': '', '.env': 'SERVER=1', Movefile: 'theirs' };
  remote.write({ ...own, 'stale.php': '' });

  await succeed('push -w -c sites[1]');
  expect(remote.read()).toEqual({ ...own, 'index.php': 'local' });

  const before = local.read();
  await succeed('pull -w -c sites[1]');
  expect(local.read()).toEqual(before);
});

test('a movefile inside a theme stays home', async () => {
  const { local, remote, succeed } = await createProject(servers);
  const theme = join(local.path, 'wp-content/themes/mine');
  local.write({
    'wp-content/themes/mine/style.css': '',
    'wp-content/themes/mine/.env': '',
    'wp-content/themes/other/.env': '',
  });
  renameSync(join(local.path, 'movefile.yml'), join(theme, 'Movefile'));
  await succeed('push -t', { cwd: theme });
  expect(Object.keys(remote.read('wp-content/themes'))).toEqual(['mine/style.css', 'other/.env']);
});

test.each([
  ['missing at the source', {}, /Skipping languages: local has no folder/],
  [
    'wholly excluded',
    { staging: { exclude: ['wp-content/lang*/'] } },
    /Skipping languages: the exclude pattern/,
  ],
])('a component that is %s is skipped with a warning', async (kind, changes, warning) => {
  const { local, remote, succeed } = await createProject(servers, changes);
  if (kind === 'wholly excluded') local.write({ 'wp-content/languages/fr.mo': '' });
  remote.write({ 'wp-content/languages/it.mo': '' });
  expect((await succeed('push -l')).stderr).toMatch(warning);
  expect(remote.read()).toEqual({ 'wp-content/languages/it.mo': '' });
});

test('--no-delete keeps what only the destination has, whatever rsync_options say', async () => {
  const { local, remote, succeed } = await createProject(servers, {
    staging: { ssh: { rsync_options: '--delete --verbose -i' } },
  });
  local.write({ 'wp-content/plugins/new': '' });
  remote.write({ 'wp-content/plugins/own': '' });
  expect((await succeed('push -p --no-delete')).stdout).toContain('1 added, 0 changed, 0 deleted');
  expect(remote.read('wp-content/plugins')).toEqual({ new: '', own: '' });
});

test('deletions come after transfers', async () => {
  const { local, remote, succeed } = await createProject(servers);
  local.write({ 'wp-content/plugins/z/new': '' });
  remote.write({ 'wp-content/plugins/a': '' });
  expect((await succeed('push -p -v')).stderr).toMatch(/add z\/new\n[^]*delete a\n/);
});

test.each(['push', 'pull'])(
  '%s --simulate names the changes and makes none, not even a folder',
  async (action) => {
    const { local, remote, succeed } = await createProject(servers);
    const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
    source.write({ 'wp-content/themes/new': '', 'wp-content/uploads/a': '' });
    destination.write({ 'wp-content/themes/old': '' });

    const { stdout } = await succeed(`${action} -tus`);

    for (const line of [
      'add wp-content/uploads/a',
      'add wp-content/themes/new',
      'delete wp-content/themes/old',
    ])
      expect(stdout).toContain(line);
    expect(destination.read('wp-content')).toEqual({ 'themes/old': '' });
    expect(existsSync(join(destination.path, 'wp-content/uploads'))).toBe(false);
  },
);

test("the movefile's --rsync-path starts the server's rsync", async () => {
  const { folder, local, remote, configure, succeed } = await createProject(servers);
  configure({ staging: { ssh: { rsync_options: `--rsync-path="touch ${folder}/started && rsync"` } } });
  local.write({ 'wp-content/themes/a': '' });
  await succeed('push -t');
  expect([existsSync(join(folder, 'started')), remote.read()]).toEqual([true, { 'wp-content/themes/a': '' }]);
});

test('a link that a server sends cannot lead a later component outside the site', async () => {
  const paths = { wp_content: 'public/content' };
  const { folder, remote, succeed } = await createProject(servers, { local: { paths } });
  mkdirSync(join(folder, 'outside'));
  remote.write({ 'wp-content/themes/a': '' });
  symlinkSync(join(folder, 'outside'), join(remote.path, 'public'));
  await succeed('pull -wt');
  expect(readFiles(join(folder, 'outside'))).toEqual({});
});

test('a failed rsync fails the run, says what changed, and leaves the database', async () => {
  const { local, remote, run, shim } = await createProject(servers);
  local.write({ 'wp-content/themes/a': '' });
  await local.sql('CREATE TABLE a (id INT)');
  const { exitCode, stderr } = await run('push -td', {
    env: shim('rsync', 'rsync "$@"; case $* in *files-from*) exit 23; esac'),
  });
  expect(stderr).toContain('partly changed, in themes: 1 added');
  expect([exitCode, await remote.sql('SHOW TABLES')]).toEqual([1, '']);
});

test.each([
  ['--only wp-content/plugins/shop', ['plugins/shop/a']],
  ['--only plugins/hello.php --only uploads/2026/', ['plugins/hello.php', 'uploads/2026/a']],
  ['-p --only shop', ['plugins/shop/a']],
  ['--content', ['db.php', 'fonts/a']],
])('push %s', async (words, moved) => {
  const { local, remote, succeed } = await createProject(servers);
  const paths = [
    'db.php',
    'fonts/a',
    'plugins/hello.php',
    'plugins/other/a',
    'plugins/shop/a',
    'uploads/2026/a',
  ];
  local.write(Object.fromEntries(paths.map((path) => [`wp-content/${path}`, ''])));
  remote.write({ 'wp-content/plugins/own/a': '' });
  await succeed(`push ${words}`);
  expect(Object.keys(remote.read('wp-content'))).toEqual([...moved, 'plugins/own/a'].sort());
  await succeed('rollback -e staging');
  expect(remote.read()).toEqual({ 'wp-content/plugins/own/a': '' });
});

test('a linked folder stands for its content, and a pull writes through one only when asked', async () => {
  const { folder, local, remote, succeed } = await createProject(servers);
  writeFiles(folder, { 'repository/style.css': 'mine', 'disk/old': '' });
  local.write({ 'wp-content/themes/index.php': '', 'wp-content/uploads/new': '' });
  remote.write({ 'wp-content/themes/mine/old.css': '' });
  symlinkSync(join(folder, 'repository'), join(local.path, 'wp-content/themes/mine'));
  symlinkSync(join(folder, 'disk'), join(remote.path, 'wp-content/uploads'));

  await succeed('push -tu');
  expect([remote.read('wp-content/themes'), readFiles(join(folder, 'disk'))]).toEqual([
    { 'index.php': '', 'mine/style.css': 'mine' },
    { new: '' },
  ]);

  remote.write({ 'wp-content/themes/mine/style.css': 'edited there' });
  expect([(await succeed('pull -t')).stderr, readFiles(join(folder, 'repository'))]).toEqual([
    expect.stringContaining('--only'),
    { 'style.css': 'mine' },
  ]);
  await succeed('pull --only themes/mine');
  expect(readFiles(join(folder, 'repository'))).toEqual({ 'style.css': 'edited there' });
});
