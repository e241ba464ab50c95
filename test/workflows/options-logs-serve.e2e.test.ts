import { appendFileSync, truncateSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findFreePort } from '../../scripts/sandbox/daemon.js';
import { readFiles } from '../helpers/files.js';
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
  const [port, files] = [await findFreePort(), local.read()];
  const serving = run(`serve --port ${port} -e staging --allow-host *.tunnel.test`);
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
  expect(
    (
      await ask('/wp-admin/edit.php', {
        cookie: login.headers['set-cookie'].map((cookie) => cookie.split(';')[0]).join('; '),
      })
    ).body,
  ).toContain('Hello world!');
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
