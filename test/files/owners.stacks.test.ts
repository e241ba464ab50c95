import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  chownSync,
  existsSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { GROUP_MEMBER_ID, WEB_ID } from '../../scripts/sandbox/entries.js';
import { inThemes, NOTHING } from '../helpers/file-suite.js';
import { lacksRoot } from '../helpers/privileges.js';
import { createProject, useServers, waitUntil } from '../helpers/project.js';

/** A group that the login is not in. */
const NOBODY = 65534;

const at = (site, path) => join(site.path, 'wp-content/themes', path);
const describeMode = (site, path) =>
  `${(statSync(at(site, path)).mode & 0o7777).toString(8)} ${statSync(at(site, path)).gid}`;

describe.skipIf(lacksRoot).each([undefined, 'local'])(
  "in the web server's tree, with backup_dir %s",
  (backup_dir) => {
    const servers = useServers({ stack: 'group-owned tree' });
    const create = (ssh = {}) => createProject(servers, { staging: { backup_dir, ssh } });
    const createAsIs = (ssh = {}) => createProject(servers, { staging: { backup_dir, ssh } }, () => {});
    const arrange = (site, script) => execFileSync('sh', ['-ec', script], { cwd: at(site, '') });
    const OWN = `chown -R ${GROUP_MEMBER_ID}:${GROUP_MEMBER_ID} ../..`;
    const SHARE = `chown -R ${WEB_ID}:${WEB_ID} ../..; find ../.. -type d -exec chmod 2775 {} +`;

    test.each(['', '-a'])(
      'the web server can still write what a push with options "%s" leaves',
      async (rsync_options) => {
        const { local, remote, json, succeed } = await create({ rsync_options });
        local.write(inThemes({ same: '', 'a/edited': 'newer', 'a/new/file': '' }));
        remote.write(inThemes({ same: '', 'a/edited': 'old', 'a/gone/file': '' }));
        for (const site of [local, remote]) utimesSync(at(site, 'same'), 1e9, 1e9);
        const before = remote.read();

        expect((await json('push -t')).files).toEqual({ add: 1, change: 1, delete: 1 });
        expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
        expect(['a/edited', 'a/new', 'a/new/file'].map((path) => describeMode(remote, path))).toEqual(
          ['664', '2775', '664'].map((mode) => `${mode} ${WEB_ID}`),
        );
        expect(await json('push -t')).toMatchObject({ files: NOTHING, run: null });

        await succeed('rollback -e staging');
        expect([
          remote.read(),
          describeMode(remote, 'a/edited'),
          describeMode(remote, 'a/gone/file'),
        ]).toEqual([before, `664 ${WEB_ID}`, `664 ${WEB_ID}`]);
      },
    );

    test("a push opens the login's own closed folder, and a rollback leaves a later link alone", async () => {
      const { local, remote, run, succeed } = await createAsIs();
      local.write(inThemes({ top: 'newer', 'a/edited': 'newer', 'a/same': '' }));
      remote.write(inThemes({ top: 'old', 'a/edited': 'old', 'a/same': '' }));
      arrange(remote, `${OWN}; chmod 555 .; chmod 775 a`);
      await succeed('push -t');
      expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
      expect(describeMode(remote, '')).toBe(`555 ${GROUP_MEMBER_ID}`);
      arrange(remote, 'mv a ../moved; ln -s ../moved a');
      expect((await run('rollback -e staging')).stderr).toContain('"a" has become a link');
    });

    test("a push that closes the login's folder of another group rolls back", async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write(inThemes({ 'a/same': '', 'a/new': '' }));
      remote.write(inThemes({ 'a/same': '' }));
      arrange(remote, `${OWN}; chgrp ${NOBODY} a`);
      chmodSync(at(local, 'a'), 0o555);
      const before = remote.read();
      await succeed('push -t');
      await succeed('rollback -e staging');
      expect([remote.read(), describeMode(remote, 'a')]).toEqual([before, `755 ${NOBODY}`]);
    });

    test.each([
      ['a folder that only its owner writes', 0o2755, ''],
      ['a sticky folder', 0o3775, ''],
      ['--inplace', 0o2775, '--inplace'],
    ])(
      'a file whose time cannot be set (%s) arrives once, and rolls back',
      async (_, mode, rsync_options) => {
        const { local, remote, json, succeed } = await create({ rsync_options });
        local.write(inThemes({ 'a/edited': 'new', 'a/same': 'same' }));
        remote.write(inThemes({ 'a/edited': 'old', 'a/same': 'same' }));
        for (const path of ['a/edited', 'a/same']) utimesSync(at(remote, path), 1e9, 1e9);
        for (const path of ['a/edited', 'a/same']) utimesSync(at(local, path), 11e8, 11e8);
        chownSync(at(remote, 'a'), WEB_ID, WEB_ID);
        chmodSync(at(remote, 'a'), mode);

        expect((await json('push -t')).files).toEqual({ ...NOTHING, change: 1 });
        expect([remote.read('wp-content/themes/a').edited, (await json('push -t')).files]).toEqual([
          'new',
          NOTHING,
        ]);
        await succeed('rollback -e staging');
        expect(remote.read('wp-content/themes/a')).toEqual({ edited: 'old', same: 'same' });
      },
    );

    test('--inplace does not stop at a file that the login can only replace', async () => {
      const { local, remote, succeed } = await createAsIs({ rsync_options: '--inplace' });
      local.write(inThemes({ first: 'newer', locked: 'newer' }));
      remote.write(inThemes({ first: 'old', locked: 'old' }));
      arrange(remote, `${SHARE}; chmod 664 first; chmod 644 locked`);
      await succeed('push -t');
      expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
    });

    test('a closed folder with several below it is backed up', async () => {
      const { local, remote, succeed } = await createAsIs();
      const files = (text) =>
        inThemes(Object.fromEntries([...'abcdef'].map((name) => [`${name}/x/y`, text])));
      local.write(files('newer'));
      remote.write(files('old'));
      arrange(remote, `${OWN}; chmod 555 .`);
      await succeed('push -t');
      expect(remote.read()).toEqual(files('newer'));
      await succeed('rollback -e staging');
      expect([remote.read(), describeMode(remote, '')]).toEqual([files('old'), `555 ${GROUP_MEMBER_ID}`]);
    });

    test("a private file keeps its group in a folder that is the login's own", async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write(inThemes({ 'own/key': 'newer', 'shared/new': '' }));
      remote.write(inThemes({ 'own/key': 'old', 'shared/old': '' }));
      arrange(remote, `${OWN}; chown ${WEB_ID}:${WEB_ID} shared; chmod 775 shared`);
      arrange(remote, `chgrp ${WEB_ID} own/key; chmod 640 own/key`);
      await succeed('push -t');
      expect(describeMode(remote, 'own/key')).toBe(`640 ${WEB_ID}`);
    });

    test('a tree with no setgid bit stays writable for the web server', async () => {
      const { local, remote, succeed } = await createProject(servers, { staging: { backup_dir } }, () => {});
      local.write({ 'wp-content/plugins/p': '', ...inThemes({ 'a/edited': 'newer', 'a/new/file': '' }) });
      remote.write(inThemes({ 'a/edited': 'old' }));
      execFileSync('chown', ['-R', `${WEB_ID}:${WEB_ID}`, remote.path]);
      execFileSync('find', [remote.path, '-type', 'd', '-exec', 'chmod', '00775', '{}', '+']);

      await succeed('push -tp');
      expect(
        ['a/edited', 'a/new', 'a/new/file', '../plugins'].map((path) => describeMode(remote, path)),
      ).toEqual(['664', '775', '664', '775'].map((mode) => `${mode} ${WEB_ID}`));
      await succeed('rollback -e staging');
      expect(describeMode(remote, 'a/edited')).toBe(`664 ${WEB_ID}`);
    });

    test("the login's private files stay private beside a shared folder", async () => {
      const { local, remote, succeed } = await createProject(servers, { staging: { backup_dir } }, () => {});
      local.write(inThemes({ 'own/key': 'newer', 'shared/key': 'newer', 'shared/new': '' }));
      remote.write(inThemes({ 'own/key': 'old', 'shared/key': 'old' }));
      execFileSync('chown', ['-R', `${GROUP_MEMBER_ID}:${GROUP_MEMBER_ID}`, remote.path]);
      chownSync(at(remote, 'shared'), WEB_ID, WEB_ID);
      chmodSync(at(remote, 'shared'), 0o775);
      const keys = ['own/key', 'shared/key'];
      for (const path of keys) chmodSync(at(remote, path), 0o600);
      await succeed('push -t');
      expect([...keys, 'shared/new'].map((path) => describeMode(remote, path))).toEqual([
        `600 ${GROUP_MEMBER_ID}`,
        `600 ${GROUP_MEMBER_ID}`,
        `664 ${WEB_ID}`,
      ]);
      await succeed('rollback -e staging');
      expect(keys.map((path) => statSync(at(remote, path)).mode & 0o777)).toEqual([0o600, 0o600]);
    });

    test('files that the web server reads through its group stay readable', async () => {
      const { local, remote, succeed } = await createProject(servers, { staging: { backup_dir } }, () => {});
      local.write(inThemes({ 'a/edited': 'newer' }));
      remote.write(inThemes({ 'a/edited': 'old' }));
      execFileSync('chown', ['-R', `${GROUP_MEMBER_ID}:${WEB_ID}`, remote.path]);
      for (const { path } of [local, remote]) execFileSync('chmod', ['-R', 'o-rwx', path]);
      for (const command of ['push -t', 'rollback -e staging']) {
        await succeed(command);
        expect(describeMode(remote, 'a/edited')).toBe(`640 ${WEB_ID}`);
      }
    });

    test.each(['', '--rsync-path="env rsync"'])(
      'a rollback with options "%s" leaves folders that the run did not change',
      async (rsync_options) => {
        const { local, remote, json, succeed } = await createAsIs({ rsync_options });
        local.write(inThemes({ 'a/b/edited': 'newer', 'a/b/new': '', 'c/edited': 'newer' }));
        remote.write(inThemes({ 'a/b/edited': 'old', 'c/edited': 'old', gone: '' }));
        arrange(remote, `${OWN}; chgrp ${NOBODY} . a a/b; chmod 750 . a`);
        const look = () => ['', 'a', 'a/b', 'c'].map((path) => describeMode(remote, path));
        await succeed('push -t');
        expect(look().slice(0, 2)).toEqual([`750 ${NOBODY}`, `755 ${NOBODY}`]);

        arrange(remote, `chmod 2751 . a/b; chgrp ${WEB_ID} c; chmod 770 c`);
        expect((await json('rollback -e staging')).files).toEqual({ add: 1, change: 2, delete: 1 });
        expect(look()).toEqual([`2751 ${NOBODY}`, `750 ${NOBODY}`, `2751 ${NOBODY}`, `770 ${WEB_ID}`]);
      },
    );

    test('a rollback gives a file its real group, or leaves that to its folder', async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write(inThemes({ 'a/edited': 'newer', same: '' }));
      remote.write(inThemes({ 'a/edited': 'old', same: '', gone: '' }));
      for (const site of [local, remote]) utimesSync(at(site, 'same'), 1e9, 1e9);
      arrange(local, 'chmod 2755 a');
      arrange(
        remote,
        `${OWN}; chgrp -R ${NOBODY} a same; chgrp ${WEB_ID} gone; chmod 2755 a; chmod 640 same gone`,
      );
      const look = () => ['a', 'a/edited', 'same', 'gone'].map((path) => describeMode(remote, path));
      const before = look();
      await succeed('push -t');
      await succeed('rollback -e staging');
      expect(look()).toEqual(before);
    });

    test('a file outside a setgid folder stays readable, though it loses its group', async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write(inThemes({ 'a/edited': 'newer', 'b/edited': 'newer' }));
      remote.write(inThemes({ 'a/edited': 'old', 'b/edited': 'old' }));
      arrange(remote, `${OWN}; chgrp -R ${NOBODY} .; chmod -R o-rwx .; chmod g+s . b`);
      await succeed('push -t');
      expect(['a/edited', 'b'].map((path) => describeMode(remote, path))).toEqual([
        `644 ${GROUP_MEMBER_ID}`,
        `2750 ${NOBODY}`,
      ]);
    });

    test('a web server whose group the login is not in can write a new component, and its own files', async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write({ 'wp-content/uploads/2031/a': '', ...inThemes({ edited: 'newer' }) });
      remote.write(inThemes({ edited: 'old', gone: '' }));
      arrange(remote, `${OWN}; chgrp -R ${NOBODY} ..; chmod 2775 . ..; chown ${NOBODY} edited gone`);
      const look = (...paths) => paths.map((path) => describeMode(remote, path).replace(` ${NOBODY}`, ''));
      await succeed('push -tu');
      expect(look('../uploads', '../uploads/2031', '../uploads/2031/a', 'edited')).toEqual([
        '2775',
        '2775',
        '664',
        '664',
      ]);
      await succeed('rollback -e staging');
      expect(look('edited', 'gone')).toEqual(['664', '664']);
    });

    test('--chmod decides the modes of what is new', async () => {
      const { local, remote, succeed } = await create({ rsync_options: '--chmod=D2770,F660' });
      local.write({ 'wp-content/plugins/a': '', ...inThemes({ 'new/file': '', old: 'newer' }) });
      remote.write(inThemes({ old: '' }));
      await succeed('push -tp');
      expect([describeMode(remote, 'old'), describeMode(remote, '../plugins')]).toEqual([
        `664 ${WEB_ID}`,
        `2775 ${WEB_ID}`,
      ]);
      expect(['new', 'new/file'].map((path) => describeMode(remote, path))).toEqual([
        `2770 ${WEB_ID}`,
        `660 ${WEB_ID}`,
      ]);
    });

    test.each([
      ['o-rwx', '2750', '2755'],
      ['g+w', '2775', '2775'],
    ])(
      "setgid folders of the web server's group (%s) keep it, and without them a rollback names what it cannot read",
      async (mode, kept, made) => {
        const { local, remote, succeed } = await createAsIs();
        local.write(inThemes({ 'a/edited': 'newer', 'a/new/file': '' }));
        remote.write(inThemes({ 'a/edited': 'old', 'a/gone/file': '' }));
        arrange(
          remote,
          `${OWN}; chgrp -R ${NOBODY} .; chmod -R ${mode} .; find . -type d -exec chmod g+s {} +`,
        );
        const look = (...paths) => paths.map((path) => describeMode(remote, path));
        const paths = ['a', 'a/edited', 'a/gone', 'a/gone/file'];
        const before = look(...paths);
        await succeed('push -t');
        expect(look('a', 'a/new')).toEqual([`${kept} ${NOBODY}`, `${made} ${NOBODY}`]);
        expect((await succeed('rollback -e staging')).stderr).not.toContain('old group');
        expect(look(...paths)).toEqual(before);

        arrange(remote, 'chmod -R g-s,o-rwx .');
        await succeed('push -t');
        expect((await succeed('rollback -e staging')).stderr).toMatch(/old group.*a\/edited/);
      },
    );

    test('a rollback undoes a change of group alone', async () => {
      const { local, remote, succeed } = await createAsIs({ rsync_options: '-g' });
      for (const site of [local, remote]) {
        site.write(inThemes({ same: '' }));
        utimesSync(at(site, 'same'), 1e9, 1e9);
      }
      arrange(local, `chgrp ${WEB_ID} same`);
      arrange(remote, OWN);
      await succeed('push -t');
      expect(describeMode(remote, 'same')).toBe(`644 ${WEB_ID}`);
      await succeed('rollback -e staging');
      expect(describeMode(remote, 'same')).toBe(`644 ${GROUP_MEMBER_ID}`);
    });

    test("what was the web server's comes back writable for it", async () => {
      const { local, remote, succeed } = await createAsIs();
      local.write(inThemes({ edited: 'newer', own: 'newer' }));
      remote.write(inThemes({ edited: 'old', own: 'old', gone: '' }));
      arrange(remote, `${SHARE}; chown ${GROUP_MEMBER_ID} own`);
      await succeed('push -t');
      await succeed('rollback -e staging');
      expect(['edited', 'gone', 'own'].map((path) => describeMode(remote, path))).toEqual(
        ['664', '664', '644'].map((mode) => `${mode} ${WEB_ID}`),
      );
    });

    test('a run that is killed once rsync has ended has handed its files over', async () => {
      const { folder, local, remote, run, succeed, shim } = await createAsIs();
      local.write(inThemes({ '2031/01/a.jpg': '', edited: 'newer' }));
      remote.write(inThemes({ edited: 'old' }));
      arrange(remote, `${SHARE}; chmod g-s .`);
      const kill = async (command, flag) => {
        const env = shim(
          'rsync',
          `rsync "$@"; status=$?; case "$*" in *--dry-run*) ;; *${flag}*) kill -9 $(cat ${folder}/pid) ;; esac; exit $status`,
        );
        const child = run(command, { env });
        writeFileSync(join(folder, 'pid'), String(child.pid));
        expect((await child).signal).toBe('SIGKILL');
      };
      await kill('push -t', '--files-from');
      expect(
        ['2031', '2031/01', '2031/01/a.jpg', 'edited'].map((path) => describeMode(remote, path)),
      ).toEqual(['775', '775', '664', '664'].map((mode) => `${mode} ${WEB_ID}`));
      await (backup_dir ? kill('rollback -e staging', '--checksum') : succeed('rollback -e staging'));
      expect(describeMode(remote, 'edited')).toBe(`664 ${WEB_ID}`);
    });

    test('what has arrived when the connection drops is handed over', async () => {
      const { folder, local, remote, run, shim } = await createAsIs({ rsync_options: '--bwlimit=20' });
      local.write(inThemes({ 'new/large': randomBytes(2e6).toString('hex') }));
      remote.write(inThemes({ old: '' }));
      arrange(remote, SHARE);
      const env = shim('rsync', `echo $$ >${folder}/pid; exec rsync "$@"`);
      const child = run('push -t', { env });
      await waitUntil(() => existsSync(at(remote, 'new')));
      child.kill('SIGKILL');
      process.kill(-Number(readFileSync(join(folder, 'pid'), 'utf8')), 'SIGKILL');
      await child;
      await expect.poll(() => describeMode(remote, 'new'), { timeout: 15_000 }).toBe(`2775 ${WEB_ID}`);
    });

    test.each(['2755', '3775'])(
      'a link that cannot be replaced, in a folder of mode %s, stops a push before anything changes',
      async (mode) => {
        const { local, remote, run } = await createAsIs();
        local.write(inThemes({ 'a/same': '', edited: 'newer' }));
        remote.write(inThemes({ 'a/same': '', edited: 'old' }));
        symlinkSync('new', at(local, 'a/link'));
        symlinkSync('old', at(remote, 'a/link'));
        arrange(remote, `${SHARE}; chmod ${mode} a; chmod 664 a/same`);
        expect((await run('push -t')).stderr).toContain('may not write "a/link"');
        expect(readFileSync(at(remote, 'edited'), 'utf8')).toBe('old');
      },
    );

    test('a folder that has been closed since stops a rollback before anything changes, and doctor names it', async () => {
      const { local, remote, run, succeed } = await create();
      local.write(inThemes({ 'closed/new': '', edited: 'newer' }));
      remote.write(inThemes({ 'closed/old': '', edited: 'old' }));
      await succeed('push -t');
      chownSync(at(remote, 'closed'), WEB_ID, WEB_ID);
      chmodSync(at(remote, 'closed'), 0o755);
      expect((await run('rollback -e staging')).stderr).toMatch(
        /may not write .*"closed\/new"[^]*--no-files/,
      );
      expect(remote.read('wp-content')).toEqual(local.read('wp-content'));
      expect((await run('doctor')).stdout).toContain('refused: wp-content/themes/closed');
    });

    test('an equal file with another time, in a folder that the login cannot write, stops nothing', async () => {
      const { local, remote, json } = await createAsIs();
      local.write(inThemes({ 'closed/same': 'same', edited: 'newer' }));
      remote.write(inThemes({ 'closed/same': 'same', edited: 'old' }));
      arrange(remote, `${SHARE}; chmod 2755 closed; touch -d 2020-01-01 closed/same`);
      expect((await json('push -t')).files).toEqual({ add: 0, change: 1, delete: 0 });
    });

    test('what the login cannot write stops a push before anything changes', async () => {
      const { local, remote, run } = await create();
      local.write({ 'wp-content/uploads/a': '', ...inThemes({ 'closed/new': '', b: '' }) });
      remote.write(inThemes({ 'closed/old': '' }));
      chownSync(at(remote, 'closed'), WEB_ID, WEB_ID);
      const { exitCode, stderr } = await run('push -tu');
      expect([exitCode, stderr, remote.read()]).toEqual([
        1,
        expect.stringMatching(/may not write .*"closed\/new"/),
        inThemes({ 'closed/old': '' }),
      ]);
    });
  },
);

describe.skipIf(lacksRoot)('behind a gateway that drops quotes, with a login that is not root', () => {
  const servers = useServers({ stack: 'group-owned tree' });

  test('files are handed over in a push and in its rollback', async () => {
    const entry = join(servers.sandbox.folder, 'member/entry');
    const gateway = String.raw`bash -c "$(printf %s "$SSH_ORIGINAL_COMMAND" | tr -d '\047\042\134')"`;
    const [start, end] = readFileSync(entry, 'utf8').split('sh -c "$SSH_ORIGINAL_COMMAND"');
    expect(end).toBeDefined();
    writeFileSync(entry, start + gateway + end);
    const { local, remote, succeed } = await createProject(servers, { staging: { backup_dir: 'local' } });
    local.write(inThemes({ edited: 'newer', added: '' }));
    remote.write(inThemes({ edited: 'old' }));
    const before = remote.read();
    await succeed('push -t');
    expect(describeMode(remote, 'added')).toBe(`664 ${WEB_ID}`);
    await succeed('rollback -e staging');
    expect(remote.read()).toEqual(before);
  });
});
