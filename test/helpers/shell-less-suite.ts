import { renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inThemes, NOTHING } from './file-suite.js';

/** What every FTP and SFTP server must be treated to. */
export function testShellLess(create) {
  test('a rollback refuses a folder that has become a link', async () => {
    const { local, remote, run, succeed } = await create();
    local.write({ 'wp-content/themes/a/file': 'newer' });
    remote.write({ 'wp-content/themes/a/file': 'old' });
    await succeed('push -t');
    renameSync(join(remote.path, 'wp-content/themes/a'), join(remote.path, 'wp-content/moved'));
    symlinkSync('../moved', join(remote.path, 'wp-content/themes/a'));
    expect((await run('rollback -e staging')).stderr).toContain('"a" has become a link');
  });

  test('a rollback refuses a changed file that has become a link', async () => {
    const { local, remote, run, succeed } = await create();
    local.write(inThemes({ file: 'newer' }));
    remote.write(inThemes({ file: 'old' }));
    await succeed('push -t');
    renameSync(join(remote.path, 'wp-content/themes/file'), join(remote.path, 'wp-content/moved'));
    symlinkSync('../moved', join(remote.path, 'wp-content/themes/file'));
    expect((await run('rollback -e staging')).stderr).toMatch(/Error on staging: .*"file" has become a link/);
  });

  test("a push leaves the server's links, and what they lead to", async () => {
    const { local, remote, succeed, json } = await create();
    local.write(inThemes({ 'index.php': '', 'shadowed.css': 'ours' }));
    remote.write({ 'shared/a.css': 'theirs', ...inThemes({ 'gone/a': '' }) });
    const links = {
      folder: '../../shared',
      file: '../../shared/a.css',
      'shadowed.css': '../../shared/a.css',
      'gone/link': '../../../shared',
    };
    for (const [name, target] of Object.entries(links))
      symlinkSync(target, join(remote.path, 'wp-content/themes', name));
    const before = remote.read();

    expect((await succeed('push -t')).stderr).toMatch(/Skipping shadowed.css: it is a link/);
    const after = { ...before, ...inThemes({ 'index.php': '', 'gone/a': undefined }) };
    expect(remote.read()).toEqual(after);
    expect((await json('push -t')).files).toEqual(NOTHING);
    await succeed('rollback -e staging');
    expect(remote.read()).toEqual(before);
  });

  test.each([
    ['ends in a space', { 'a.txt ': 'spaced', 'b /c': 'inner' }],
    ['holds a backslash', { 'a\\b.txt': 'slanted' }],
  ])('a name that %s arrives as it is, or is refused before anything changes', async (reason, odd) => {
    const { local, remote, run } = await create();
    const own = { 'a.txt': 'plain', 'a.txt_': 'other' };
    for (const site of [local, remote]) site.write(inThemes(own));
    const added = { ...odd, 'index.php': '' };
    local.write(inThemes(added));
    const { exitCode, stderr } = await run('push -t');
    if (exitCode !== 0) expect(stderr).toMatch(new RegExp(`${reason}[^]*No file on staging has changed`));
    expect(remote.read()).toEqual(inThemes(exitCode === 0 ? { ...own, ...added } : own));
  });
}
