import { randomBytes } from 'node:crypto';
import { chmodSync, chownSync, existsSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { testConnection } from '../helpers/connection-suite.js';
import { inThemes, NOTHING, testFiles } from '../helpers/file-suite.js';
import { lacksRoot } from '../helpers/privileges.js';
import { useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject } from '../helpers/shell-less.js';
import { testShellLess } from '../helpers/shell-less-suite.js';
import { withLateClock } from '../helpers/stand-ins.js';

const servers = useServers();

const HOSTS = ['pure-ftpd', 'vsftpd', 'ProFTPD'].flatMap((server) => [
  [server, 'ftp'],
  [server, 'ftps'],
]);

describe.skipIf(lacksRoot).each(HOSTS)('%s over %s', (server, scheme) => {
  const create = (changes) => createShellLessProject(servers, { server, scheme }, changes);
  testFiles(create);
  testShellLess(create);
  testConnection('staging', () => createShellLessProject(servers, { server, scheme, serves: true }));

  test('a folder that cannot be read is not taken for empty, and doctor names one that cannot be written', async () => {
    const { local, remote, run } = await create();
    remote.write(inThemes({ 'closed/a': '', b: '' }));
    for (const [path, mode] of [
      ['themes/closed', 0o711],
      ['themes', 0o755],
    ]) {
      chownSync(join(remote.path, 'wp-content', path), 1, 1);
      chmodSync(join(remote.path, 'wp-content', path), mode);
    }
    expect([(await run('pull -t')).stderr, local.read('wp-content')]).toEqual([
      expect.stringMatching(/list \S*closed/),
      {},
    ]);
    expect((await run('doctor')).stdout).toContain('cannot be written: wp-content/themes');
  });

  test('a rollback leaves alone what is as it was', async () => {
    const { local, remote, succeed, json } = await create();
    local.write(inThemes({ a: 'newer' }));
    remote.write(inThemes({ a: 'old' }));
    const backdate = () => utimesSync(join(remote.path, 'wp-content/themes/a'), 1e9, 1e9);
    backdate();
    await succeed('push -t');
    remote.write(inThemes({ a: 'old' }));
    backdate();
    expect((await json('rollback -e staging')).files).toEqual(NOTHING);
  });

  test('large files and many files go there and back whole', async () => {
    const { local, remote, succeed } = await create();
    const files = Object.fromEntries(
      [6_000_000, 16_384, ...Array(40).keys()].map((size) => [size, randomBytes(size).toString('hex')]),
    );
    local.write(inThemes(files));
    await succeed('push -t');
    expect(remote.read('wp-content/themes')).toEqual(files);
    local.write(inThemes(Object.fromEntries(Object.keys(files).map((name) => [name, 'x']))));
    await succeed('pull -t');
    expect(local.read('wp-content/themes')).toEqual(files);
  });
});

describe.skipIf(lacksRoot)('a server that cuts its listings', () => {
  const cutting = (scheme) => ({ server: 'pure-ftpd', scheme, settings: ['-L', '20:8'] });
  const fill = (names, text) => inThemes(Object.fromEntries(names.map((name) => [`big/${name}`, text])));
  const number = (start, amount) => Array.from({ length: amount }, (_, index) => `${start}${index}.jpg`);
  // With . and .., 39 lines: the two ends share just one.
  const names = [...number('photo ', 33), '.hidden', '[a]*', 'фото', 'z/inner'];

  test.each(['ftp', 'ftps'])('gives a folder of up to twice its limit over %s', async (scheme) => {
    const { local, remote, succeed, json } = await createShellLessProject(servers, cutting(scheme));
    remote.write(fill(names, 'old'));
    await succeed('pull -t');
    expect(local.read('wp-content')).toEqual(remote.read('wp-content'));

    const before = remote.read();
    local.write(fill(names, 'newer'));
    expect((await json('push -t')).files).toEqual({ ...NOTHING, change: names.length });
    expect(remote.read()).toEqual(fill(names, 'newer'));
    await succeed('rollback -e staging');
    expect(remote.read()).toEqual(before);
  });

  test('can have a push rolled back that filled a folder beyond that', async () => {
    const { local, remote, succeed } = await createShellLessProject(servers, cutting('ftp'));
    remote.write(fill(['photo 1.jpg', 'gone'], 'old'));
    local.write(fill(number('photo ', 45), 'newer'));
    const before = remote.read();
    await succeed('push -t');
    await succeed('rollback -e staging');
    expect(remote.read()).toEqual(before);
  });

  test('is refused, by the name of the folder, beyond that', async () => {
    const { local, remote, run } = await createShellLessProject(servers, cutting('ftp'));
    remote.write(fill(number('photo ', 38), 'old'));
    local.write(fill(number('photo ', 38), 'newer'));
    const before = [local.read(), remote.read()];
    for (const action of ['pull', 'push']) {
      const { exitCode, stderr } = await run(`${action} -t`);
      expect([exitCode, stderr]).toEqual([1, expect.stringMatching(/only part of \S*themes\/big/)]);
    }
    expect([local.read(), remote.read()]).toEqual(before);
  });

  test('without saying so has no unlisted file overwritten', async () => {
    const hiding = { server: 'vsftpd', scheme: 'ftp', settings: ['hide_file=secret'] };
    const { local, remote, run } = await createShellLessProject(servers, hiding);
    remote.write(inThemes({ secret: 'theirs' }));
    local.write(inThemes({ secret: 'ours' }));
    expect([(await run('push -t')).stderr, remote.read()]).toEqual([
      expect.stringContaining('leaves out secret'),
      inThemes({ secret: 'theirs' }),
    ]);
  });
});

test.skipIf(lacksRoot)('a link that every listing shows as a folder is not emptied', async () => {
  const resolving = { server: 'pure-ftpd', scheme: 'ftp', settings: ['-b'] };
  const { local, remote, run } = await createShellLessProject(servers, resolving);
  local.write(inThemes({ 'index.php': '' }));
  remote.write({ 'shared/a.css': 'theirs', ...inThemes({ 'index.php': '' }) });
  symlinkSync('../../shared', join(remote.path, 'wp-content/themes/linked'));
  await run('push -t');
  expect([remote.read('shared'), remote.read('wp-content/themes').linked]).toEqual([
    { 'a.css': 'theirs' },
    '-> ../../shared',
  ]);
});

test.skipIf(lacksRoot)('a long run keeps its lock where no file may be written over', async () => {
  const settings = ['<Directory />', 'AllowOverwrite off', '</Directory>'];
  const { folder, local, remote, run } = await createShellLessProject(servers, {
    server: 'ProFTPD',
    scheme: 'ftp',
    settings,
  });
  const files = inThemes(Object.fromEntries(Array.from({ length: 60 }, (_, index) => [index, 'a'])));
  local.write(files);
  const env = withLateClock(folder);
  const pushing = run('push -t', { env });
  await waitUntil(() => existsSync(join(remote.path, 'wp-content/themes/0')));
  writeFileSync(env.LATE_CLOCK, '');
  expect([(await pushing).exitCode, remote.read()]).toEqual([0, files]);
});
