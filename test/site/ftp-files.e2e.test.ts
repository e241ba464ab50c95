import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compareTrees } from '../../src/files/disks/compare.js';
import { localDisk } from '../../src/files/disks/local.js';
import { inThemes, testFiles } from '../helpers/file-suite.js';
import { makeFolder } from '../helpers/files.js';
import { createProject, useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';
import { withLateClock } from '../helpers/stand-ins.js';
import { testShellLess } from '../helpers/shell-less-suite.js';

const servers = useServers();

const createOverFtp = (changes) => createShellLessProject(servers, TRANSPORTS.FTP, changes);

describe('over SSH', () => testFiles((changes) => createProject(servers, changes)));

describe.each(Object.entries(TRANSPORTS))('over %s', (_, transport) => {
  testFiles((changes) => createShellLessProject(servers, transport, changes));
  testShellLess((changes) => createShellLessProject(servers, transport, changes));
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

test.each([
  ['FTP', 'SSH'],
  ['SSH', 'FTP'],
])('a run over %s keeps out one over %s, until it is killed', async (one, other) => {
  const hooks = { push: { before: [{ command: 'echo holding; sleep 20', where: 'local' }] } };
  const { local, remote, run, succeed, configure } = await createOverFtp();
  configure({ SSH: { wordpress_path: remote.path, ssh: { host: 'server' }, hooks }, staging: { hooks } });
  const push = (way) => `push -t -e ${way === 'FTP' ? 'staging' : way}`;
  local.write(inThemes({ a: '' }));
  const first = run(push(one));
  await new Promise((resolve) => first.stdout.once('data', resolve));
  const second = await run(`${push(other)} --no-hooks`);
  expect([second.exitCode, second.stderr]).toEqual([1, expect.stringContaining(`process ${first.pid}`)]);
  first.kill('SIGKILL');
  await succeed(`${push(other)} --no-hooks`);
  expect(remote.read()).toEqual(inThemes({ a: '' }));
});

test.each(['FTP', 'FTPS'])('SIGTERM ends a run that waits for a frozen %s server', async (name) => {
  const { folder, local, run } = await createShellLessProject(servers, TRANSPORTS[name]);
  local.write(inThemes({ a: '' }));
  const fault = join(folder, 'fault');
  writeFileSync(fault, 'freeze RNFR');
  // Left to its timeouts, the run would wait for minutes.
  const running = run('push -t', { forceKillAfterDelay: 25_000 });
  await waitUntil(() => !existsSync(fault));
  running.kill('SIGTERM');
  const { exitCode, stderr } = await running;
  expect([exitCode, stderr]).toEqual([130, expect.stringContaining('To undo this run')]);
});

test('FTPS verifies the certificate, unless told not to', async () => {
  const { configure, run } = await createShellLessProject(servers, TRANSPORTS.FTPS);
  const untrusting = { env: { NODE_EXTRA_CA_CERTS: '' } };
  expect((await run('push -t', untrusting)).stderr).toContain('verify_certificate: false');
  configure({ staging: { ftp: { verify_certificate: false } } });
  expect((await run('push -t', untrusting)).exitCode).toBe(0);
});

test('SFTP passes over a name that is not UTF-8, and --only takes a long one', async () => {
  const { local, remote, succeed } = await createShellLessProject(servers, TRANSPORTS.SFTP);
  const long = `wp-content/uploads/${'ж'.repeat(60)}.pdf`;
  remote.write({ [long]: 'old' });
  const odd = Buffer.concat([Buffer.from(`${remote.path}/wp-content/uploads/caf`), Buffer.of(0xe9)]);
  writeFileSync(odd, 'kept');
  expect((await succeed('pull -u')).stderr).toContain('not UTF-8');
  for (const flags of [['-u'], ['--only', long]]) {
    local.write({ [long]: flags.join() });
    await succeed(['push', ...flags]);
  }
  await succeed('rollback -e staging');
  expect([odd, `${remote.path}/${long}`].map((path) => readFileSync(path, 'utf8'))).toEqual(['kept', '-u']);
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

test.each(['FTP', 'FTPS'])(
  'over %s, a download that is cut is not taken for the backup',
  async (transport) => {
    const { folder, local, remote, succeed } = await createShellLessProject(servers, TRANSPORTS[transport]);
    const before = inThemes({ big: 'old'.repeat(50_000) });
    remote.write(before);
    local.write(inThemes({ big: 'new' }));
    writeFileSync(join(folder, 'fault'), 'cut big');
    await succeed('push -t');
    await succeed('rollback -e staging');
    expect([existsSync(join(folder, 'fault')), remote.read()]).toEqual([false, before]);
  },
);

test('a log that never stops growing is pulled', async () => {
  const { local, remote, succeed } = await createShellLessProject(servers, TRANSPORTS.FTP);
  remote.write(inThemes({ 'growing.log': 'first\n' }));
  await succeed('pull -t');
  expect(local.read('wp-content/themes')['growing.log']).toMatch(/^first\n(more\n)+$/);
});

test('a rollback that may not write deletes nothing that the new code needs', async () => {
  const { folder, local, remote, run, succeed } = await createShellLessProject(servers, TRANSPORTS.FTP);
  remote.write(inThemes({ 'a.php': 'old' }));
  local.write(inThemes({ 'a.php': 'newer', 'lib/b.php': '' }));
  await succeed('push -t');
  writeFileSync(join(folder, 'fault'), 'deny upload');
  expect((await run('rollback -e staging')).stderr).toContain('Permission denied');
  expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
});

test.each([
  ['stops if another run has had the site meanwhile', true, [1, 'hotfix']],
  ['goes on if none has', false, [0, 'mine']],
])('a run that wakes from a long sleep %s', async (_, isTaken, expected) => {
  const { folder, local, remote, run } = await createOverFtp();
  const plugin = 'wp-content/plugins/shop.php';
  const uploads = Array.from({ length: 150 }, (_, index) => [`wp-content/uploads/${index}`, '']);
  local.write({ [plugin]: 'mine', ...Object.fromEntries(uploads) });
  const env = withLateClock(folder);
  const sleeper = run('push -u -p', { env });
  await waitUntil(() => existsSync(join(remote.path, 'wp-content/uploads/0')));
  sleeper.kill('SIGSTOP');
  if (isTaken) rmSync(join(remote.path, '.wordmove-lock'), { recursive: true });
  if (isTaken) remote.write({ [plugin]: 'hotfix' });
  writeFileSync(env.LATE_CLOCK, '');
  sleeper.kill('SIGCONT');
  expect([(await sleeper).exitCode, remote.read()[plugin]]).toEqual(expected);
});
