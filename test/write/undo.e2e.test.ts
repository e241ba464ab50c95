import { cpSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const TITLES = 'SELECT GROUP_CONCAT(post_title ORDER BY ID) FROM wp_posts';
const COUNTER =
  "SELECT auto_increment FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = 'wp_posts'";

test('a move of some tables ends a branch only for those, and that can be undone', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers, 'branch');
  await local.sql(addPost('page', 'Mine'));
  await succeed('push -d --tables links');
  expect((await json('pull -d --tables posts')).risks.map(({ kind }) => kind)).toEqual(['loss', 'branch']);
  expect((await json('merge -s')).changes).toEqual([]);
  await succeed('rollback');
  await succeed('merge');
  expect(await remote.sql(TITLES)).toBe('Home,Mine');
});

test('a push that changes nothing but ends the branch is a run, and a preview starts none', async () => {
  const { local, remote, run, succeed, json } = await createSmallShop(servers, 'branch -s');
  expect([await local.sql('SHOW TABLES'), await remote.sql(COUNTER)]).toEqual(['', '2']);
  await succeed('branch');
  expect((await json('push -d --no-backup')).run).not.toBeNull();
  expect((await run('merge')).stderr).toContain('There is no branch');
  await succeed('rollback -e staging');
  await local.sql(addPost('page', 'Mine'));
  await succeed('merge');
  expect(await remote.sql(TITLES)).toBe('Home,Mine');
});

test('undoing a pull brings back the branch with its ids, and none of the rows that were pulled since', async () => {
  const { local, remote, run, succeed, json } = await createSmallShop(servers, 'branch');
  await local.sql("UPDATE wp_links SET url = 'mine'");
  const pull = await json('pull -d');
  await remote.sql(addPost('shop_order', 'Refused'));
  await succeed('pull -d');
  await remote.sql("DELETE FROM wp_posts WHERE post_title = 'Refused'");
  expect((await succeed(`rollback ${pull.run} --exclude-tables posts`)).stderr).toContain(
    'the branch is not restored',
  );
  await succeed(`rollback ${pull.run}`);
  expect(await local.sql(COUNTER)).toBe('2');
  expect((await run('rollback --strict')).stdout).toContain('unmerged work');
  await succeed('merge');
  expect(await remote.sql(`${TITLES}; SELECT url FROM wp_links`)).toBe('Home\nmine');
});

test('a table that is pushed joins the base as it was sent', async () => {
  const { local, remote, succeed, runOnTerminal } = await createSmallShop(servers, 'branch');
  await local.sql('CREATE TABLE wp_rates (id int PRIMARY KEY); INSERT INTO wp_rates VALUES (1), (2)');
  await runOnTerminal('push -d --tables rates', () =>
    local.sql('INSERT INTO wp_rates VALUES (3)').then(() => 'y'),
  );
  await remote.sql('DELETE FROM wp_rates WHERE id = 1');
  await succeed('merge');
  expect(await remote.sql('SELECT id FROM wp_rates')).toBe('2\n3');
});

test('a new checkout at the old path gets no branch, and no other local database is merged', async () => {
  const { folder, local, run, succeed, configure } = await createSmallShop(servers, 'branch');
  configure({ local: { wordpress_path: '.', database: await servers.mariadb.createDatabase('fresh') } });
  expect((await run('merge')).stderr).toContain('The branch was made in the local database');
  configure({ local: { wordpress_path: '.' } });
  const moved = join(folder, 'moved');
  renameSync(local.path, moved);
  cpSync(moved, local.path, { recursive: true });
  expect((await run('merge')).stderr).toContain('There is no branch');
  await succeed('merge', { cwd: moved });
});

test("no run lowers a remote's counter, and a pull brings it", async () => {
  const { local, remote, succeed } = await createSmallShop(servers);
  for (const [index, command] of ['push -d', 'push -d', 'push -d --full', 'rollback -e staging'].entries()) {
    await remote.sql(`ALTER TABLE wp_posts AUTO_INCREMENT = ${index + 1}00`);
    await succeed(command);
    expect(await remote.sql(COUNTER), command).toBe(`${index + 1}00`);
  }
  await succeed('pull -d');
  expect(await local.sql(COUNTER)).toBe('400');
});

test('rolling back an older run leaves what only later runs wrote', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers, 'pull -d');
  await local.sql("UPDATE wp_links SET url = 'b'");
  local.write({ 'wp-content/themes/first': '' });
  const { run } = await json('push -td');
  await local.sql(addPost('page', 'Later'));
  local.write({ 'wp-content/themes/later': '' });
  await succeed('push -td');
  await remote.sql(addPost('shop_order', 'Order'));
  await succeed(`rollback ${run}`);
  expect([await remote.sql(`SELECT url FROM wp_links; ${TITLES}`), remote.read()]).toEqual([
    'a\nHome,Later,Order',
    { 'wp-content/themes/later': '' },
  ]);
});

test('a rollback that fails before it changes anything passes on what it spared, and never its run', async () => {
  const { local, remote, run, succeed, json, shim, runOnTerminal } = await createSmallShop(
    servers,
    'pull -d',
  );
  const env = shim('ssh', 'exit 255');
  await local.sql("UPDATE wp_options SET option_value = 'first' WHERE option_name = 'template'");
  const first = await json('push -d');
  await local.sql(`UPDATE wp_links SET url = 'b'; ${addPost('page', 'Pushed')}`);
  const last = await json('push -d');
  expect((await run(`rollback ${first.run}`, { env })).exitCode).toBe(1);
  expect((await json('rollback -e staging -s')).undoes).toBe(last.run);

  expect((await run('rollback -e staging --exclude-tables posts', { env })).exitCode).toBe(1);
  await runOnTerminal(`rollback ${last.run}`, 'n');
  await succeed('rollback -e staging');
  expect(await remote.sql(`SELECT url FROM wp_links; ${TITLES}`)).toBe('a\nHome,Pushed');
});

test('undoing an older pull of some tables names the work that it replaces, and leaves nothing to delete', async () => {
  const { local, remote, run, succeed, json } = await createSmallShop(servers, 'branch');
  const pull = await json('pull -d --tables posts');
  await remote.sql(addPost('page', 'Theirs'));
  await succeed('pull -d --tables posts');
  await local.sql("UPDATE wp_posts SET post_name = 'mine' WHERE ID = 1");
  expect(await run(`rollback ${pull.run} --strict`)).toMatchObject({
    exitCode: 3,
    stdout: expect.stringContaining('unmerged work'),
  });
  await succeed(`rollback ${pull.run}`);
  expect((await json('merge -s')).changes).toEqual([]);
});

test('a branch is not opened again over a local database that has been pulled since', async () => {
  const { remote, run, succeed } = await createSmallShop(servers, 'branch');
  await succeed('push -d');
  await remote.sql(addPost('page', 'Theirs'));
  await succeed('pull -d');
  expect((await succeed('rollback -e staging')).stderr).toContain('stays ended');
  expect((await run('merge')).stderr).toContain('There is no branch');
});

test('undoing the first of two merges leaves the second merged, and the first to be merged again', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers, 'branch');
  await local.sql(`${addPost('page', 'First')} UPDATE wp_posts SET post_name = 'one' WHERE ID = 1`);
  const first = await json('merge');
  await local.sql(`${addPost('page', 'Second')} UPDATE wp_posts SET post_status = 'two' WHERE ID = 1`);
  await succeed('merge');
  await succeed(`rollback ${first.run}`);
  await local.sql("UPDATE wp_posts SET post_title = 'Edited' WHERE post_title = 'Second'");
  await remote.sql("UPDATE wp_posts SET post_status = 'live' WHERE ID = 1");
  await succeed('merge');
  expect(await remote.sql(`${TITLES}; SELECT post_name, post_status FROM wp_posts WHERE ID = 1`)).toBe(
    'Home,First,Edited\none\tlive',
  );
});

test('the command that a rollback gives for the files leaves the database alone', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers);
  await local.sql(addPost('page', 'Pushed'));
  local.write({ 'wp-content/themes/new': '' });
  await succeed('push -td');
  const { advice } = await json('rollback -e staging --no-files');
  await remote.sql(addPost('shop_order', 'Order'));
  await succeed(advice.at(-1).split('wordmove ')[1]);
  expect([await remote.sql(TITLES), remote.read()]).toEqual(['Home,Order', {}]);
});

test('a run is not undone on another server, but is on the same one by another address', async () => {
  const { local, remote, run, succeed, configure } = await createSmallShop(servers);
  await local.sql(addPost('page', 'Pushed'));
  await succeed('push -d');
  const other = await servers.sandbox.startMariaDb();
  const { name, port } = await other.createDatabase(remote.database.name);
  configure({ staging: { database: { port } } });
  expect([(await run('rollback -e staging')).stderr, await other.sql('SHOW TABLES', name)]).toEqual([
    expect.stringContaining('another host or database'),
    '',
  ]);
  configure({ staging: { database: { socket: servers.mariadb.socket, user: 'root', password: '' } } });
  await succeed('rollback -e staging');
  expect(await remote.sql(TITLES)).toBe('Home');
});

test('a moved project keeps its history and branch, and a second checkout gets neither', async () => {
  const { folder, local, remote, succeed, configure } = await createSmallShop(servers, 'branch');
  configure({ local: { wordpress_path: '.' } });
  const countRuns = async (cwd, more = '') =>
    JSON.parse((await succeed(`history --json${more}`, { cwd })).stdout).runs.length;
  const [copy, moved] = ['copy', 'moved'].map((name) => join(folder, name));
  cpSync(local.path, copy, { recursive: true });
  expect(await countRuns(copy)).toBe(0);

  renameSync(local.path, moved);
  expect(await countRuns(copy)).toBe(0);
  expect(await countRuns(moved)).toBe(1);
  renameSync(join(moved, 'movefile.yml'), join(moved, 'live.yml'));
  await local.sql(addPost('page', 'Mine'));
  await succeed('merge -c live.yml', { cwd: moved });
  expect([await remote.sql(TITLES), await countRuns(moved, ' -c live.yml')]).toEqual(['Home,Mine', 2]);
});

test('files that were pulled roll back where the project has moved to', async () => {
  const { folder, local, remote, succeed, configure } = await createSmallShop(servers);
  configure({ local: { wordpress_path: '.' } });
  local.write({ 'wp-content/themes/a': 'mine' });
  remote.write({ 'wp-content/themes/a': 'theirs' });
  await succeed('pull -t');
  renameSync(local.path, join(folder, 'moved'));
  local.write({ '.idea/workspace.xml': '' });
  await succeed('rollback', { cwd: join(folder, 'moved') });
  expect(local.read('../moved/wp-content/themes')).toEqual({ a: 'mine' });
});

test('a movefile that moves without the site leaves the undo of its files where they are', async () => {
  const { local, remote, succeed } = await createSmallShop(servers);
  local.write({ 'wp-content/themes/a': 'mine', 'deploy/.keep': '' });
  remote.write({ 'wp-content/themes/a': 'theirs' });
  await succeed('pull -t');
  renameSync(join(local.path, 'movefile.yml'), join(local.path, 'deploy/movefile.yml'));
  await succeed('rollback', { cwd: join(local.path, 'deploy') });
  expect(local.read('wp-content/themes')).toEqual({ a: 'mine' });
});

test('a project that moves onto the path of a deleted one keeps its own branch', async () => {
  const { folder, local, succeed, json, configure } = await createSmallShop(servers, 'pull -d');
  configure({ local: { wordpress_path: '.' } });
  const second = join(folder, 'second');
  cpSync(local.path, second, { recursive: true });
  await succeed('branch', { cwd: second });
  rmSync(local.path, { recursive: true });
  renameSync(second, local.path);
  expect((await json('merge')).changes).toEqual([]);
});

test('a copy that takes the place of a project is told where its branch went, and gets it once that is deleted', async () => {
  const { folder, local, succeed, json, configure } = await createSmallShop(servers, 'branch');
  configure({ local: { wordpress_path: '.' } });
  const old = join(folder, 'old');
  renameSync(local.path, old);
  cpSync(old, local.path, { recursive: true });
  expect((await succeed('history')).stderr).toContain(`gone with the project to ${old}`);
  rmSync(old, { recursive: true });
  expect((await json('merge')).changes).toEqual([]);
});

test('a file that makes way for a folder is in the preview, of a rollback and of a push', async () => {
  const { local, remote, succeed, json } = await createSmallShop(servers);
  local.write({ 'wp-content/themes/a': 'file', 'wp-content/themes/b/inner': '' });
  remote.write({ 'wp-content/themes/a/inner': '', 'wp-content/themes/b': 'file' });
  const before = remote.read();
  expect((await json('push -t -s')).files.delete.sort()).toEqual([
    'wp-content/themes/a/inner',
    'wp-content/themes/b',
  ]);
  expect((await json('push -t')).files).toEqual({ add: 2, change: 0, delete: 2 });
  expect((await json('rollback -e staging -s')).files.delete.sort()).toEqual([
    'wp-content/themes/a',
    'wp-content/themes/b/inner',
  ]);
  await succeed('rollback -e staging');
  expect(remote.read()).toEqual(before);
});

test('--exclude-tables of a rollback knows the prefix, whichever tables the run wrote', async () => {
  const { local, remote, run, succeed } = await createSmallShop(servers);
  for (const { sql } of [local, remote])
    await sql('RENAME TABLE wp_posts TO my_posts, wp_links TO my_links, wp_options TO my_options');
  await local.sql("UPDATE my_posts SET post_title = 'New'; UPDATE my_links SET url = 'new'");
  const id = JSON.parse((await succeed('push -d --exclude-tables options --json')).stdout).run;
  expect((await succeed(`db export --run ${id} --exclude-tables posts -`)).stdout).not.toContain('my_posts');
  expect((await run('rollback -e staging --exclude-tables posts,pots')).stderr).toContain(
    'No table matches "pots"',
  );
  expect(await remote.sql('SELECT post_title, url FROM my_posts, my_links')).toBe('New\ta');
});

test('the two halves of a run can be undone in turn, and a refused rollback leaves no trace', async () => {
  const { local, remote, run, succeed, configure } = await createSmallShop(servers);
  configure({ global: { keep: 1 } });
  local.write({ 'wp-content/themes/a': 'mine' });
  remote.write({ 'wp-content/themes/a': 'theirs' });
  await local.sql("UPDATE wp_posts SET post_title = 'New'");
  const id = JSON.parse((await succeed('push -td --json')).stdout).run;
  await remote.sql(addPost('shop_order'));
  expect((await run('rollback -e staging --no-files --strict')).exitCode).toBe(3);
  expect((await succeed('rollback -e staging -s')).stdout).toContain('themes/a');
  await succeed('rollback -e staging --no-files');
  expect((await run('rollback -e staging --files-only')).stderr).toContain(`rollback ${id} --files-only`);
  await succeed(`rollback ${id} --files-only`);
  expect([remote.read('wp-content/themes'), await remote.sql(TITLES)]).toEqual([{ a: 'theirs' }, 'Home']);
});

test('a trigger is a risk if a run of some tables leaves it without a table or column that it writes', async () => {
  const { local, json, succeed } = await createSmallShop(servers);
  const audit = (column) =>
    `CREATE TRIGGER wp_t AFTER INSERT ON wp_posts FOR EACH ROW INSERT INTO wp_audit (${column}) VALUES (NEW.ID)`;
  const risks = async (command) => (await json(`${command} -s`)).risks.map(({ kind }) => kind);
  await local.sql(`CREATE TABLE wp_audit (post int); ${audit('post')}`);
  expect(await risks('push -d --tables posts')).toEqual(['trigger']);
  expect(await risks('push -d')).toEqual([]);
  await succeed('push -d');
  expect(await risks('rollback -e staging --exclude-tables posts')).toEqual(['trigger']);
  await local.sql(`ALTER TABLE wp_audit CHANGE post post_id int; DROP TRIGGER wp_t; ${audit('post_id')}`);
  for (const table of ['posts', 'audit'])
    expect(await risks(`push -d --tables ${table}`)).toEqual(['trigger']);
  expect(await risks('push -d')).toEqual([]);
});
