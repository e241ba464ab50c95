import { statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compareTrees } from '../../src/files/disks/compare.js';
import { localDisk } from '../../src/files/disks/local.js';
import { makeFolder } from '../helpers/files.js';
import { createProject, useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';

const servers = useServers();

const inThemes = (files) =>
  Object.fromEntries(Object.entries(files).map(([path, text]) => [`wp-content/themes/${path}`, text]));
const createOverFtp = (changes) => createShellLessProject(servers, TRANSPORTS.FTP, changes);

describe.each([['SSH'], ...Object.entries(TRANSPORTS)])('over %s', (_, transport) => {
  test.each(['push', 'pull'])(
    'a %s previews, mirrors by the excludes, repeats as nothing, and rolls back',
    async (action) => {
      const changes = { staging: { exclude: ['+ keep.log', '*.log', 'themes/cache/'] } };
      const { local, remote, json, succeed } = await (transport
        ? createShellLessProject(servers, transport, changes)
        : createProject(servers, changes));
      const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
      const moved = {
        '.hidden': '1',
        "a [b] 'é' &/$c d": '2',
        edited: 'new',
        'keep.log': '',
        'was-folder': '3',
        empty: '',
      };
      const own = { 'cache/own': '', 'gone/own.log': '' };
      source.write(inThemes({ ...moved, 'debug.log': '', 'cache/theirs': '' }));
      destination.write(inThemes({ ...own, edited: 'old', 'gone/.a': '', 'was-folder/a': '' }));
      utimesSync(join(destination.path, 'wp-content/themes/edited'), 1e9, 1e9);
      const before = destination.read();

      expect((await json(`${action} -ts`)).files.delete.sort()).toEqual([
        'wp-content/themes/gone/.a',
        'wp-content/themes/was-folder/a',
      ]);
      await succeed(`${action} -t`);
      expect(destination.read('wp-content/themes')).toEqual({ ...moved, ...own });
      expect((await json(`${action} -t`)).files).toEqual({ add: 0, change: 0, delete: 0 });
      await succeed(action === 'push' ? 'rollback -e staging' : 'rollback');
      expect(destination.read()).toEqual(before);
    },
  );
});

test('a file is uploaded under another name, also when the connection drops', async () => {
  const { folder, local, remote, succeed, readLog } = await createOverFtp({
    staging: { ftp: { passive: false }, hooks: { push: { after: [{ command: 'false', where: 'remote' }] } } },
  });
  local.write(inThemes({ 'a.php': 'whole' }));
  writeFileSync(join(folder, 'fault'), 'RNTO');
  expect((await succeed('push -t')).stderr).toMatch(/Only passive FTP[^]*Skipping the remote hook/);
  expect([remote.read(), readLog().match(/STOR \S*themes\/\S+/g)]).toEqual([
    inThemes({ 'a.php': 'whole' }),
    [expect.stringMatching(/\.wordmove-\w+\.php$/)],
  ]);
  expect(statSync(join(remote.path, 'wp-content/themes/a.php')).mode & 0o777).toBe(0o644);
});

test('a listing that leaves a file out deletes nothing', async () => {
  const { folder, local, remote, run } = await createOverFtp();
  for (const site of [local, remote]) site.write(inThemes({ 'a/hidden': '', 'a/b': '', 'index.php': '' }));
  writeFileSync(join(folder, 'fault'), 'hide hidden');
  expect([(await run('pull -t')).stderr, local.read('wp-content/themes/a')]).toEqual([
    expect.stringContaining('leaves out hidden'),
    { b: '', hidden: '' },
  ]);
});

test.each(['../escape', '/etc/escape', 'a/../../escape', '..'])(
  'a listed name %s is refused',
  async (name) => {
    const source = { root: '/', disk: { list: async () => [{ name, kind: 'file', size: 0 }] } };
    const comparing = compareTrees(
      { source, destination: { disk: localDisk, root: makeFolder() }, isIncluded: () => true },
      true,
    );
    await expect(comparing).rejects.toThrow('leads outside');
  },
);

test('a second run is told who holds the site, and a killed one frees it and its maintenance page', async () => {
  const hooks = { push: { before: [{ command: 'echo holding; sleep 5', where: 'local' }] } };
  const { local, remote, run, succeed } = await createOverFtp({
    global: { maintenance_mode: true },
    staging: { hooks },
  });
  local.write(inThemes({ a: '' }));
  const first = run('push -t');
  await waitUntil(() => remote.read()['.wordmove-lock/holder.php']);
  expect((await run('push -t --no-hooks')).stderr).toContain(`process ${first.pid}`);
  first.kill('SIGKILL');
  await succeed('push -t --no-hooks');
  expect(remote.read()).toEqual(inThemes({ a: '' }));
});

test('FTPS verifies the certificate, unless told not to', async () => {
  const { configure, run } = await createShellLessProject(servers, TRANSPORTS.FTPS);
  const untrusting = { env: { NODE_EXTRA_CA_CERTS: '' } };
  expect((await run('push -t', untrusting)).stderr).toContain('verify_certificate: false');
  configure({ staging: { ftp: { verify_certificate: false } } });
  expect((await run('push -t', untrusting)).exitCode).toBe(0);
});

test('SFTP takes a password, and refuses a host that known_hosts lacks', async () => {
  const sshd = await servers.sandbox.startSshd('sftp-only', {
    password: 'Sesame #1',
    config: ['ForceCommand internal-sftp'],
  });
  const { configure, run } = await createShellLessProject(servers, TRANSPORTS.SFTP, {
    staging: { ftp: { port: sshd.port, keys: [], password: 'Sesame #1' } },
  });
  expect((await run('push -t')).exitCode).toBe(0);
  configure({ staging: { ftp: { host: 'localhost' } } });
  expect((await run('push -t')).stderr).toContain('is not in known_hosts');
});
