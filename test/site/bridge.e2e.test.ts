import { existsSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { testConnection } from '../helpers/connection-suite.js';
import { connectBridge, describeFailure, startPhpServer, testPhpSettings } from '../helpers/php-host.js';
import { createProject, LOCAL_URL, useServers, waitUntil } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';

const servers = useServers();

const create = (changes, transport = TRANSPORTS.FTP) =>
  createShellLessProject(servers, { ...transport, serves: true }, changes);

describe('through the bridge', () => testConnection('staging', () => create({}, TRANSPORTS.SFTP)));

describe('on PHP 8', () => testPhpSettings(servers, startPhpServer));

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
  const { findings } = await json('doctor --all --no-wordpress');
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

test.each([
  ['two numbers', 'a int, b int, PRIMARY KEY (a, b)', 'seq DIV 3, seq'],
  [
    'text',
    'a varchar(9) CHARSET latin1, b varbinary(9), PRIMARY KEY (a, b)',
    "CONCAT(IF(seq % 2, 'É', 'e'), seq DIV 7), UNHEX(HEX(seq))",
  ],
  ['an ENUM', "a enum('z', 'a'), b int, PRIMARY KEY (a, b)", 'seq % 2 + 1, seq'],
  ['nothing', 'a int, b int', 'seq, seq'],
])(
  'with %s for a key, a row that stays is read once while others come and go',
  async (_, columns, values) => {
    const { local, remote, web, succeed } = await create();
    await remote.sql(`CREATE TABLE t (n int, pad text, ${columns});
    INSERT INTO t SELECT seq, REPEAT('x', 3000), ${values} FROM seq_1_to_1500`);
    web.tamper = async () => void (await remote.sql('DELETE FROM t WHERE n <= 100 ORDER BY n LIMIT 2'));
    await succeed('pull -d');
    expect(await local.sql('SELECT COUNT(*), COUNT(DISTINCT n) FROM t WHERE n > 100')).toBe('1400\t1400');
  },
);

test.each(['UNIQUE KEY', 'KEY'])(
  'with only a %s, a row that keeps changing is in each pull and backup',
  async (key) => {
    const { local, remote, web, succeed } = await create();
    await remote.sql(`CREATE TABLE t (id int NOT NULL, hits int, pad text, ${key} (id));
    INSERT INTO t SELECT seq, 0, REPEAT('x', 3000) FROM seq_1_to_5000`);
    web.tamper = async () => void (await remote.sql('UPDATE t SET hits = hits + 1 WHERE id <= 5'));
    const count = (site) => site.sql('SELECT COUNT(*), COUNT(DISTINCT id) FROM t');
    for (const command of ['pull -d', 'pull -d']) {
      await succeed(command);
      expect(await count(local)).toBe('5000\t5000');
    }
    await local.sql('UPDATE t SET hits = 9 WHERE id = 200');
    await succeed('push -d');
    web.tamper = undefined;
    await succeed('rollback -e staging');
    expect(await count(remote)).toBe('5000\t5000');
  },
);

test('an option that is made again during an export is in it once', async () => {
  const { local, remote, web, succeed } = await create();
  await remote.sql(`CREATE TABLE t (option_id int AUTO_INCREMENT PRIMARY KEY, option_name varchar(99) NOT NULL UNIQUE);
    INSERT INTO t SELECT seq, seq FROM seq_1_to_900`);
  web.tamper = async () =>
    void (await remote.sql(
      'REPLACE INTO t (option_name) SELECT option_name FROM t ORDER BY option_id LIMIT 1',
    ));
  await local.sql((await succeed('db export -e staging')).stdout);
  expect(await local.sql('SELECT COUNT(*) FROM t')).toBe('900');
});

test('a script that is gone is uploaded again, whatever WordPress answers for it', async () => {
  const { local, remote, web, succeed } = await create();
  await remote.sql('CREATE TABLE t (id INT); INSERT INTO t VALUES (7)');
  web.tamper = ({ url }, response) => {
    if (web.requests.length === 2) rmSync(join(remote.path, url));
    else if (!existsSync(join(remote.path, url))) return response.writeHead(503).end('Maintenance');
  };
  await succeed('pull -d');
  expect(await local.sql('SELECT * FROM t')).toBe('7');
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

const brotli = (body) => brotliCompressSync(body, { params: { [constants.BROTLI_PARAM_QUALITY]: 5 } });

/** Reads through a proxy that changes each reply, and gives the value or the failure. */
async function readThrough(encoding, change) {
  const { remote, web } = await create();
  const headers = encoding && { 'content-encoding': encoding };
  web.tamper = (_, response, body) => response.writeHead(200, headers).end(change(body, web.requests.length));
  const connection = connectBridge(remote, web.url);
  onTestFinished(() => connection.close());
  // Long, since a compressor leaves a short ciphertext whole.
  const reading = connection.query(['SELECT SHA2(seq, 512) FROM seq_1_to_5000'], 'read');
  return reading.then((rows) => `${rows.length} rows`, describeFailure);
}

test.each([
  ['gzipped', 'gzip', gzipSync],
  ['gzipped under an old name', 'X-Gzip', gzipSync],
  ['gzipped with no label', undefined, gzipSync],
  ['gzipped twice and labelled once', 'gzip', (body) => gzipSync(gzipSync(body))],
  ['labelled and not encoded', 'gzip', (body) => body],
  ['deflated', 'deflate', deflateSync],
  ['deflated with no wrapper', 'deflate', deflateRawSync],
  ['in brotli, after blanks', 'br', (body) => brotli(Buffer.concat([Buffer.alloc(999, ' '), body]))],
  ['gzipped, then in brotli', 'gzip, br', (body) => brotli(gzipSync(body))],
  [
    'gzipped, and cut once',
    'gzip',
    (body, count) => gzipSync(body).subarray(0, count === 2 ? 60 : undefined),
  ],
])('a reply that is %s is read', async (_, encoding, change) => {
  expect(await readThrough(encoding, change)).toBe('5000 rows');
});

test.each([
  ['gzip', () => gzipSync(Buffer.alloc(2 ** 25)), /inflates to more than/],
  ['br', () => brotli(Buffer.alloc(2 ** 25)), /inflates to more than/],
  ['zstd', () => Buffer.from('28b52ffd', 'hex'), /encoded as zstd.*compress/],
  [
    'gzip',
    () => gzipSync('<b>Parse error</b>:  oops\x1b in a.php\n#0 f(secret)'),
    /fatal error: oops in a.php\. See/,
  ],
])('a reply in %s that is of no use is explained (%#)', async (encoding, change, message) => {
  expect(await readThrough(encoding, change)).toMatch(message);
});

test('a reply that stays cut is not blamed on the folder in which the script has answered', async () => {
  const outcome = await readThrough(undefined, (body, count) => (count === 1 ? body : ''));
  expect([outcome, outcome.includes('wordpress_path')]).toEqual([
    expect.stringMatching(/empty.*error log/),
    false,
  ]);
});

test.each([
  ['zlib.output_compression', 'On'],
  ['output_handler', 'ob_gzhandler'],
])('PHP may compress by %s=%s, with no way to stop it', async (setting, value) => {
  const { folder, remote } = await createProject(servers);
  const settings = { [setting]: value, disable_functions: 'ini_set,ob_end_clean', sys_temp_dir: folder };
  const web = servers.sandbox.adopt(await startPhpServer(folder, remote.path, settings));
  remote.write({ 'probe.php': '<?php echo 1;' });
  expect((await fetch(`${web.url}/probe.php`)).headers.get('content-encoding')).toBe('gzip');
  const connection = connectBridge(remote, web.url);
  onTestFinished(() => connection.close());
  expect(await connection.query(['SELECT 7'], 'read')).toEqual([['7']]);
});

test("PHP's complaint at the second address counts for more than a 404 at the first", async () => {
  const { folder, remote } = await createProject(servers);
  const web = servers.sandbox.adopt(await startPhpServer(folder, folder, { disable_functions: 'fopen' }));
  const connection = connectBridge(remote, web.url, `${web.url}/remote`);
  onTestFinished(() => connection.close());
  expect(await connection.describeClient().catch(describeFailure)).toMatch(/fopen.*disable_functions/);
});

test('an option that is made again during a pull or a push is in neither the copy nor the backup twice', async () => {
  const { local, remote, web, succeed, json } = await create();
  await remote.sql(`CREATE TABLE t (option_id int AUTO_INCREMENT PRIMARY KEY, option_name varchar(99) NOT NULL UNIQUE, pad text);
    INSERT INTO t SELECT seq, seq, REPEAT('x', 2000) FROM seq_1_to_900`);
  await succeed('pull -d');
  let renewed = 0;
  web.tamper = async () =>
    void (await remote.sql(`REPLACE INTO t (option_name) VALUES (${(renewed += 20)})`));
  await succeed('pull -d');

  await remote.sql("INSERT INTO t (option_name) VALUES ('rates'); ALTER TABLE t AUTO_INCREMENT = 9000");
  const visit =
    "UPDATE t SET pad = NOW(6) WHERE option_id = 1; INSERT IGNORE INTO t (option_name) VALUES ('rates')";
  web.tamper = async () => void (await remote.sql(visit));
  const { run } = await json('push -d');
  await local.sql((await succeed(`db export --run ${run}`)).stdout);
  expect(await local.sql("SELECT option_id < 9000 FROM t WHERE option_name = 'rates'")).toBe('1');
});
