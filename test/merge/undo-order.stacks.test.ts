import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSealed, writeSealed } from '../../src/snapshot/store/sealed.js';
import { createProject, useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const TITLES = 'SELECT GROUP_CONCAT(post_title ORDER BY post_title) FROM wp_posts';

/** A branch with a page of ours, on a site that has got one of its own. */
async function createWork() {
  const project = await createSmallShop(servers, 'branch');
  await Promise.all([
    project.local.sql(addPost('page', 'Ours')),
    project.remote.sql(addPost('page', 'Theirs')),
  ]);
  return project;
}

test.each([
  ['merge', 'branch --refresh', 'rollback -e staging', 'rollback'],
  ['merge', 'pull -d', 'rollback -e staging', 'rollback'],
  ['merge', 'rollback -e staging', 'branch', 'rollback -e staging'],
  ['branch --refresh', 'merge', 'rollback', 'rollback -e staging'],
  ['merge', 'rollback -e staging', 'rollback -e staging'],
  ['branch --refresh', 'pull -d', 'rollback', 'rollback 0'],
  ['branch --refresh', 'rollback --exclude-tables links'],
  ['branch --refresh', 'rollback', 'rollback'],
])('after %s, %s and their undoing, the work is merged and nothing is deleted', async (...commands) => {
  const { remote, succeed, json } = await createWork();
  const runs = [];
  for (const command of commands) runs.push((await json(command.replace(/ 0$/, ` ${runs[0]}`))).run);
  await succeed('merge --strict');
  expect(await remote.sql(TITLES)).toBe('Home,Ours,Theirs');
});

test('undoing a refresh forgets no later merge, and hands out no id again', async () => {
  const { local, remote, succeed } = await createWork();
  await local.sql("UPDATE wp_links SET url = 'ours'");
  await succeed('branch --refresh');
  await local.sql("INSERT INTO wp_links (url) VALUES ('one')");
  await succeed('merge');
  await remote.sql(
    "UPDATE wp_links SET url = 'a' WHERE id = 1; DELETE FROM wp_posts WHERE post_title = 'Ours'",
  );
  await succeed('rollback');
  await local.sql("INSERT INTO wp_links (url) VALUES ('two')");
  await succeed('merge');
  expect(await remote.sql(`${TITLES}; SELECT url FROM wp_links ORDER BY id`)).toBe(
    'Home,Theirs\na\none\ntwo',
  );
});

test.each([
  [['rollback', 'rollback -e staging']],
  [['rollback', 'rollback -e staging --force']],
  [['rollback -e staging', 'rollback', 'rollback -e staging']],
])(
  'work that came after a refresh is gone with it, and leaves nothing to merge after %j',
  async (commands) => {
    const { local, remote, succeed, json } = await createSmallShop(servers, 'branch');
    await remote.sql(`${addPost('page', 'Theirs')} UPDATE wp_links SET url = 'theirs'`);
    await succeed('branch --refresh');
    await local.sql(
      `DELETE FROM wp_posts WHERE post_title = 'Theirs'; ${addPost('page', 'Ours')} UPDATE wp_links SET url = 'ours'`,
    );
    for (const command of ['merge', ...commands]) await succeed(command);
    expect((await json('merge -s')).changes).toEqual([]);
  },
);

test('undoing the first of two refreshes leaves unmerged work unmerged', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers, 'branch');
  await local.sql("UPDATE wp_links SET url = 'ours'");
  await remote.sql(addPost('page', 'Theirs'));
  const first = await json('branch --refresh');
  await remote.sql("UPDATE wp_links SET url = 'theirs'");
  for (const command of ['branch --refresh --prefer local', `rollback ${first.run}`, 'merge --prefer local'])
    await succeed(command);
  expect(await remote.sql('SELECT url FROM wp_links')).toBe('ours');
});

test('a merge waits for a rollback of a refresh that was killed after its write', async () => {
  const { env, remote, run, succeed, json } = await createWork();
  await succeed('branch --refresh');
  const stores = join(env.XDG_STATE_HOME, 'wordmove');
  const store = join(stores, readdirSync(stores)[0]);
  const branchFile = join(store, 'snapshots/branch%20local.json');
  const refreshed = readSealed(branchFile).value;
  const runFile = join(store, `runs/${(await json('rollback')).run}.json`);
  // What a kill leaves between the two.
  writeSealed(branchFile, refreshed);
  writeSealed(runFile, { ...readSealed(runFile).value, status: 'running' });
  expect((await run('merge')).stderr).toContain('did not finish');
  await succeed('rollback');
  await succeed('merge');
  expect(await remote.sql(TITLES)).toBe('Home,Ours,Theirs');
});

test('an edit that is saved while a refresh asks is not lost', async () => {
  const { local, runOnTerminal } = await createWork();
  const { stdout } = await runOnTerminal('branch --refresh', () =>
    local.sql("UPDATE wp_links SET url = 'late'").then(() => 'y'),
  );
  expect([stdout, await local.sql('SELECT url FROM wp_links')]).toEqual([
    expect.stringContaining('edited meanwhile'),
    'late',
  ]);
});

test.each([
  [['merge', 'rollback -e staging', 'branch --refresh', 'rollback -e staging']],
  [['branch --refresh', 'merge', 'edit', 'rollback -e staging', 'rollback']],
])('a page that is live after %j is edited as a merged one', async (commands) => {
  const { local, remote, succeed } = await createWork();
  for (const command of commands)
    await (command === 'edit'
      ? remote.sql("UPDATE wp_posts SET post_name = 'theirs' WHERE post_title = 'Ours'")
      : succeed(command));
  await local.sql("UPDATE wp_posts SET post_title = 'Edited' WHERE post_title = 'Ours'");
  await succeed('merge');
  expect(await remote.sql(TITLES)).toBe('Edited,Home,Theirs');
});

test.each(['in the base', 'new on both sites', 'edited again'])(
  'work that a refresh overruled is work again once that is undone, though the rest has been merged (%s)',
  async (kind) => {
    const project = await createProject(servers);
    const { local, remote, succeed } = project;
    const set = (accent, font) =>
      `REPLACE INTO wp_options VALUES (1, 'mods', 'a:2:{s:6:"accent";i:${accent};s:4:"font";i:${font};}', 'yes');`;
    await remote.sql(
      `CREATE TABLE wp_options (option_id int AUTO_INCREMENT PRIMARY KEY, option_name varchar(99) UNIQUE, option_value text, autoload text);
    ${kind === 'new on both sites' ? '' : set(1, 1)}`,
    );
    await succeed('branch');
    const theirs = set(3, 1).replace(
      ...(kind === 'new on both sites' ? [/a:2(.*;)s:4.*\}/, 'a:1$1}'] : ['', '']),
    );
    await Promise.all([local.sql(set(2, 2)), remote.sql(theirs)]);
    await succeed('branch --refresh --prefer remote');
    if (kind === 'edited again') await local.sql(set(4, 2));
    for (const command of ['merge', 'rollback']) await succeed(command);
    expect((await project.json('merge --prefer local')).resolved).toHaveLength(1);
    expect(await remote.sql('SELECT option_value FROM wp_options')).toContain('"accent";i:2;s:4:"font";i:2');
  },
);
