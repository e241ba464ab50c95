import { appendFileSync, mkdirSync, rmSync, symlinkSync, truncateSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findFreePort } from '../../scripts/sandbox/daemon.js';
import { makeFolder, readFiles, writeFiles } from '../helpers/files.js';
import { createProject, createWordPresses, useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';

const servers = useServers();

test('options go to files and back with their types, and overlay, drift and roll back', async () => {
  const { local, staging, remote, run, succeed, configure } = await createWordPresses(servers);
  const value = `['url' => home_url('/a'), 7 => [1, '1', 1.0, 0.5, true, null, 'no', "a\\nb <% c", "\\x01é"], 'none' => [], 'o' => new WP_Error('c', 'm'), 'key' => 'public']`;
  await local.php(`update_option('shop_settings', ${value});`);
  await succeed(['options', 'update', 'blogname', 'shop_*']);
  expect(local.read()['options/common.yml']).toMatch(
    /blogname: Local\n[^]*url: https:\/\/site.wordmove.invalid\/a/,
  );

  await succeed('options apply -e staging');
  expect(await staging.php(`echo serialize(get_option('shop_settings')) === serialize(${value});`)).toBe('1');

  const own = `# Only here.\nshop_settings:\n  key: <%= ENV['KEY'] %> # secret\n  none: !delete\nposts_per_page: 3 # few\n`;
  local.write({ 'options/staging.yml': own, '.env.staging': 'KEY="s3 #cret"' });
  await staging.php("update_option('shop_settings', get_option('shop_settings') + ['theirs' => 1]);");
  const before = await remote.describe();
  const { exitCode, stdout } = await run('options verify -e staging');
  expect([exitCode, stdout.match(/^\S+/gm), stdout.includes('cret')]).toEqual([
    3,
    ['shop_settings.none', 'shop_settings.key', 'posts_per_page'],
    false,
  ]);
  configure({ staging: { forbid: { push: { db: true } } } });
  expect((await run('options apply -e staging')).stderr).toContain('allow: [options]');
  configure({ staging: { forbid: { push: { db: true } }, allow: ['options'] } });
  await succeed('options apply -e staging');
  await succeed('options verify -e staging');
  expect(await remote.sql("SELECT option_value FROM wp_options WHERE option_name = 'shop_settings'")).toMatch(
    /s:8:"s3 #cret";s:6:"theirs";i:1;}$/,
  );
  await succeed('rollback -e staging');
  expect(await remote.describe()).toBe(before);

  await succeed('options update -e staging');
  expect(local.read()['options/staging.yml']).toBe(own.replace('!delete', '[]').replace('3 #', "'10' #"));
  await succeed('push -w --simulate').then(({ stdout: plan }) => expect(plan).not.toContain('options/'));
});

test('options refuse what would break a site, and keep a value with references as it is', async () => {
  const { local, run, succeed } = await createProject(servers);
  const linked = 'a:2:{i:0;s:2:"é";i:1;R:2;}';
  await local.sql(`CREATE TABLE wp_options (option_id int PRIMARY KEY AUTO_INCREMENT, option_name varchar(99), option_value text, autoload text);
    INSERT INTO wp_options VALUES (1, 'linked', '${linked}', 'no')`);
  await succeed('options update linked');
  await local.sql("UPDATE wp_options SET option_value = ''");
  await succeed('options apply');
  expect(await local.sql('SELECT option_value FROM wp_options')).toBe(linked);
  for (const [line, complaint] of [
    ['a: !php/raw "a:2:{"', 'not one whole serialized value'],
    ['a: !binary "a:b"', 'not base64'],
    ['siteurl: !delete', 'cannot run without siteurl'],
  ]) {
    local.write({ 'options/common.yml': line });
    expect((await run('options apply')).stderr).toContain(complaint);
  }
});

describe('logs', () => {
  const LOG = `[01-Jan-2026 10:00:00 UTC] PHP Notice:  Function add_menu was called <strong>incorrectly</strong>. in /www/wp-includes/functions.php on line 1
[01-Jan-2026 10:00:01 UTC] PHP Warning:  Undefined \x1b]0;title\x07 in /www/wp-content/themes/mine/a.php on line 2
[01-Jan-2026 10:00:02 UTC] PHP Fatal error:  Uncaught Error: x in /www/wp-includes/a.php:3
Stack trace:
#0 /www/wp-content/plugins/shop/b.php(4): a()
[01-Jan-2026 10:00:03 UTC] WordPress database error Table 'a' doesn't exist for query SELECT 1
[02-Jan-2026 12:00:00 Europe/Rome] PHP Warning:  Undefined \x1b]0;title\x07 in /www/wp-content/themes/mine/a.php on line 2\n`;

  test.each([['SSH'], ['FTP', TRANSPORTS.FTP], ['SFTP', TRANSPORTS.SFTP]])(
    'are grouped and blamed over %s, from the end of a 1 GB file',
    async (_, transport) => {
      const { remote, json } = await (transport
        ? createShellLessProject(servers, transport)
        : createProject(servers));
      remote.write({
        'wp-config.php': "<?php define('WP_DEBUG', true); define('WP_DEBUG_LOG', __DIR__ . '/php.log');",
        'php.log': '',
      });
      truncateSync(join(remote.path, 'php.log'), 2 ** 30);
      appendFileSync(join(remote.path, 'php.log'), `\n${LOG}`);
      const { entries } = await json('logs -e staging');
      expect(
        entries.map(({ level, count, culprit, trace }) => [level, count, culprit, trace.length]),
      ).toEqual([
        ['fatal', 1, 'plugin shop', 2],
        ['database', 1, null, 0],
        ['warning', 2, 'theme mine', 0],
        ['notice', 1, null, 0],
      ]);
      expect(entries[2].last).toBe('2026-01-02T11:00:00.000Z');
    },
  );

  test('are filtered and followed, without control characters', async () => {
    const { local, run, succeed } = await createProject(servers);
    local.write({ 'wp-content/debug.log': LOG });
    expect((await succeed('logs --level error')).stdout.match(/^[A-Z]+/gm)).toEqual(['FATAL', 'DATABASE']);
    expect((await succeed('logs --since 2026-01-02')).stdout).toMatch(/^WARNING, 1 time[^\x1b\x07]*$/);
    const following = run('logs --follow');
    let seen = '';
    following.stdout
      .on('data', (chunk) => (seen += chunk))
      .once('data', () =>
        appendFileSync(join(local.path, 'wp-content/debug.log'), '[03-Jan-2026 00:00:00 UTC] fresh\n'),
      );
    await waitUntil(() => seen.includes('fresh'));
    following.kill('SIGINT');
    await following;
  });
});

async function startServing(run, flags = '') {
  const port = await findFreePort();
  const serving = run(`serve --port ${port} --allow-host *.tunnel.test ${flags}`.trim());
  onTestFinished(() => (serving.kill('SIGINT'), serving));
  await new Promise((resolve) => serving.stdout.once('data', resolve));
  const ask = (path, headers = {}, body) =>
    new Promise((resolve) =>
      request(
        {
          host: '127.0.0.1',
          port,
          path,
          method: body ? 'POST' : 'GET',
          headers: { host: 'a.tunnel.test', 'x-forwarded-proto': 'https', ...headers },
        },
        async (response) =>
          resolve({ status: response.statusCode, headers: response.headers, body: await text(response) }),
      ).end(body),
    );
  return { port, ask };
}

test('serve answers on allowed hosts alone, follows them, and keeps mail and secrets in', async () => {
  const { local, staging, env, run } = await createWordPresses(servers);
  await local.php("$wp_rewrite->set_permalink_structure('/%postname%/'); flush_rewrite_rules(false);");
  local.write({
    '.env': 'A=1',
    'a.sql.gz': '',
    'wp-content/debug.log': '',
    'mail.php':
      "<?php require 'wp-load.php'; wp_mail('jo@example.test', 'Order', 'Thanks'); mail('jo@example.test', 'Raw', 'Thanks');",
  });
  const files = local.read();
  const { port, ask } = await startServing(run, '-e staging');

  const post = await ask('/hello-world/');
  expect([
    post.status,
    post.body.includes('https://a.tunnel.test/hello-world/'),
    post.body.includes(new URL(local.vhost).host),
  ]).toEqual([200, true, false]);
  expect((await ask('/?p=1', { host: `localhost:${port}`, 'x-forwarded-proto': '' })).headers.location).toBe(
    `http://localhost:${port}/hello-world/`,
  );
  const login = await ask(
    '/wp-login.php',
    { 'content-type': 'application/x-www-form-urlencoded' },
    'log=admin&pwd=sandbox&redirect_to=https%3A%2F%2Fa.tunnel.test%2Fwp-admin%2Fedit.php',
  );
  expect(login.headers.location).toBe('https://a.tunnel.test/wp-admin/edit.php');
  const cookie = login.headers['set-cookie'].map((line) => line.split(';')[0]).join('; ');
  expect((await ask('/wp-admin/edit.php', { cookie })).body).toContain('Hello world!');
  const editor = (await ask('/wp-admin/post.php?post=1&action=edit', { cookie })).body;
  const assets = [
    ...new Set(editor.match(/(?<=a\.tunnel\.test)\/wp-[\w./-]+\.(?:js|css|png|svg|gif|woff2)\b/g)),
  ];
  expect(assets.join()).toContain('block-editor');
  for (const path of assets) expect((await ask(path)).status, path).not.toBe(403);
  expect((await ask('/wp-content/uploads/a%20b.jpg')).headers.location).toBe(
    `${staging.vhost}/wp-content/uploads/a%20b.jpg`,
  );
  const statuses = [
    ask('/', { host: 'evil.test' }),
    ...['/movefile.yml', '/MOVEFILE.yml/', '/%2eenv', '/a.sql.gz', '/wp-content/debug.log', '/x/../.env'].map(
      (path) => ask(path),
    ),
  ];
  expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual(Array(7).fill(403));
  await ask('/mail.php');
  expect(
    Object.values(readFiles(env.XDG_STATE_HOME))
      .join()
      .match(/Subject: \w+/g)
      .sort(),
  ).toEqual(['Subject: Order', 'Subject: Raw']);
  expect([local.read(), await local.php('echo home_url();')]).toEqual([files, local.vhost]);
});

describe.each(['', '/blog'])('serve, at the address "%s/"', (base) => {
  const [THEME, UPLOADS] = ['wp-content/themes/mine', 'wp-content/uploads'];
  const words = (list) => list.trim().split(/\s+/);
  const fill = (paths, content) => Object.fromEntries(paths.map((path) => [path, content]));

  /** A site below a hidden folder, whose index.php stands in for WordPress. */
  async function createServed() {
    const home = makeFolder();
    const root = join(home, '.sites/mine');
    const { local, run } = await createProject(servers, {
      local: { wordpress_path: root, vhost: `http://site.test${base}` },
    });
    local.write({ 'index.php': "<?php echo 'page';", 'wp-config.php': '<?php // secret', '.env': 'secret' });
    const link = (links) => {
      for (const [name, target] of Object.entries(links)) {
        mkdirSync(dirname(join(root, name)), { recursive: true });
        rmSync(join(root, name), { force: true });
        symlinkSync(resolve(root, target), join(root, name));
      }
    };
    const { ask } = await startServing(run);
    /** The paths that give anything but `expected`, which is a body or 403. */
    const findOthers = async (paths, expected) => {
      const answers = await Promise.all(paths.map((path) => ask(`${base}/${path}`)));
      return paths.filter((_, index) => ![answers[index].status, answers[index].body].includes(expected));
    };
    return { home, local, link, findOthers };
  }

  test('gives out what pages need, and any upload that is no dump or movefile', async () => {
    const { local, findOthers } = await createServed();
    const open = words(`robots.txt ads.txt sitemap_index.xml favicon.ico manifest.json readme.html Guide.PDF
      ${THEME}/a.css ${THEME}/a.min.js ${THEME}/a.js.map ${THEME}/a.mjs ${THEME}/a.wasm ${THEME}/A.WOFF2 ${THEME}/a.mp4
      ${THEME}/lottie.json ${THEME}/assets/shapes.xml wp-content/plugins/backup/js/backup.js wp-includes/wlwmanifest.xml
      wp-content/plugins/easy-export/i18n/de.json ${UPLOADS}/kit.zip ${UPLOADS}/a.docx ${UPLOADS}/a.csv ${UPLOADS}/a.json
      ${THEME}/jquery.log.js ${UPLOADS}/movefile.png ${UPLOADS}/my-movefile.png ${UPLOADS}/dumplings.zip`);
    const closed =
      words(`backup.zip BACKUP.ZIP site.tar.gz dump.mysql old-movefile.yml composer.json auth.json notes.txt
      site.WordPress.2026-01-01.xml users.csv users.json id_rsa index.php.bak index.php~ a.phtml a.css.zip
      wp-content/updraft/a-db.gz wp-content/backups/assets/a.json wp-content/uploads-old/a.zip ${THEME}.zip
      ${THEME}/composer.json ${THEME}/Auth.JSON ${THEME}/package-lock.json ${THEME}/assets/export.xml ${THEME}/notes.txt
      ${THEME}/service-account.json ${THEME}/backups/a.json ${UPLOADS}/dump.mysql ${UPLOADS}/a.MYSQL.gz ${UPLOADS}/a.sql
      ${UPLOADS}/a.sqlite ${UPLOADS}/a.wpress ${UPLOADS}/site-db.gz ${UPLOADS}/dump.tar.gz ${UPLOADS}/old-movefile.yml
      ${UPLOADS}/copy-of-Movefile ${UPLOADS}/old-wp-config.txt ${UPLOADS}/a.php.bak
      ${THEME}/serviceAccountKey.json ${THEME}/clientSecret.json ${THEME}/apiKeys.json ${THEME}/assets/id_rsa.txt
      ${UPLOADS}/credentials.json ${UPLOADS}/auth.json ${UPLOADS}/a.pem ${UPLOADS}/dbbackup.gz ${UPLOADS}/sqlBackup.zip
      ${UPLOADS}/wpvivid-backups/2026/a.zip`);
    local.write({ ...fill(open, 'open'), ...fill(closed, 'secret'), 'a.php/b.php': "<?php echo 'page';" });

    local.write({ 'landing/index.html': 'open' });
    expect(await findOthers([...open, 'landing/'], 'open')).toEqual([]);
    expect(
      await findOthers([...closed, 'backup%2ezip', 'backup.zip?a.css', 'wp-config.php/a.css'], 403),
    ).toEqual([]);
    const pages = words(
      `sitemap.xml absent.zip about-the-movefile/ backup.zip/ backup.zip/a.css index.php/a.zip a.php/b.php`,
    );
    expect(await findOthers(pages, 'page')).toEqual([]);
  });

  test('judges a link by its name and by where it leads', async () => {
    const { home, local, link, findOthers } = await createServed();
    writeFiles(home, {
      ...fill(
        words('.dotfiles/theme/a.css .dotfiles/theme/a.json .media/uploads/kit.zip disk/a.png'),
        'open',
      ),
      ...fill(
        words('.dotfiles/theme/.env .private/a.png .private/a.json disk/a.zip .media/uploads/a.sql'),
        'secret',
      ),
      '.dotfiles/theme/a.php': "<?php echo 'open';",
    });
    link({ [THEME]: `${home}/.dotfiles/theme`, [UPLOADS]: `${home}/.media/uploads` });
    local.write({
      ...fill(words('a.png .packages/other/a.json'), 'open'),
      ...fill(words('backup.zip dump.mysql auth.json .git/config .git/logs/a.html'), 'secret'),
    });
    const open = { 'b.png': 'a.png', [`${THEME}/b.css`]: `${THEME}/a.css`, [`${THEME}/b.png`]: 'a.png' };
    const closed = {
      'logo.png': '.env',
      'chain.png': 'logo.png',
      'config.png': 'wp-config.php',
      'source.css': 'index.php',
      'dump.png': 'dump.mysql',
      'move.js': 'movefile.yml',
      'photo.png': `${home}/.private/a.png`,
      'kit.zip': `${UPLOADS}/kit.zip`,
      'x.php': '.env',
      'y.PHP': 'dump.mysql',
      'z.php': 'wp-config.php',
      'folder/index.php': '.env',
      [`${THEME}/b.json`]: 'auth.json',
      [`${THEME}/c.css`]: `${THEME}/.env`,
      [`${UPLOADS}/a.zip`]: 'backup.zip',
      [`${UPLOADS}/b.zip`]: `${home}/disk/a.zip`,
      [`${UPLOADS}/a.png`]: `${UPLOADS}/a.sql`,
    };
    link({
      ...open,
      ...closed,
      'wp-content/themes/other': '.packages/other',
      logs: '.git/logs',
      [`${THEME}/data`]: `${home}/.private`,
      [`${UPLOADS}/site`]: '.',
      [`${UPLOADS}/git`]: '.git',
      [`${UPLOADS}/2020`]: `${home}/disk`,
    });

    const linkedIn =
      words(`${THEME}/a.css ${THEME}/a.json ${THEME}/a.php ${UPLOADS}/kit.zip ${UPLOADS}/2020/a.png
      wp-content/themes/other/a.json`);
    expect(await findOthers([...Object.keys(open), ...linkedIn], 'open')).toEqual([]);
    const below = words(`x.php/a.css folder/ logs/a.html ${THEME}/data/a.json ${UPLOADS}/site/backup.zip
      ${UPLOADS}/git/config ${UPLOADS}/2020/a.zip`);
    expect(await findOthers([...Object.keys(closed), ...below], 403)).toEqual([]);

    const again = Array(12).fill('b.png');
    expect(await findOthers(again, 'open')).toEqual([]);
    link({ 'b.png': '.env', 'index.php': '.env' });
    expect(await findOthers([...again, 'a-page/'], 403)).toEqual([]);
  });
});
