import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { createProject, useServers, waitUntil } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const [STYLE, SCRIPT] = ['wp-content/themes/a/style.css', 'wp-content/themes/a/app.js'];
let machines = 0;
/** Options for a run with an empty store. */
const asAnother = ({ folder }) => ({
  env: { XDG_STATE_HOME: `${folder}/machine-${++machines}`, GITHUB_ACTOR: 'runner' },
});

async function listChanged(run, command, options) {
  const { exitCode, stdout } = await run(`${command} --strict --json`, options);
  const { risks = [] } = JSON.parse(stdout);
  return [exitCode, ...risks.map(({ kind, message }) => `${kind} ${message.split(': ').at(-1)}`)];
}

test.each(['push', 'pull'])(
  'a %s takes a file edited or added at its destination for a risk',
  async (verb) => {
    const { local, remote, run, succeed } = await createProject(servers);
    const [source, destination] = verb === 'push' ? [local, remote] : [remote, local];
    source.write({ [STYLE]: 'one', [SCRIPT]: 'one' });
    await succeed(`${verb} -t`);
    source.write({ [STYLE]: 'second' });
    expect(await listChanged(run, `${verb} -t`)).toEqual([0]);

    source.write({ [STYLE]: 'the third', [SCRIPT]: 'the third' });
    destination.write({ [STYLE]: 'hotfix', 'wp-content/themes/a/new.php': '' });
    const before = destination.read();
    expect(await listChanged(run, `${verb} -t`)).toEqual([
      3,
      expect.stringMatching(/^changed (?=.*style\.css)(?=.*new\.php)(?!.*app\.js)/),
    ]);
    expect(destination.read()).toEqual(before);

    // A hotfix that a rollback has brought back is still one.
    await succeed(`${verb} -t`);
    await succeed(verb === 'push' ? 'rollback -e staging' : 'rollback');
    expect((await listChanged(run, `${verb} -t`))[0]).toBe(3);
  },
);

test.each(['push', 'pull'])('a %s takes a post edited at its destination for a risk', async (verb) => {
  const { local, remote, run } = await createSmallShop(servers, 'pull -d');
  const [source, destination] = verb === 'push' ? [local, remote] : [remote, local];
  await source.sql("UPDATE wp_posts SET post_status = 'draft'");
  expect(await listChanged(run, `${verb} -d`)).toEqual([0]);
  await destination.sql("UPDATE wp_posts SET post_status = 'private'");
  expect(await listChanged(run, `${verb} -d`)).toEqual([3, expect.stringMatching(/^changed .*Home/)]);
});

test('after a rollback, the posts that others have edited are still a risk to any machine, and ours are none', async () => {
  const project = await createSmallShop(servers);
  const { local, remote, run, succeed } = project;
  const push = async (title) => {
    await local.sql(`UPDATE wp_posts SET post_title = '${title}'`);
    await succeed('push -d');
  };
  await push('First');
  await push('Second');
  await succeed('rollback -e staging');
  expect(await listChanged(run, 'push -d -s', asAnother(project))).toEqual([0]);
  await remote.sql("UPDATE wp_posts SET post_title = 'Theirs'");
  await push('Third');
  await succeed('rollback -e staging');
  expect(await listChanged(run, 'push -d', asAnother(project))).toEqual([
    3,
    expect.stringContaining('Theirs'),
  ]);
});

test.each(['www', 'current'])(
  'a team has one history where some name the site through the link %s',
  async (link) => {
    const project = await createProject(servers);
    const { folder, local, remote, run, succeed, configure } = project;
    const release = (name) => {
      mkdirSync(`${folder}/releases`, { recursive: true });
      cpSync(remote.path, `${folder}/releases/${name}`, { recursive: true });
      rmSync(`${folder}/current`, { force: true });
      symlinkSync(`releases/${name}`, `${folder}/current`);
    };
    release('1');
    symlinkSync('current', `${folder}/www`);
    configure({ staging: { wordpress_path: `${folder}/releases/1` } });
    local.write({ [STYLE]: 'one' });
    await succeed('push -t');
    remote.write({ [STYLE]: 'hotfix' });
    release('2');
    configure({ staging: { wordpress_path: `${folder}/${link}` } });
    expect((await listChanged(run, 'push -t', asAnother(project)))[0]).toBe(3);
  },
);

test('two sites in a folder called releases have a history each', async () => {
  const project = await createProject(servers);
  const { folder, local, succeed, configure } = project;
  local.write({ [STYLE]: '' });
  for (const name of ['shop', 'blog']) {
    configure({ staging: { wordpress_path: `${folder}/releases/${name}` } });
    await succeed('push -t');
  }
  expect(
    (await succeed('history -e staging', asAnother(project))).stdout.match(/push staging/g),
  ).toHaveLength(1);
});

test('files that a colleague has rolled back are local work again, until they are pushed', async () => {
  const project = await createProject(servers);
  const { local, run, succeed, json } = project;
  const runs = [];
  for (const text of ['one', 'second', 'the third']) {
    local.write({ [STYLE]: text });
    runs.push((await json('push -t')).run);
  }
  await succeed(`rollback -e staging ${runs[1]}`, asAnother(project));
  expect(await listChanged(run, 'pull -t')).toEqual([3, expect.stringContaining('style.css')]);
  expect(JSON.parse((await run('status -t --json')).stdout).local).toMatchObject([{ name: STYLE }]);
  await succeed('push -t --strict');
  await succeed('status -t');
});

test("a client's edit is still a risk after a merge has kept it", async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'branch');
  await remote.sql("UPDATE wp_posts SET post_name = 'theirs'");
  await local.sql("UPDATE wp_posts SET post_title = 'Ours'");
  await succeed('merge');
  expect(await listChanged(run, 'push -d')).toEqual([3, expect.stringContaining('Ours')]);
});

test("a client's edit is still a risk after a colleague has pushed the post beside it", async () => {
  const project = await createSmallShop(servers, 'pull -d');
  const { local, remote, run, succeed } = project;
  await remote.sql("UPDATE wp_posts SET post_title = 'Theirs'");
  const colleague = asAnother(project);
  await succeed('pull -d', colleague);
  await local.sql(addPost('page', 'New'));
  await succeed('push -d', colleague);
  await local.sql("UPDATE wp_posts SET post_title = 'Home' WHERE ID = 1");
  expect(await listChanged(run, 'push -d')).toEqual([3, expect.stringContaining('Theirs')]);
});

test('posts that a rollback has spared are still our own deploy', async () => {
  const { local, run, succeed } = await createSmallShop(servers, 'pull -d');
  await local.sql("UPDATE wp_posts SET post_title = 'Ours'; UPDATE wp_links SET url = 'b'");
  await succeed('push -d');
  await succeed('rollback -e staging --exclude-tables wp_posts');
  await local.sql("UPDATE wp_posts SET post_title = 'Ours again'");
  expect(await listChanged(run, 'push -d')).toEqual([0]);
});

test("another machine's deploy is no risk, and a fresh checkout changes nothing", async () => {
  const project = await createSmallShop(servers, 'pull -d');
  const { local, remote, run, succeed } = project;
  const deploy = async (text, options) => {
    local.write({ [STYLE]: text });
    await local.sql(`UPDATE wp_posts SET post_status = '${text}'`);
    return listChanged(run, 'push -td', options);
  };
  local.write({ [SCRIPT]: 'same' });
  expect([await deploy('1'), await deploy('22', asAnother(project)), await deploy('333')]).toEqual([
    [0],
    [0],
    [0],
  ]);

  for (const file of [STYLE, SCRIPT]) utimesSync(`${local.path}/${file}`, 2e9, 2e9);
  const { stdout } = await succeed('push -t --strict --json', asAnother(project));
  expect(JSON.parse(stdout).files).toMatchObject({ add: 0, change: 0, delete: 0 });
  remote.write({ [SCRIPT]: 'edit' });
  expect(await listChanged(run, 'push -t', asAnother(project))).toEqual([3, `changed ${SCRIPT}.`]);
});

test('any machine lists a run with its author and commit, and undoes its files, but not half of it unasked', async () => {
  const project = await createSmallShop(servers, 'pull -d');
  const { local, remote, run, succeed, json } = project;
  const git = (...words) =>
    execa('git', ['-c', 'user.name=a', '-c', 'user.email=a@a.test', ...words], { cwd: local.path });
  await git('init');
  await git('commit', '--allow-empty', '-m', 'A theme');
  remote.write({ [STYLE]: 'old', 'wp-content/themes/b/gone': 'x' });
  const before = remote.read();
  local.write({ [STYLE]: 'newer', 'wp-content/themes/c/d/new': '' });
  await succeed('push -t', asAnother(project));
  expect((await json('history -e staging')).runs).toMatchObject([
    { by: expect.stringMatching(/^runner@/), commit: (await git('rev-parse', 'HEAD')).stdout, isOwn: false },
  ]);
  await succeed('rollback -e staging', asAnother(project));
  expect(remote.read()).toEqual(before);

  await local.sql("UPDATE wp_links SET url = 'b'");
  await succeed('push -td', asAnother(project));
  const pushed = remote.read();
  const refusal = await run('rollback -e staging');
  expect([refusal.exitCode, refusal.stderr, remote.read()]).toEqual([
    1,
    expect.stringMatching(/machine of runner@[^]*--files-only/),
    pushed,
  ]);
  expect((await succeed('rollback -e staging --files-only')).all).toContain('Only its files are undone');
  expect([remote.read(), await remote.sql('SELECT url FROM wp_links')]).toEqual([before, 'b']);
});

test("a rollback that names no run undoes a colleague's later one, not this machine's last", async () => {
  const project = await createProject(servers);
  const { local, remote, succeed } = project;
  local.write({ [STYLE]: 'mine' });
  await succeed('push -t');
  local.write({ [STYLE]: 'theirs' });
  await succeed('push -t', asAnother(project));
  await succeed('rollback -e staging');
  expect(remote.read()[STYLE]).toBe('mine');
});

test.each([
  [
    'record',
    (record) => ({ ...record, folders: record.folders.map((one) => ({ ...one, base: 'themes/../../..' })) }),
  ],
  ['paths', (paths) => Object.fromEntries(Object.keys(paths).map((name) => [name, ['../../../outside']]))],
])("a server's %s that leads outside the site is not followed", async (note, edit) => {
  const project = await createProject(servers);
  const { folder, local, remote, run, succeed, configure } = project;
  configure({ staging: { backup_dir: `${folder}/backups` } });
  local.write({ [STYLE]: 'new', 'wp-content/themes/outside': '' });
  remote.write({ [STYLE]: 'older' });
  writeFileSync(`${folder}/outside`, 'kept');
  await succeed('push -t');
  const { stdout: path } = await execa('find', [`${folder}/backups`, '-name', `.${note}-*`]);
  const value = JSON.parse(gunzipSync(Buffer.from(readFileSync(path, 'utf8'), 'base64')));
  rmSync(path);
  writeFileSync(path, `${gzipSync(JSON.stringify(edit(value))).toString('base64')}\n`);
  const { exitCode } = await run('rollback -e staging', asAnother(project));
  expect([exitCode, readFileSync(`${folder}/outside`, 'utf8'), remote.read()[STYLE]]).toEqual([
    1,
    'kept',
    'new',
  ]);
});

test("a deploy that was reverted by hand is a risk, until that is the source's state too", async () => {
  const project = await createProject(servers);
  const { local, remote, run, succeed } = project;
  local.write({ [STYLE]: 'one' });
  await succeed('push -t');
  local.write({ [STYLE]: 'second' });
  await succeed('push -t', asAnother(project));
  remote.write({ [STYLE]: 'one' });
  expect(await listChanged(run, 'push -t')).toEqual([3, `changed ${STYLE}.`]);
  for (const text of ['one', 'the third']) {
    local.write({ [STYLE]: text });
    expect(await listChanged(run, 'push -t', asAnother(project))).toEqual([0]);
  }
});

test('a deploy between remotes takes a hotfix to any of its files for a risk', async () => {
  const { folder, remote, run, succeed, configure } = await createProject(servers);
  configure({ other: { wordpress_path: `${folder}/other`, ssh: { host: 'server' } } });
  remote.write({ [SCRIPT]: 'same' });
  cpSync(remote.path, `${folder}/other`, { recursive: true, preserveTimestamps: true });
  await succeed('push -t --from other -e staging');
  remote.write({ [SCRIPT]: 'hotfix', [STYLE]: 'added' });
  await succeed('pull -t -e staging');
  expect((await listChanged(run, 'push -t --from other -e staging')).slice(0, 2)).toEqual([
    3,
    expect.stringMatching(/app\.js.*style\.css/),
  ]);
});

test.each([
  ['this machine', 1, () => undefined],
  ['another', 3, asAnother],
])(
  'work that %s has rolled back is a risk of a pull, even after a pull found it equal',
  async (_, times, as) => {
    const project = await createProject(servers);
    const { local, run, succeed } = project;
    for (const text of ['one', 'second']) {
      local.write({ [STYLE]: text });
      await succeed('push -t');
    }
    await succeed('pull -t');
    for (let time = 0; time < times; time++) await succeed('rollback -e staging', as(project));
    expect(await listChanged(run, 'pull -t')).toEqual([3, expect.stringContaining('style.css')]);
  },
);

test('an edit that the local site has pulled is still a risk of a database from elsewhere', async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await local.sql("UPDATE wp_posts SET post_title = 'Ours'");
  await succeed('push -d');
  const { stdout: input } = await succeed('db export -e staging');
  await remote.sql("UPDATE wp_posts SET post_title = 'Theirs'");
  await succeed('pull -d');
  expect(await listChanged(run, 'db import - -e staging', { input })).toEqual([
    3,
    expect.stringContaining('Theirs'),
  ]);
});

test('a database from elsewhere guards the posts that it did not have to write', async () => {
  const { remote, run, succeed } = await createSmallShop(servers);
  await remote.sql("INSERT INTO wp_posts (ID, post_type, post_title) VALUES (90000, 'page', 'Far')");
  const { stdout: input } = await succeed('db export -e staging');
  await remote.sql("UPDATE wp_links SET url = 'b'");
  await succeed('db import - -e staging', { input });
  await remote.sql("UPDATE wp_posts SET post_title = 'Theirs' WHERE ID = 90000");
  expect(await listChanged(run, 'db import - -e staging', { input })).toEqual([
    3,
    expect.stringContaining('Theirs'),
  ]);
});

test('after a push, a post that is edited or added anywhere is a risk to another machine', async () => {
  const project = await createSmallShop(servers);
  const { local, remote, run, succeed } = project;
  for (const site of [local, remote])
    await site.sql("INSERT INTO wp_posts (ID, post_type, post_title) VALUES (90000, 'page', 'Far')");
  await local.sql("UPDATE wp_posts SET post_title = 'Ours' WHERE ID = 1");
  await succeed('push -d');
  await remote.sql(
    `UPDATE wp_posts SET post_title = 'Theirs' WHERE ID = 90000; ${addPost('custom_css', 'Styles')}`,
  );
  expect(await listChanged(run, 'push -d', asAnother(project))).toEqual([
    3,
    expect.stringMatching(/Theirs.*Styles/),
  ]);
});

test('an edit is still a risk after an import has restored the post beside it', async () => {
  const { remote, run, succeed } = await createSmallShop(servers, 'pull -d');
  await remote.sql("UPDATE wp_posts SET post_title = 'Theirs'");
  const { stdout: input } = await succeed('db export -e staging');
  await remote.sql(addPost('revision'));
  await succeed('db import - -e staging', { input });
  expect(await listChanged(run, 'push -d')).toEqual([3, expect.stringContaining('Theirs')]);
});

test('a push to one remote leaves local work a risk of a pull from another', async () => {
  const { folder, local, remote, run, succeed, configure } = await createProject(servers);
  configure({ other: { wordpress_path: `${folder}/other`, ssh: { host: 'server' } } });
  remote.write({ [STYLE]: 'live' });
  await succeed('pull -t -e staging');
  local.write({ [STYLE]: 'my work' });
  await succeed('push -t -e other');
  expect(await listChanged(run, 'pull -t -e staging')).toEqual([3, `changed ${STYLE}.`]);
});

test('another machine does not undo half of a run that was killed', async () => {
  const project = await createSmallShop(servers, 'pull -d');
  const { local, remote, run, configure } = project;
  local.write({ [STYLE]: 'new' });
  await local.sql("UPDATE wp_links SET url = 'b'");
  configure({
    staging: { hooks: { push: { after: [{ command: 'touch waiting; sleep 3', where: 'local' }] } } },
  });
  const pushing = run('push -td');
  await waitUntil(() => 'waiting' in local.read());
  pushing.kill('SIGKILL');
  await pushing;
  const { stderr } = await run('rollback -e staging', asAnother(project));
  expect([stderr, remote.read()[STYLE]]).toEqual([expect.stringContaining('--files-only'), 'new']);
});
