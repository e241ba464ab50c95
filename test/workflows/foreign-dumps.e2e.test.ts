import { readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execaSync } from 'execa';
import { expect, test } from 'vitest';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const OLD = 'https://old.example.com';
const read = (name) => readFileSync(new URL(`../fixtures/dumps/${name}.sql`, import.meta.url));
const option = (name) => `SELECT option_value FROM wp_options WHERE option_name = '${name}'`;
const PROBE = `a:1:{i:0;s:21:"é ${LOCAL_URL}/a";}`;

const ZIP = `import io, sys, zipfile
out = io.BytesIO()
with zipfile.ZipFile(out, 'w', zipfile.ZIP_DEFLATED) as file:
  content = sys.stdin.buffer.read()
  for name in sys.argv[1:]: file.writestr(name, content)
sys.stdout.buffer.write(out.getvalue())`;
const zip = (input, ...names) =>
  Buffer.from(
    execaSync('python3', ['-c', ZIP, ...names], { input, encoding: 'buffer', stripFinalNewline: false })
      .stdout,
  );

test.each([
  ['HeidiSQL', () => read('heidisql'), PROBE],
  ['UTF-16', () => read('saved-by-powershell'), PROBE],
  ['a zip', () => zip(read('heidisql'), 'readme.txt', '__MACOSX/._a.sql', 'db/a.sql'), PROBE],
  ['CR line ends', () => read('heidisql').toString().replaceAll('\n', '\r'), PROBE],
  ['a warning', () => read('warning-on-line-one'), `s:16:"${LOCAL_URL}";}`],
])('a dump with %s is imported, and rewritten as SQL', async (_, make, probe) => {
  const { folder, local, succeed, json } = await createProject(servers);
  const [input, output] = ['in', 'out'].map((name) => join(folder, name));
  writeFileSync(input, make());
  await succeed('db import -', { input: make() });
  expect(await local.sql(option('probe'))).toContain(probe);
  expect((await json(`search-replace ${OLD} ${LOCAL_URL} ${input} ${output}`)).columns).toMatchObject([
    { column: 'option_value' },
  ]);
  expect(readFileSync(output, 'utf8').replaceAll('\\"', '"')).toContain(probe);
});

test('in place, a file stays in UTF-16, and a zip of several dumps or a damaged one is refused', async () => {
  const { folder, run, succeed } = await createProject(servers);
  const file = join(folder, 'in');
  writeFileSync(file, read('saved-by-powershell'));
  await succeed(`search-replace ${OLD} ${LOCAL_URL} ${file}`);
  expect(readFileSync(file, 'utf16le')).toContain(PROBE);
  const sound = zip(read('heidisql'), 'a.sql');
  for (const [content, message] of [
    [zip(read('heidisql'), 'a.sql', 'b.sql'), 'several dumps: a.sql, b.sql'],
    [sound.subarray(0, -30), 'cannot be read'],
    [
      Buffer.from(sound).fill(0, sound.lastIndexOf('PK\x01\x02') + 16, sound.lastIndexOf('PK\x01\x02') + 20),
      'checksum',
    ],
  ]) {
    writeFileSync(file, content);
    expect((await run(`db import ${file}`)).stderr).toContain(message);
  }
});

test("WP Migrate's folder is rewritten, a cut dump is refused, and one that cannot tell is a risk", async () => {
  const { local, run, succeed } = await createProject(servers);
  await succeed('db import -', { input: read('wp-migrate-path-in-header') });
  expect(await local.sql(option('upload_path'))).toBe(`${local.path}/wp-content/uploads`);
  const before = await local.describe();
  const cut = read('wp-migrate-cut-short').toString();
  expect((await run('db import -', { input: cut })).stderr).toContain('closing line that WP Migrate writes');
  const { exitCode, stdout } = await run('db import - --strict --json', {
    input: cut.slice(cut.indexOf('/*!')),
  });
  expect([exitCode, JSON.parse(stdout).risks]).toMatchObject([
    3,
    [{ kind: 'incomplete', message: expect.stringMatching(/without users or posts/) }],
  ]);
  const late = `${read('heidisql')}`.replace(
    '/*!40000 ALTER TABLE `wp_options` ENABLE',
    'DELETE FROM wp_options;$&',
  );
  expect((await run('db import -', { input: late })).stderr).toContain('no part of a dump');
  expect(await local.describe()).toBe(before);
});

test.each([undefined, 'my_'])(
  "All-in-One's placeholder leaves no trace under the prefix %s",
  async (stated) => {
    const { local, succeed } = await createProject(servers, { local: { database: { prefix: stated } } });
    const prefix = stated ?? 'wp_';
    const more = `CREATE TABLE SERVMASK_PREFIX_b (a blob, b blob); START TRANSACTION; INSERT INTO SERVMASK_PREFIX_b VALUES (0x,0x00); COMMIT;`;
    await succeed('db import -', { input: `${read('all-in-one')}${more}` });
    expect(
      await local.sql(
        `SELECT GROUP_CONCAT(option_name ORDER BY option_id) FROM ${prefix}options WHERE option_id > 3; SELECT CONCAT(HEX(a), '-', HEX(b)) FROM ${prefix}b`,
      ),
    ).toBe(`${prefix}user_roles,wp_page_for_privacy_policy,wp_mail_smtp\n-00`);
  },
);

test("All-in-One's placeholder does not collide with keys of an earlier prefix", async () => {
  const { local, succeed } = await createProject(servers);
  const more = `CREATE TABLE SERVMASK_PREFIX_usermeta (umeta_id int PRIMARY KEY, user_id int, meta_key text, meta_value text);
    START TRANSACTION; INSERT INTO SERVMASK_PREFIX_usermeta VALUES (1,1,'wp_card','stale'),(2,1,'SERVMASK_PREFIX_card','current'),(3,2,'wp_card','own');
    INSERT INTO SERVMASK_PREFIX_options VALUES (70,'wp_page_for_privacy_policy','9','yes'); COMMIT;`;
  expect((await succeed('db import -', { input: `${read('all-in-one')}${more}` })).stderr).toContain(
    'old_wp_card',
  );
  expect(
    await local.sql(
      `${option('wp_page_for_privacy_policy')}; SELECT meta_value FROM wp_usermeta WHERE meta_key = 'wp_card'`,
    ),
  ).toBe('9\ncurrent\nown');
});

test('a dump in UTF-16 that code page 1252 has garbled is refused', async () => {
  const input = Buffer.from("\ufeffCREATE TABLE a (b text); INSERT INTO a VALUES ('CafÃ©');", 'utf16le');
  expect((await (await createProject(servers)).run('db import -', { input })).stderr).toContain('garbled');
});

test('search-replace leaves links from the root where home stays', async () => {
  const input = `INSERT INTO wp_options VALUES (1,'home','https://www.a.test','yes'),(2,'b','<img src="/wp-content/b">','yes');`;
  const { succeed } = await createProject(servers);
  const dump = `CREATE TABLE wp_options (option_id int, option_name text, option_value text, autoload text);\n${input}`;
  expect((await succeed('search-replace https://a.test https://a.test/blog', { input: dump })).stdout).toBe(
    dump,
  );
});

test('search-replace opens hexadecimal text, moves a whole network, and says what is doubtful or left', async () => {
  const { local, succeed } = await createProject(servers);
  const replace = (input, to = 'http://new.test/net', from = OLD) =>
    succeed(['search-replace', from, to], { input });
  await local.sql((await replace(read('hex-in-text-column'))).stdout);
  expect(await local.sql('SELECT a FROM wp_x')).toBe('{"u":"http://new.test/net/a"}');

  const subsite =
    "CREATE TABLE wp_3_posts (a text); INSERT INTO wp_3_posts VALUES ('https://shop.old.example.com/a https://cdn.old.example.com');";
  const network = `${subsite}${read('network')} INSERT INTO wp_blogs VALUES (3,1,'shop.old.example.com','/'),(4,1,'mapped.test','/');`;
  for (const from of [OLD, 'old.example.com']) {
    const { stdout, stderr } = await replace(network, undefined, from);
    expect(stderr).toMatch(/stay as they are: mapped\.test\./);
    expect(stderr).not.toContain('Left:');
    await local.sql(`DROP TABLE IF EXISTS wp_3_posts, wp_blogs, wp_site, wp_options; ${stdout}`);
    expect(
      await local.sql(
        'SELECT CONCAT(domain, path) FROM wp_blogs; SELECT CONCAT(domain, path) FROM wp_site; SELECT a FROM wp_3_posts',
      ),
    ).toBe(
      'new.test/net/\nnew.test/net/es/\nshop.new.test/net/\nmapped.test/\nnew.test/net/\nhttp://shop.new.test/net/a https://cdn.old.example.com',
    );
  }
  const shop = network.replace('.com/a ', '.com/shop/a ');
  expect((await replace(shop, `${OLD}/store`, `${OLD}/shop`)).stdout).toBe(shop);
  expect((await replace(OLD, 'http;//localhost')).stderr).toContain('"http;//localhost" is not');
  expect((await replace('See old.example.com', LOCAL_URL)).stderr).toContain(
    '--pair old.example.com=site.test',
  );
  // It is not the site that moves, so its links stay.
  const link = `${read('heidisql')} INSERT INTO wp_posts VALUES ('<a href="/wp-content/a">');`;
  expect((await replace(link, `${OLD}/docs`, 'https://docs.test')).stdout).toBe(link);
});

test('a move rewrites the real path of any release, and links from the root, and says what is left', async () => {
  const { folder, local, remote, json, succeed, configure } = await createProject(servers);
  execaSync('mkdir', [join(folder, 'releases')]);
  renameSync(remote.path, join(folder, 'releases/12'));
  symlinkSync('releases/12', remote.path);
  configure({ local: { vhost: `${LOCAL_URL}/sub` } });
  const values = [
    `${remote.path}/a`,
    `${folder}/releases/12/b`,
    `${folder}/releases/9/c`,
    '<img src="/wp-content/d">',
    `${REMOTE_URL} is www.example.test`,
  ];
  await remote.sql(
    `CREATE TABLE wp_a (id int PRIMARY KEY, v text); INSERT INTO wp_a VALUES ${values.map((value, id) => `(${id},'${value}')`)}`,
  );
  const leftovers = [{ table: 'wp_a', column: 'v', count: 1, key: 'id=4', example: 'www.example.test' }];
  expect((await json('pull -d -s')).leftovers).toMatchObject(leftovers);
  expect((await succeed('pull -d')).stdout).toMatch(/Left: [^]*wp_a\.v/);
  expect((await local.sql('SELECT v FROM wp_a')).split('\n').slice(0, 4)).toEqual([
    ...[...'abc'].map((name) => `${local.path}/${name}`),
    '<img src="/sub/wp-content/d">',
  ]);
  configure({});
  expect((await succeed('pull -d')).stdout).toContain('left: "www.example.test" } under staging');
  configure({
    local: { replacements: { left: 'site.test' } },
    staging: { replacements: { left: 'www.example.test' } },
  });
  expect((await json('pull -d')).leftovers).toEqual([]);
  expect(await local.sql('SELECT v FROM wp_a WHERE id = 4')).toBe(`${LOCAL_URL} is site.test`);
});

test("a dump of a site like Bedrock's keeps its content beside the core", async () => {
  const { folder, local, succeed, configure } = await createProject(servers);
  configure({ local: { wordpress_absolute_path: `${folder}/web/wp`, paths: { wp_content: '../app' } } });
  const input = `# Path: /srv/web/wp\nCREATE TABLE wp_options (option_id int, option_name text, option_value text, autoload text);
    INSERT INTO wp_options VALUES (1,'home','${REMOTE_URL}',''),(2,'siteurl','${REMOTE_URL}/wp',''),(3,'a','/srv/web/app/a /srv/web/wp/b','');`;
  await succeed('db import -', { input });
  expect(await local.sql(option('a'))).toBe(`${folder}/web/app/a ${folder}/web/wp/b`);
});

test.each([
  ['-- Blog ABSPATH: /srv/releases/12/wp/', '/srv/releases/9/wp'],
  ['# Path: C:\\\\sites\\\\shop', 'C:\\\\sites\\\\shop/wp'],
])("the folder of the header %s is rewritten beside the movefile's", async (header, stored) => {
  const { local, remote, succeed } = await createProject(servers);
  const input = `${header}\nCREATE TABLE wp_options (option_id int, option_name text, option_value text, autoload text);
    INSERT INTO wp_options VALUES (1,'home','${REMOTE_URL}',''),(2,'siteurl','${REMOTE_URL}/wp',''),(3,'a','${stored} ${remote.path}/b','');`;
  await succeed('db import -', { input });
  expect(await local.sql(option('a'))).toBe(`${local.path}/wp ${local.path}/b`);
});
