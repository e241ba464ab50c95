import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { testConnection } from '../helpers/connection-suite.js';
import { LOCAL_URL, useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';

const servers = useServers();

const create = (changes, transport = TRANSPORTS.FTP) =>
  createShellLessProject(servers, { ...transport, serves: true }, changes);

describe('through the bridge', () => testConnection('staging', () => create({}, TRANSPORTS.SFTP)));

test('20 MB go both ways within tight limits, though every third reply is cut, and nothing is left', async () => {
  const { folder, local, remote, web, succeed } = await create();
  await local.sql(`CREATE TABLE t (id INT PRIMARY KEY, v LONGTEXT); INSERT INTO t SELECT seq, REPEAT(SHA2(seq, 512), 8) FROM seq_1_to_16000;
    INSERT INTO t SELECT 0, GROUP_CONCAT(TO_BASE64(UNHEX(SHA2(seq, 512)))) FROM seq_1_to_10000; UPDATE t SET v = CONCAT(v, REVERSE(v), UPPER(v), LOWER(v)) WHERE id = 0;
    CREATE TABLE keyless (n INT); INSERT INTO keyless SELECT seq FROM seq_1_to_3000`);
  const expected = await local.describe();
  web.tamper = (_, response, body) =>
    web.requests.length % 3 === 0 &&
    response.write(body.subarray(0, body.length >> 1), () => response.destroy()) !== undefined;

  await succeed('push -d');
  expect(await remote.describe()).toBe(expected);
  await local.sql('DROP TABLE t, keyless');
  await succeed('pull -d --full');

  expect([await local.describe(), remote.read(), readdirSync(join(folder, 'php-tmp'))]).toEqual([
    expected,
    {},
    [],
  ]);
});

test('the script and its traffic give nothing away, cannot be replayed, and go after a kill', async () => {
  const { local, remote, web, configure, run, json } = await create();
  configure({ staging: { vhost: web.url.replace('//', '//jo:Gate4pass@') } });
  await local.sql(`CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('${LOCAL_URL}')`);
  const { all } = await run('push -d --debug');
  expect([
    await remote.sql('SELECT v FROM t'),
    all.includes('Gate4pass'),
    web.requests[0].headers.authorization,
  ]).toEqual([web.url, false, `Basic ${btoa('jo:Gate4pass')}`]);

  const leaveBehind = async () => {
    const running = run('pull -d');
    web.requests.length = 0;
    web.tamper = () => web.requests.length === 2 && running.kill('SIGKILL');
    await running;
    return Object.entries(remote.read())[0];
  };
  const [name, script] = await leaveBehind();
  const request = web.requests[1];
  expect(script + request.url + request.body).not.toMatch(/#e:t|PRIVATE KEY|SELECT /);
  expect([
    (await web.forward(request)).status,
    (await web.forward({ ...request, body: Buffer.concat([request.body, Buffer.of(0)]) })).status,
  ]).toEqual([409, 403]);

  const temporary = join(remote.path, '../php-tmp');
  for (const path of [
    join(remote.path, name),
    ...readdirSync(temporary).map((file) => join(temporary, file)),
  ])
    utimesSync(path, 1e9, 1e9);
  expect([(await web.forward(request)).status, remote.read()]).toEqual([410, {}]);

  await leaveBehind();
  web.tamper = undefined;
  await waitUntil(() => Object.keys(remote.read()).length === 1);
  const { findings } = await json('doctor');
  expect([
    remote.read(),
    findings.filter(({ message }) => message.includes('a script on PHP')).length,
  ]).toEqual([{}, 1]);
});

test.each([
  [403, 'Forbidden', /forbidden[^]*firewall/],
  [404, 'Not found', /Check that wordpress_path/],
  [301, '', /redirects/],
  [200, '', /reply is empty/],
  [200, '<html>Welcome</html>', /another page/],
])('HTTP %i %j is never taken for data', async (status, body, message) => {
  const { local, remote, web, run } = await create();
  await Promise.all([local, remote].map((site) => site.sql('CREATE TABLE t (id INT)')));
  web.tamper = (_, response) => response.writeHead(status, { location: '/elsewhere' }).end(body);
  const { exitCode, stderr } = await run('pull -d');
  expect([exitCode, stderr, remote.read()]).toEqual([1, expect.stringMatching(message), {}]);
});

test('behind basic auth, a push repeats and rolls back, and that password goes nowhere else', async () => {
  const { local, remote, web, configure, succeed } = await create();
  const login = `Basic ${btoa('guest:g@te-word')}`;
  web.tamper = ({ headers }, response) => headers.authorization !== login && response.writeHead(401).end();
  configure({
    local: { vhost: 'http://site.test' },
    staging: { vhost: web.url.replace('//', '//guest:g%40te-word@') },
  });
  await local.sql(
    "CREATE TABLE t (id INT PRIMARY KEY, v TEXT); INSERT INTO t VALUES (1, 'http://site.test/a')",
  );
  const { stdout, stderr } = await succeed('push -d --verbose');
  expect(await remote.sql('SELECT v FROM t')).toBe(`${web.url}/a`);
  expect(stdout + stderr).not.toContain('te-word');

  await local.sql("INSERT INTO t VALUES (2, 'new')");
  await succeed('push -d');
  expect(await remote.sql('SELECT v FROM t WHERE id = 2')).toBe('new');
  await succeed('rollback -e staging');
  expect(await remote.sql('SELECT v FROM t')).toBe(`${web.url}/a`);
});
