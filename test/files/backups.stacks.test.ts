import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { forgetHome } from '../../scripts/sandbox/entries.js';
import { inThemes, testFiles } from '../helpers/file-suite.js';
import { readFiles } from '../helpers/files.js';
import { lacksFuse } from '../helpers/privileges.js';
import { createProject, useServers } from '../helpers/project.js';
import { createShellLessProject } from '../helpers/shell-less.js';

const servers = useServers();

beforeAll(async () => {
  await servers.sandbox.startSshd('forgetful', {
    config: await forgetHome(join(servers.sandbox.folder, 'homes')),
  });
});

async function createSites(staging) {
  const project = await createProject(servers, { staging });
  project.local.write({ 'index.php': '', ...inThemes({ edited: 'newer', added: '' }) });
  project.remote.write(inThemes({ edited: 'was here', gone: 'too' }));
  const holdsBackup = (folder) => Object.values(readFiles(folder)).includes('was here');
  return { ...project, before: project.remote.read(), holdsBackup };
}

const findBackups = async (run) =>
  JSON.parse((await run('doctor --json')).stdout).findings.find(({ check }) => check === 'backups');

testFiles((changes) => createProject(servers, { staging: { ...changes?.staging, backup_dir: 'local' } }));

test('a server that forgets its files between connections can be rolled back, and doctor says so', async () => {
  const { local, remote, run, succeed, configure, before } = await createSites({
    ssh: { host: 'forgetful' },
  });
  expect(await findBackups(run)).toMatchObject({
    status: 'failure',
    fix: expect.stringContaining('backup_dir'),
  });
  const first = /rollback -e staging (\S+)/.exec((await succeed('push -t')).stdout)[1];
  local.write(inThemes({ edited: 'the newest' }));
  expect((await succeed('push -t')).stderr).toContain('Backups may not last on staging');
  await succeed(`rollback ${first}`);
  expect(remote.read()).toEqual(before);

  configure({ staging: { backup_dir: 'local' } });
  expect((await findBackups(run)).status).toBe('ok');
});

test('once a server has kept a backup, no copy comes here', async () => {
  const { local, remote, env, succeed, holdsBackup } = await createSites({});
  await succeed('push -t');
  remote.write(inThemes({ edited: 'was there too' }));
  local.write(inThemes({ edited: 'the newest' }));
  await succeed('push -t');
  const copies = Object.values(readFiles(env.XDG_STATE_HOME));
  expect([holdsBackup(servers.sshd.home), copies.includes('was there too')]).toEqual([true, false]);
  await succeed('rollback -e staging');
  expect(remote.read('wp-content/themes').edited).toBe('was there too');
});

test('backup_dir names a folder, which a run remembers, and where old backups are removed', async () => {
  const { folder, remote, json, succeed, configure, before, holdsBackup } = await createSites({});
  const chosen = join(folder, 'my backups');
  configure({ staging: { backup_dir: chosen } });
  const { run } = await json('push -t');
  expect(holdsBackup(join(chosen, run))).toBe(true);

  configure({ global: { keep: 1 }, staging: { backup_dir: 'local' } });
  await succeed('rollback -e staging');
  expect([remote.read(), existsSync(join(chosen, run))]).toEqual([before, false]);
});

test('backups inside the site are closed to visitors, and neither pulled nor deleted', async () => {
  const { local, remote, succeed, json, configure, holdsBackup } = await createSites({});
  configure({ staging: { backup_dir: join(remote.path, 'private') } });
  const { run } = await json('push -t');
  await succeed('pull -w --no-delete');
  await succeed('push -w');
  expect([holdsBackup(remote.path), holdsBackup(local.path)]).toEqual([true, false]);
  expect(remote.read('private/.wordmove-backups')['.htaccess']).toContain('denied');
  await succeed(`rollback ${run}`);
  expect(remote.read('wp-content/themes')).toEqual({ edited: 'was here', gone: 'too' });
});

test('a backup that has lost a file gives way to the copy here, and without one only the database is undone', async () => {
  const { folder, local, remote, env, json, run, succeed, configure, before } = await createSites({});
  configure({ staging: { backup_dir: join(folder, 'kept') } });
  const thin = (top) => {
    for (const [path, text] of Object.entries(readFiles(top)))
      if (text === 'was here') rmSync(join(top, path));
  };
  await succeed('push -t');
  thin(join(folder, 'kept'));
  await succeed('rollback -e staging');
  expect(remote.read()).toEqual(before);

  await local.sql('CREATE TABLE wp_a (id int PRIMARY KEY); INSERT INTO wp_a VALUES (1)');
  await json('push -td');
  for (const top of [join(folder, 'kept'), env.XDG_STATE_HOME]) thin(top);
  expect((await run('rollback -e staging')).stderr).toMatch(/has lost files[^]*--no-files/);
  await succeed('rollback -e staging --no-files');
  expect([remote.read('wp-content'), await remote.sql('SHOW TABLES')]).toEqual([
    local.read('wp-content'),
    '',
  ]);
});

test('a second rollback finishes one that failed, and spares what that spared', async () => {
  const { local, remote, run, succeed, shim, before, configure } = await createSites({});
  configure({ global: { keep: 1 }, staging: { backup_dir: 'local' } });
  await local.sql('CREATE TABLE wp_a (id int); CREATE TABLE wp_b (id int); INSERT INTO wp_a VALUES (1)');
  await succeed('push -td');
  const env = shim(
    'rsync',
    'case "$*" in *--dry-run*) ;; *--checksum*) rsync "$@"; exit 12 ;; esac; exec rsync "$@"',
  );
  expect((await run('rollback -e staging --exclude-tables a', { env })).exitCode).toBe(1);
  await succeed('rollback -e staging');
  expect([remote.read(), await remote.sql('SHOW TABLES')]).toEqual([before, 'wp_a']);
});

test('backups in a content folder beside the core are kept from mirrors too', async () => {
  const { local, remote, succeed, configure } = await createSites({});
  const backup_dir = join(remote.path, 'app/themes/kept');
  remote.write({ 'wp/index.php': '', 'app/themes/edited': 'was here' });
  configure({
    staging: { backup_dir, wordpress_path: join(remote.path, 'wp'), paths: { wp_content: '../app' } },
  });
  await succeed('push -t');
  await succeed('push -t');
  await succeed('rollback -e staging');
  expect([remote.read('app/themes').edited, local.read('wp-content/themes').edited]).toEqual([
    'was here',
    'newer',
  ]);
});

test('the local site may have a backup_dir too', async () => {
  const { folder, local, succeed, configure } = await createSites({});
  configure({ local: { backup_dir: '../kept' } });
  const before = local.read();
  await succeed('pull -t');
  expect(Object.values(readFiles(join(folder, 'kept')))).toContain('newer');
  await succeed('rollback');
  expect(local.read()).toEqual(before);
});

test.each([
  ['push', undefined],
  ['push', 'local'],
  ['pull', undefined],
])('undoing a %s with backup_dir %s leaves the modes of folders that stay', async (action, backup_dir) => {
  const { local, remote, succeed } = await createProject(servers, { staging: { backup_dir } });
  const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
  const at = (path) => join(destination.path, 'wp-content', path);
  source.write({ 'wp-content/uploads/ours': '', ...inThemes({ 'a/edited': 'newer' }) });
  destination.write(inThemes({ 'a/edited': 'old' }));
  await succeed(`${action} -ut`);
  destination.write({ 'wp-content/uploads/theirs': '' });
  for (const path of ['uploads', 'themes/a']) chmodSync(at(path), 0o775);
  await succeed(action === 'push' ? 'rollback -e staging' : 'rollback');
  expect(['uploads', 'themes/a'].map((path) => statSync(at(path)).mode & 0o7777)).toEqual([0o775, 0o775]);
});

test.skipIf(lacksFuse).each([
  ['SSH', () => createProject(servers)],
  ['SSH, from this machine', () => createProject(servers, { staging: { backup_dir: 'local' } })],
  ['FTP', () => createShellLessProject(servers, { scheme: 'ftp', server: 'pure-ftpd' })],
  ['SFTP', () => createShellLessProject(servers, { scheme: 'sftp' })],
])('a push that has filled the disk is undone over %s', async (_, create) => {
  const { local, remote, run, succeed } = await create();
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m,nr_inodes=200', 'tmpfs', remote.path]);
  onTestFinished(() => void execFileSync('umount', ['-l', remote.path]));
  const before = inThemes({ 'a.php': 'o'.repeat(300_000) });
  remote.write(before);
  const added = Array.from({ length: 70 }, (_, index) => [`z${index}`, 'n'.repeat(20_000)]);
  local.write(inThemes({ 'a.php': 'new', ...Object.fromEntries(added) }));
  expect((await run('push -t')).exitCode).toBe(1);
  expect(remote.read('wp-content/themes')['a.php']).toBe('new');
  // The broken site's log takes what is left.
  expect(() => remote.write({ error_log: 'x'.repeat(2e6) })).toThrow('ENOSPC');
  const cache = Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`cache/${index}`, '']));
  expect(() => remote.write(cache)).toThrow('ENOSPC');
  await succeed('rollback -e staging');
  for (const name of ['error_log', 'cache']) rmSync(join(remote.path, name), { recursive: true });
  expect([remote.read(), readdirSync(remote.path)]).toEqual([before, ['wp-content']]);
});

test.skipIf(lacksFuse)(
  'a rollback makes room for a plugin by deleting the uploads that its run added',
  async () => {
    const { local, remote, run, succeed } = await createProject(servers);
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=1m', 'tmpfs', remote.path]);
    onTestFinished(() => void execFileSync('umount', ['-l', remote.path]));
    const plugin = 'wp-content/plugins/DownloadPermissions denied.php';
    const before = { [plugin]: 'o'.repeat(100_000) };
    remote.write(before);
    local.write({ [plugin]: 'new', 'wp-content/uploads/a.jpg': 'n'.repeat(600_000) });
    await succeed('push -u -p');
    expect(() => remote.write({ error_log: 'x'.repeat(2e6) })).toThrow('ENOSPC');
    expect((await run('rollback -e staging')).exitCode).toBe(0);
    rmSync(join(remote.path, 'error_log'));
    expect(remote.read()).toEqual(before);
  },
);
