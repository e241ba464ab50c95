import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { tool } from '../../scripts/sandbox/tools.js';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const makeSite = (prefix, home, title) => `
  CREATE TABLE ${prefix}options (option_id bigint PRIMARY KEY AUTO_INCREMENT, option_name varchar(191), option_value longtext, autoload varchar(20));
  CREATE TABLE ${prefix}posts (ID bigint PRIMARY KEY, post_title text, post_content_filtered text);
  INSERT INTO ${prefix}options VALUES (1, 'home', '${home}', 'yes');
  INSERT INTO ${prefix}posts VALUES (1, '${title}', '');`;
const makeNetwork = (prefix, home, title) => `
  ${makeSite(prefix, home, `${title} main`)} ${makeSite(`${prefix}2_`, `${home}/de`, `${title} sub`)}
  CREATE TABLE ${prefix}blogs (blog_id bigint PRIMARY KEY, site_id bigint, domain varchar(200), path varchar(100));`;
const read = (site, prefix) =>
  site.sql(`SELECT CONCAT(post_title, ' ', option_value) FROM ${prefix}posts, ${prefix}options`);
const withPrefix = { staging: { database: { prefix: 'live_' } } };

describe.each([
  ['our header', (dump) => dump],
  ['no header', (dump) => dump.replace(/^.*\n/, '')],
])('with %s', (_, edit) => {
  const carry = async ({ succeed }, tables, flags = '') => {
    const { stdout } = await succeed(`db export --tables ${tables}`);
    return succeed(`db import - -e staging${flags}`, { input: edit(stdout) });
  };

  test("a subsite's tables stay that subsite's", async () => {
    const project = await createProject(servers, withPrefix);
    const { local, remote } = project;
    await local.sql(makeNetwork('wp_', LOCAL_URL, 'new'));
    await remote.sql(makeNetwork('live_', REMOTE_URL, 'old'));
    await carry(project, 'wp_2_*', ` --from-url ${LOCAL_URL}`);
    expect(await read(remote, 'live_')).toContain(`old main ${REMOTE_URL}`);
    expect(await read(remote, 'live_2_')).toContain(`new sub ${REMOTE_URL}/de`);
  });

  test("some tables take the site's prefix", async () => {
    const project = await createProject(servers, withPrefix);
    const { local, remote } = project;
    await local.sql(makeSite('wp_', LOCAL_URL, 'new'));
    await remote.sql(makeSite('live_', REMOTE_URL, 'old'));
    await carry(project, 'posts');
    expect(await read(remote, 'live_')).toContain(`new ${REMOTE_URL}`);
    expect(await remote.sql('SHOW TABLES')).not.toContain('wp_');
  });
});

test.each([
  ['wp_seo_posts', 'title'],
  ['wp_lms_user_postmeta', 'meta_key'],
  ['live_old_posts', 'post_content_filtered'],
])("%s is not taken for one of WordPress's tables", async (table, column) => {
  const { remote, succeed } = await createProject(servers, withPrefix);
  await remote.sql(makeSite('live_', REMOTE_URL, 'old'));
  const input = `CREATE TABLE ${table} (ID int PRIMARY KEY, ${column} text);\n`;
  expect((await succeed('db import - -e staging', { input })).stderr).toContain('may not find these tables');
  expect(await read(remote, 'live_')).toContain('old');
  expect(await remote.sql('SHOW TABLES')).toContain(table);
});

test.each([
  ['wpx2_', ''],
  ['live_k3x_', ' --from-prefix live_k3x_'],
])("the posts of a site with the prefix %s become a network's main ones", async (prefix, flags) => {
  const { remote, succeed } = await createProject(servers, withPrefix);
  await remote.sql(makeNetwork('live_', REMOTE_URL, 'old'));
  const input = makeSite(prefix, '', 'new').replace(/.*options.*/g, '');
  await succeed(`db import - -e staging${flags}`, { input });
  expect(await read(remote, 'live_')).toContain('new');
  expect(await read(remote, 'live_2_')).toContain('old sub');
});

test("a subsite becomes a single site only without its network's users", async () => {
  const { local, run, succeed } = await createProject(servers, { local: { database: { prefix: 'wp_' } } });
  const input = `${makeSite('wp_2_', 'http://old.test/de', 'sub')} CREATE TABLE wp_usermeta (umeta_id int PRIMARY KEY);`;
  const { exitCode, stderr } = await run('db import -', { input });
  expect([exitCode, await local.sql('SHOW TABLES')]).toEqual([2, '']);
  await succeed(`db import - ${/--exclude-tables \w+/.exec(stderr)[0]}`, { input });
  expect(await read(local, 'wp_')).toContain(`sub ${LOCAL_URL}`);
});

test("a release's folder is the site's path in another program's dump", async () => {
  const { local, succeed } = await createProject(servers, {
    staging: { wordpress_absolute_path: '/srv/shop/current' },
  });
  await succeed('db import -', { input: makeSite('wp_', REMOTE_URL, '/srv/shop/releases/20260101/uploads') });
  expect(await read(local, 'wp_')).toContain(`${local.path}/uploads`);
});

test('of several installs, the one that is named arrives whole, and none is guessed', async () => {
  const { local, run, succeed } = await createProject(servers, { local: { database: { prefix: 'wp_' } } });
  const dump = (...sites) =>
    sites
      .map((site) => makeSite(...site).replace(/CREATE TABLE (\w+)/g, 'DROP TABLE IF EXISTS $1; $&'))
      .join('');
  const shared = { input: dump(['live_', REMOTE_URL, 'live'], ['wp_', 'http://old.test', 'stale']) };
  expect((await run('db import -', shared)).stderr).toContain('several installs');
  await succeed(`db import - --from-url ${REMOTE_URL}`, shared);
  expect(await read(local, 'wp_')).toBe(`live ${LOCAL_URL}`);
  const input = dump(['bak_', REMOTE_URL, 'stale'], ['live_', REMOTE_URL, 'live']);
  expect((await run(`db import - --from-url ${REMOTE_URL}`, { input })).stderr).toContain(
    'one with --from-prefix',
  );
});

test.each([
  ['http://older.test', LOCAL_URL],
  [LOCAL_URL, LOCAL_URL],
  [`${REMOTE_URL}/wp`, `${LOCAL_URL}/wp`],
])(
  'an export whose home is %s is rewritten for another site, and goes back unchanged',
  async (home, localHome) => {
    const { local, remote, succeed } = await createProject(servers, {
      staging: { vhost_aliases: ['http://de.test'] },
    });
    await remote.sql(makeSite('wp_', home, `${REMOTE_URL}/cart http://de.test/a`));
    const before = await read(remote, 'wp_');
    const { stdout: input } = await succeed('db export -e staging');
    for (const site of ['local', 'staging']) await succeed(`db import - -e ${site}`, { input });
    expect(await read(local, 'wp_')).toBe(`${LOCAL_URL}/cart ${LOCAL_URL}/a ${localHome}`);
    expect(await read(remote, 'wp_')).toBe(before);
  },
);

test('a stale install under the own prefix is not taken for one at the same address', async () => {
  const { run } = await createProject(servers);
  const input = makeSite('wp_', REMOTE_URL, 'stale') + makeSite('live_', REMOTE_URL, 'live');
  expect((await run('db import -', { input })).stderr).toContain('one with --from-prefix');
});

test('the advice on what is left can be followed in an import, and offers no pair that would harm a push', async () => {
  const { local, remote, succeed, configure } = await createProject(servers, {
    local: { replacements: { key: 'test_1' } },
    staging: { replacements: { key: 'live_1' } },
  });
  const input = makeSite('wp_', REMOTE_URL, 'live_1 www.example.test');
  const [pair] = /--pair \S+/.exec((await succeed('db import -', { input })).all);
  await succeed(`db import - ${pair.replaceAll("'", '')}`, { input });
  expect(await read(local, 'wp_')).toBe(`test_1 site.test ${LOCAL_URL}`);
  await remote.sql(input);
  configure({ local: { vhost: 'http://localhost' } });
  expect((await succeed('pull -d')).all).toContain('No pair would be safe');
});

test.each([
  [REMOTE_URL, 'src=https://cdn.test/www.example.test/a'],
  ['http://localhost', 'localhost'],
])('no --pair is advised that would hit other text: %s', async (from, input) => {
  const { succeed } = await createProject(servers);
  expect(
    (await succeed(`search-replace ${from} http://new.test/shop`, { input: `${input}/b` })).stderr,
  ).toContain('No pair would be safe');
});

test('a dump with no rows empties a site only by force', async () => {
  const { remote, run, succeed } = await createProject(servers);
  await remote.sql(makeSite('wp_', REMOTE_URL, 'old'));
  const input = makeSite('wp_', '', '').replace(/INSERT.*/g, '');
  expect((await run('db import - -e staging', { input })).stderr).toMatch(/has no rows[^]*is unchanged/);
  await succeed('db import - -e staging --force', { input });
  expect(await read(remote, 'wp_')).toBe('');
});

test("an older home above the site's address doubles no folder", async () => {
  const vhost = `${REMOTE_URL}/shop`;
  const { remote, succeed } = await createProject(servers, { staging: { vhost } });
  await remote.sql(makeSite('wp_', REMOTE_URL, `${vhost}/cart`));
  const { stdout: input } = await succeed('db export -e staging');
  const [flag] = /--from-url \S+/.exec((await succeed('db import - -e staging', { input })).stderr);
  await succeed(`db import - -e staging ${flag}`, { input });
  expect(await read(remote, 'wp_')).toBe(`${vhost}/cart ${vhost}`);
});

test.each([
  ['-- Error reading data for table db.wp_posts: #1194 - crashed', 'could not read wp_posts'],
  ['-- Fehler beim Lesen der Tabelle My Shop.wp_postmeta: #1932 - missing', 'could not read wp_postmeta'],
  ['-- Erreur de lecture pour la table db.wp_posts\u00a0: #1194 - crashed', 'could not read wp_posts.'],
  ['-- 读取表 db.wp_posts 的数据时发生错误： #1194 - crashed', 'could not read wp_posts.'],
  ['-- db.wp_posts tablosu için veri okuma hatası: #1194 - crashed', 'could not read wp_posts.'],
  ['-- Error reading data for table example.com.wp_posts: #1194 - crashed', 'could not read wp_posts.'],
  ['CREATE TABLE `SERVMASK_PREFIX_basesite_options` (a int);', 'picked from a network'],
  ['-- Error reading data: (#1194 - crashed)', 'could not read a table'],
  ['CREATE TABLE "wp_a" ("b" int);', 'names in double quotes'],
  ['/*!40101 SET NAMES latin1 */;', 'garble what preserve_options keeps: greeting'],
])('a dump with the line %s is refused', async (line, message) => {
  const { remote, run } = await createProject(servers, { staging: { preserve_options: ['greeting'] } });
  await remote.sql(
    `${makeSite('wp_', REMOTE_URL, 'old')} INSERT INTO wp_options VALUES (2, 'greeting', 'Grüße', 'yes')`,
  );
  const { exitCode, stderr } = await run('db import - -e staging', {
    input: `${line}\n${makeSite('wp_', REMOTE_URL, 'new')}`,
  });
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining(message)]);
});

test("a site's path of one name leaves links and permalinks alone", async () => {
  const { local, remote, succeed } = await createProject(servers, {
    staging: { wordpress_absolute_path: '/shop' },
  });
  const links = '/shop/ ^/shop/.*$ /shop/wp-json/ /shop/%product_cat% {"url":"/shop/wp-content/a"}';
  await remote.sql(makeSite('wp_', REMOTE_URL, `${links} /shop/wp-content/uploads`));
  const { stdout: input } = await succeed('db export -e staging');
  for (const command of ['pull -d', 'db import -']) {
    await succeed(command, { input });
    expect(await read(local, 'wp_')).toBe(`${links} ${local.path}/wp-content/uploads ${LOCAL_URL}`);
  }
});

test('a site that lived in /wp moves to the root', async () => {
  const { local, succeed } = await createProject(servers);
  await succeed('db import -', { input: makeSite('wp_', `${REMOTE_URL}/wp`, 'a') });
  expect(await read(local, 'wp_')).toBe(`a ${LOCAL_URL}`);
});

test('with --from-url, an older home is rewritten too', async () => {
  const { remote, succeed } = await createProject(servers);
  const input = makeSite('wp_', 'http://oldname.test', 'http://real.test/a');
  await succeed('db import - -e staging --from-url http://real.test', { input });
  expect(await read(remote, 'wp_')).toContain(`${REMOTE_URL}/a ${REMOTE_URL}`);
});

test('root links follow where the core has a folder of its own', async () => {
  const { succeed } = await createProject(servers);
  const input = `${makeSite('wp_', LOCAL_URL, '<img src="/wp/wp-content/a">')}
    INSERT INTO wp_options VALUES (2, 'siteurl', '${LOCAL_URL}/wp', 'yes');`;
  const { stdout } = await succeed(`search-replace ${LOCAL_URL} ${LOCAL_URL}/shop`, { input });
  expect(stdout).toContain('/shop/wp/wp-content/a');
});

test('a dump without comments is a risk if it is cut between two statements', async () => {
  const { remote, run } = await createProject(servers);
  await remote.sql('CREATE TABLE wp_links (id int PRIMARY KEY); INSERT INTO wp_links VALUES (1)');
  const { stdout: whole } = await execa(tool('mariadb-dump'), [
    '--no-defaults',
    `--socket=${servers.mariadb.socket}`,
    '-uroot',
    '--skip-comments',
    remote.database.name,
  ]);
  const cut = whole.slice(0, whole.lastIndexOf('UNLOCK TABLES'));
  const refused = await run('db import - --strict', { input: cut });
  expect([refused.exitCode, refused.all]).toEqual([3, expect.stringContaining('does not end so')]);
  expect((await run('db import - --strict', { input: whole })).exitCode).toBe(0);
});
