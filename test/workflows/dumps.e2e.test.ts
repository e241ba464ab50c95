import { chmodSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { WORDMOVE } from '../../scripts/sandbox/sandbox.js';
import { makeFolder, readFiles } from '../helpers/files.js';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const serialize = (text) => `s:${text.length}:"${text}";`;
const writeSite = (
  url,
  path,
  guid = url,
) => `CREATE TABLE wp_options (option_id INT AUTO_INCREMENT PRIMARY KEY, option_name VARCHAR(191), option_value LONGTEXT, autoload TEXT);
INSERT INTO wp_options VALUES (1,'siteurl','${url}/wp','yes'),(2,'home','${url}','yes'),(3,'dir','${serialize(`${path}/a`)}','no');
CREATE TABLE wp_posts (ID INT PRIMARY KEY, guid TEXT, post_content TEXT, data BLOB);
INSERT INTO wp_posts VALUES (2,'${guid}/?p=2','two\\nlines 🌱',0x00FF),(1,'${guid}/?p=1','${url}/a',NULL);\n`;
const READ = 'SELECT option_value FROM wp_options; SELECT guid, post_content, HEX(data) FROM wp_posts';

async function expectSite(site, ...identity) {
  const reference = await createProject(servers);
  await reference.local.sql(writeSite(...identity));
  expect(await site.sql(READ)).toBe(await reference.local.sql(READ));
}

describe('search-replace', () => {
  const [before, after] = [writeSite(REMOTE_URL, '/srv'), writeSite(LOCAL_URL, '/srv', REMOTE_URL)];
  const run = (cwd, words, input = '') =>
    execa(process.execPath, [WORDMOVE, 'search-replace', REMOTE_URL, LOCAL_URL, ...words], {
      cwd,
      input,
      reject: false,
      stripFinalNewline: false,
    });

  test('goes from stdin to stdout, plain or gzip', async () => {
    for (const input of [before, gzipSync(before)])
      expect((await run(makeFolder(), [], input)).stdout).toBe(after);
  });

  test('rewrites in place through a link, keeping mode and compression', async () => {
    const folder = makeFolder({ 'dump.gz': gzipSync(before) });
    chmodSync(join(folder, 'dump.gz'), 0o640);
    symlinkSync('dump.gz', join(folder, 'link'));
    await run(folder, ['link']);
    expect([
      gunzipSync(readFileSync(join(folder, 'dump.gz'))).toString(),
      statSync(join(folder, 'dump.gz')).mode & 0o777,
    ]).toEqual([after, 0o640]);
    expect(Object.keys(readFiles(folder))).toEqual(['dump.gz', 'link']);
  });

  test('writes OUTPUT, with more pairs and other skipped columns', async () => {
    const folder = makeFolder({ in: before });
    await run(folder, ['--pair', '/srv=/home/me', 'in', 'out.gz', '--skip-columns', '']);
    expect([gunzipSync(readFileSync(join(folder, 'out.gz'))).toString(), readFiles(folder).in]).toEqual([
      writeSite(LOCAL_URL, '/home/me'),
      before,
    ]);
  });

  test('--simulate counts by table and column', async () => {
    const folder = makeFolder({ in: before });
    expect((await run(folder, ['in', '--simulate'])).stdout).toMatch(
      /wp_options +option_value +2\nwp_posts +post_content +1\n/,
    );
    expect(JSON.parse((await run(folder, ['in', '-s', '--json'])).stdout).replacements).toBe(3);
    expect(readFiles(folder)).toEqual({ in: before });
  });

  test('a file that is not SQL is one text', async () => {
    expect((await run(makeFolder(), [], `It's ${serialize(REMOTE_URL)}`)).stdout).toBe(
      `It's ${serialize(LOCAL_URL)}`,
    );
  });

  test('a missing file is an error, unless --skip-if-missing', async () => {
    const folder = makeFolder();
    expect([
      (await run(folder, ['in'])).exitCode,
      (await run(folder, ['in', '--skip-if-missing'])).exitCode,
      readFiles(folder),
    ]).toEqual([2, 0, {}]);
  });

  test.each([
    ['cut in a string', before.slice(0, -12), /cut short/],
    ['cut gzip', gzipSync(before).subarray(0, -20), /damaged or cut gzip/],
    ['garbled UTF-16', Buffer.from(`\ufeff${before} caf├⌐`, 'utf16le'), /garbled/],
  ])('%s is refused, and the file stays', async (_, content, message) => {
    const folder = makeFolder({ in: content });
    const files = readFiles(folder);
    const { exitCode, stderr } = await run(folder, ['in']);
    expect([exitCode, stderr, readFiles(folder)]).toEqual([1, expect.stringMatching(message), files]);
  });
});

describe('db export and import', () => {
  test("an export of one site lands in another, with the other's address and path", async () => {
    const { folder, local, remote, succeed } = await createProject(servers);
    await remote.sql(
      `${writeSite(REMOTE_URL, remote.path)} CREATE VIEW v AS SELECT 1; CREATE TRIGGER t BEFORE DELETE ON wp_posts FOR EACH ROW SET @a = 1`,
    );
    await succeed(`db export -e staging ${folder}/dump.sql.gz`);
    const other = await createProject(servers, { staging: { vhost: 'unrelated.test' } });

    await other.succeed(`db import ${folder}/dump.sql.gz`);

    await expectSite(other.local, LOCAL_URL, other.local.path, REMOTE_URL);
    const plain = gunzipSync(readFileSync(`${folder}/dump.sql.gz`));
    expect(plain.toString()).not.toMatch(/DEFINER=|sandbox mode/);
    await local.sql(plain);
    expect(await local.describe()).toBe(await remote.describe());
  });

  test('a portable export is the same from every copy of a site, a row a line', async () => {
    const { local, remote, succeed } = await createProject(servers);
    await local.sql(
      `${writeSite(LOCAL_URL, local.path)} CREATE VIEW v AS SELECT 1 one;\nDELIMITER //\nCREATE TRIGGER t BEFORE DELETE ON wp_posts FOR EACH ROW BEGIN SET @a = 1; END//`,
    );
    const { stdout } = await succeed('db export --portable');
    await local.sql(
      "INSERT INTO wp_options (option_name) VALUES ('passing'); DELETE FROM wp_options WHERE option_name = 'passing'",
    );

    await succeed('db import -e staging -', { input: stdout });

    await expectSite(remote, REMOTE_URL, remote.path);
    expect(stdout).not.toMatch(/site\.test|wordmove-sandbox|\d\d:\d\d:\d\d/);
    expect(stdout).toMatch(
      /^INSERT INTO `wp_posts` VALUES \(1,.*\);\nINSERT INTO `wp_posts` VALUES \(2,.*\);$/m,
    );
    expect((await succeed('db export --portable')).stdout).toBe(stdout);
    expect((await succeed('db export --portable -e staging')).stdout).toBe(stdout);
  });

  test.each(['mysql8', 'phpmyadmin', 'adminer'])(
    'a dump in the style of %s lands for a user with no global rights',
    async (style) => {
      const { folder, remote, run, succeed } = await createProject(servers, {
        global: { collation_fallbacks: { utf8mb4_0900_as_cs: 'utf8mb4_general_ci' } },
      });
      const dump = readFileSync(new URL(`../fixtures/${style}.sql`, import.meta.url), 'utf8');
      writeFileSync(join(folder, 'cut.sql'), dump.slice(0, dump.lastIndexOf('INSERT INTO')));
      writeFileSync(join(folder, 'whole.sql'), `\ufeff${dump.replaceAll('\n', '\r\n')}`);

      expect([
        (await run(`db import -e staging ${folder}/cut.sql`)).stderr,
        await remote.sql('SHOW TABLES'),
      ]).toEqual([expect.stringContaining('cut short'), '']);
      await succeed(`db import -e staging ${folder}/whole.sql`);

      expect(await remote.sql('SELECT option_value FROM wp_options; SELECT HEX(data) FROM notes')).toBe(
        `${REMOTE_URL}\n${serialize(`${REMOTE_URL}/it's`)}\n00FF`,
      );
      expect(await remote.sql('SHOW CREATE TABLE notes')).toContain(
        'CONSTRAINT `note_option` FOREIGN KEY (`option_id`) REFERENCES `wp_options`',
      );
    },
  );

  test('a failed export leaves no file, and forbid blocks an import', async () => {
    const { folder, local, run, shim } = await createProject(servers, {
      staging: { forbid: { push: { db: true } } },
    });
    await local.sql(writeSite(LOCAL_URL, ''));
    const exported = await run(`db export ${folder}/out.sql`, {
      env: shim('mariadb-dump', 'mariadb-dump "$@" | head -n 40'),
    });
    const imported = await run('db import -e staging -', { input: writeSite(LOCAL_URL, '') });
    expect([exported.exitCode, existsSync(`${folder}/out.sql`), imported.exitCode, imported.stderr]).toEqual([
      1,
      false,
      2,
      expect.stringContaining('forbids'),
    ]);
  });
});

test('aliases are rewritten when their site is the source, and replacements both ways', async () => {
  const { local, remote, succeed } = await createProject(servers, {
    local: { replacements: { key: 'pk_test' } },
    staging: { replacements: { key: 'pk_live' }, vhost_aliases: ['*.cdn.test'] },
  });
  await remote.sql(
    `CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('https://a.cdn.test/x pk_live'), ('s:1:"pk_live";')`,
  );
  expect((await succeed('pull -d')).stderr).toMatch(/t\.v \(v=.*already broken/);
  expect(await local.sql('SELECT v FROM t ORDER BY 1 LIMIT 1')).toBe(`${LOCAL_URL}/x pk_test`);
  await local.sql("INSERT INTO t VALUES ('https://a.cdn.test/y')");
  await succeed('push -d');
  expect(await remote.sql('SELECT v FROM t ORDER BY 1 LIMIT 2')).toBe(
    `https://a.cdn.test/y\n${REMOTE_URL}/x pk_live`,
  );
});

test('an import finds the folder that a search-replace has given to an export', async () => {
  const { local, remote, succeed } = await createProject(servers);
  await remote.sql(`CREATE TABLE wp_options (option_name VARCHAR(20) PRIMARY KEY, option_value TEXT);
    INSERT INTO wp_options VALUES ('home', '${REMOTE_URL}'), ('upload_path', '${remote.path}/up')`);
  await succeed('db export -e staging ../a.sql');
  await succeed(`search-replace ${remote.path} /srv/new ../a.sql --pair ${REMOTE_URL}=http://new.test`);
  await succeed('db import ../a.sql');
  expect(await local.sql('SELECT option_value FROM wp_options')).toBe(`${LOCAL_URL}\n${local.path}/up`);
});
