import { chmodSync, renameSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inThemes, NOTHING, orderEnds, testFiles, undo } from '../helpers/file-suite.js';
import { readFiles, writeFiles } from '../helpers/files.js';
import { lacksFuse } from '../helpers/privileges.js';
import { createProject, useServers } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const [NFC, NFD] = ['caf\u00e9', 'cafe\u0301'];
const at = (site, path) => join(site.path, 'wp-content/themes', path);

describe.skipIf(lacksFuse)('on a disk that ignores case and Unicode form', () => {
  const servers = useServers({ stack: 'folding disk' });
  const overFtp = (changes) => createShellLessProject(servers, { server: 'vsftpd', scheme: 'ftp' }, changes);

  describe('over FTP', () => testFiles(overFtp));

  test('a push with --no-delete passes over a closed folder that only the server has', async () => {
    const { local, remote, succeed } = await overFtp();
    local.write(inThemes({ added: '' }));
    remote.write(inThemes({ 'theirs/closed/a': '' }));
    chmodSync(at(remote, 'theirs/closed'), 0);
    await succeed('push -t --no-delete');
    expect(remote.read()).toEqual(inThemes({ added: '', 'theirs/closed/a': '' }));
  });

  test("a merge sends media whose name differs from a live file's only in case", async () => {
    const { local, remote, succeed } = await createSmallShop(servers);
    await remote.sql(
      'CREATE TABLE wp_postmeta (meta_id bigint AUTO_INCREMENT PRIMARY KEY, post_id bigint, meta_key text, meta_value text)',
    );
    await succeed('branch');
    await local.sql(`${addPost('attachment')}
      INSERT INTO wp_postmeta VALUES (NULL, LAST_INSERT_ID(), '_wp_attached_file', '2031/Banner.png')`);
    local.write({ 'wp-content/uploads/2031/Banner.png': 'ours' });
    remote.write({ 'wp-content/uploads/2031/banner.png': 'theirs' });
    await succeed('merge');
    expect(remote.read('wp-content/uploads/2031')).toEqual({ 'Banner.png': 'ours', 'banner.png': 'theirs' });
  });

  test('a push with --no-delete is not stopped by a name that it would never touch', async () => {
    const { local, remote, succeed } = await createShellLessProject(servers, {
      server: 'pure-ftpd',
      scheme: 'ftp',
    });
    local.write(inThemes({ added: '' }));
    remote.write(inThemes({ 'a\\b': '' }));
    await succeed('push -t --no-delete');
    expect(remote.read()).toEqual(inThemes({ added: '', 'a\\b': '' }));
  });

  describe.each([
    ['SSH', (changes) => createProject(servers, changes)],
    ['FTP', overFtp],
  ])('over %s', (_, create) => {
    test('a push makes no twins, and --only reaches no folder of another spelling', async () => {
      const { local, remote, run, succeed } = await create();
      local.write(inThemes({ 'Shop/a': 'ours', 'img/a': 'newer' }));
      remote.write(inThemes({ 'shop/a': 'live', 'Shop/a': 'old', 'Img/a': 'old', 'theirs/a': '' }));
      const before = remote.read();
      expect((await run('push --only themes/shop')).stderr).toContain('as "themes/Shop"');
      expect((await run('push -t --no-delete')).stderr).toContain('both "Img" and "img"');
      expect(remote.read()).toEqual(before);
      renameSync(at(local, 'img'), at(local, 'Img'));
      await succeed('push -t --no-delete');
      expect(remote.read()).toEqual({ ...before, ...inThemes({ 'Img/a': 'newer' }) });
    });

    test('an --only in the other Unicode form is refused', async () => {
      const { local, run } = await create();
      local.write(inThemes({ [NFD]: 'edited' }));
      expect((await run(`push --only themes/${NFC}`)).stderr).toContain('as "themes/cafe\\u0301"');
    });

    test('a pull that has changed the case of a name is undone with no risk', async () => {
      const { local, remote, succeed } = await create();
      local.write(inThemes({ 'Logo.png': 'old' }));
      await succeed('push -t');
      renameSync(at(remote, 'Logo.png'), at(remote, 'logo.png'));
      remote.write(inThemes({ 'logo.png': 'newer' }));
      await succeed('pull -t --strict');
      await succeed('rollback --strict');
      expect(local.read('wp-content/themes')).toEqual({ 'Logo.png': 'old' });
    });

    test.each(['pull', 'push'])(
      'a %s takes the spelling and content of the source, and rolls back',
      async (action) => {
        const project = await create();
        const { json, succeed } = project;
        const [source, destination] = orderEnds(action, project);
        const wanted = {
          'logo.png': 'new',
          [`${NFC}.jpg`]: 'newer',
          'img/a': 'newer',
          'img/deep/b': '',
          'img/c': '',
          kind: 'file',
        };
        source.write(inThemes(wanted));
        destination.write(
          inThemes({
            'Logo.png': 'old',
            [`${NFD}.jpg`]: 'old',
            'Img/a': 'old',
            'Img/DEEP/B': '',
            'Img/gone': '',
            'Kind/a': '',
          }),
        );
        // Neither size nor time tells these two apart.
        for (const path of [at(source, 'logo.png'), at(destination, 'Logo.png')]) utimesSync(path, 1e9, 1e9);
        const before = destination.read();

        await succeed(`${action} -t`);
        expect([source.read('wp-content/themes'), destination.read('wp-content/themes')]).toEqual([
          wanted,
          wanted,
        ]);
        for (const again of ['pull', 'push']) expect((await json(`${again} -t`)).files).toEqual(NOTHING);
        const after = destination.read();
        await succeed(undo(action));
        expect(destination.read()).toEqual(before);
        await succeed(undo(action));
        expect(destination.read()).toEqual(after);
      },
    );

    test.each(['pull', 'push'])('a rename of case alone moves in a %s', async (action) => {
      const project = await create();
      const [source, destination] = orderEnds(action, project);
      source.write(inThemes({ 'Mine/style.css': 'a', 'Logo.png': 'b' }));
      await project.succeed(`${action} -t`);
      const before = destination.read();
      renameSync(at(source, 'Mine'), at(source, 'mine'));
      renameSync(at(source, 'Logo.png'), at(source, 'logo.png'));

      await project.succeed(`${action} -t`);
      expect(destination.read('wp-content/themes')).toEqual({ 'mine/style.css': 'a', 'logo.png': 'b' });
      await project.succeed(undo(action));
      expect(destination.read()).toEqual(before);
    });

    test('a pull with --no-delete still backs up what it overwrites under another spelling', async () => {
      const { local, remote, succeed } = await create();
      remote.write(inThemes({ 'img/a': 'newer' }));
      local.write(inThemes({ 'Img/A': 'old', 'Img/own': '' }));
      await succeed('pull -t --no-delete');
      expect(local.read('wp-content/themes')).toEqual({ 'img/a': 'newer', 'img/own': '' });
      await succeed('rollback');
      expect(local.read('wp-content/themes')).toEqual({ 'Img/A': 'old', 'Img/own': '' });
    });

    test("a pull names a server's twins, and no push harms them", async () => {
      const { local, remote, succeed, json } = await create();
      const twins = {
        'IMG.jpg': 'upper',
        'img.jpg': 'lower case',
        'A/x': '1',
        'a/x': '22',
        'a/y': '',
        [NFC]: '1',
        [NFD]: '22',
      };
      remote.write(inThemes({ ...twins, other: '' }));
      writeFileSync(Buffer.concat([Buffer.from(at(remote, 'latin')), Buffer.of(0xe9)]), '');
      const { stderr } = await succeed('pull -t');
      for (const names of ['"IMG.jpg" and "img.jpg"', '"A" and "a"', 'not UTF-8'])
        expect(stderr).toContain(names);
      expect(local.read('wp-content/themes')).toEqual({
        'IMG.jpg': 'upper',
        'A/x': '1',
        [NFD]: '22',
        other: '',
      });
      expect((await json('pull -t')).files).toEqual(NOTHING);

      local.write(inThemes({ 'IMG.jpg': 'edited here', 'A/x': 'edited here', other: 'edited' }));
      for (const [flags, change] of [
        [' --no-delete', 1],
        ['', 0],
      ])
        expect((await json(`push -t${flags}`)).files).toEqual({ ...NOTHING, change });
      renameSync(Buffer.concat([Buffer.from(at(remote, 'latin')), Buffer.of(0xe9)]), at(remote, 'latin'));
      expect(remote.read('wp-content/themes')).toEqual({ ...twins, other: 'edited', latin: '' });
    });

    test('no other spelling gets past an exclude, the guard on the movefile, or a link', async () => {
      const { folder, local, remote, succeed } = await create({
        staging: { exclude: ['wp-config.php', 'Lib/cache'] },
      });
      writeFiles(folder, { 'outside/a': 'own' });
      local.write({ 'wp-config.php': 'local', 'index.php': '', 'Lib/cache/a': 'own', 'deep/a': '' });
      symlinkSync(join(folder, 'outside'), join(local.path, 'deep/linked'));
      const before = local.read();
      const theirs = ['MOVEFILE.YML', '.ENV', 'WP-CONFIG.PHP', 'WP-Content/a', 'deep/LINKED/a'];
      remote.write({
        ...Object.fromEntries(theirs.map((path) => [path, 'from the server'])),
        'index.php': '',
        'deep/a': '',
        'lib/b': '',
      });

      await succeed('pull -w');
      expect([local.read(), readFiles(join(folder, 'outside'))]).toEqual([
        { ...before, 'Lib/cache/a': undefined, 'lib/cache/a': 'own', 'lib/b': '' },
        { a: 'own' },
      ]);
    });
  });

  test('an FTP server on such a disk keeps a file whose case was changed', async () => {
    const sandbox = Object.create(servers.sandbox, { folder: { value: servers.laptop } });
    const swapped = { ...servers, sandbox, laptop: servers.sandbox.folder, projects: 100 };
    const { local, remote, succeed } = await createShellLessProject(swapped, TRANSPORTS.FTP);
    local.write(inThemes({ 'logo.png': 'newer', 'img/a': 'newer' }));
    remote.write(inThemes({ 'Logo.png': 'old', 'Img/a': 'old' }));
    const [before, env] = [remote.read(), { PATH: servers.sandbox.env.PATH }];
    await succeed('push -t', { env });
    expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
    await succeed('rollback -e staging', { env });
    expect(remote.read()).toEqual(before);
  });
});
