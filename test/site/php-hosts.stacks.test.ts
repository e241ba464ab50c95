import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startNginx } from '../../scripts/sandbox/nginx.js';
import { preparePhpWasm, startPhpWasm } from '../../scripts/sandbox/php-wasm.js';
import { about } from '../../src/database/connection.js';
import { testConnection } from '../helpers/connection-suite.js';
import { connectBridge, DISPENSABLE, testPhpSettings } from '../helpers/php-host.js';
import { useServers } from '../helpers/project.js';
import { createShellLessProject, TRANSPORTS } from '../helpers/shell-less.js';

const servers = useServers();

const CPANEL = `exec,passthru,shell_exec,system,proc_open,popen,pcntl_exec,show_source,parse_ini_file,phpinfo,dl,symlink,link,putenv,ini_set,ini_alter,ini_restore,set_time_limit,ignore_user_abort,umask,chmod,chown,chgrp,glob,getmyuid,posix_getpwuid`;

/** A site whose files go over FTP, and which `start` serves. */
async function createHosted(start, disabled) {
  const project = await createShellLessProject(servers, TRANSPORTS.FTP);
  const { folder, remote } = project;
  const web = await start(folder, remote.path, {
    disable_functions: disabled,
    display_errors: '1',
    max_execution_time: '5',
    memory_limit: '32M',
    post_max_size: '2M',
    sys_temp_dir: join(folder, 'php-tmp'),
  });
  servers.sandbox.adopt(web);
  const configure = ({ staging, ...more } = {}) =>
    project.configure({ ...more, staging: { vhost: web.url, ...staging } });
  configure();
  return { ...project, web, configure };
}

async function moveNoise({ folder, local, remote, succeed }) {
  await local.sql(`CREATE TABLE t (id INT PRIMARY KEY, v LONGBLOB);
    INSERT INTO t SELECT seq DIV 16, GROUP_CONCAT(UNHEX(SHA2(seq, 512)) SEPARATOR '') FROM seq_16_to_80000 GROUP BY 1;
    SET group_concat_max_len = 2000000;
    INSERT INTO t SELECT 0, GROUP_CONCAT(v SEPARATOR '') FROM t WHERE id <= 1500`);
  const expected = await local.describe();
  await succeed('push -d');
  expect(await remote.describe()).toBe(expected);
  await local.sql('DROP TABLE t');
  await succeed('pull -d --full');
  return [(await local.describe()) === expected, remote.read(), readdirSync(join(folder, 'php-tmp'))];
}

describe('behind nginx and php-fpm', () => {
  const create = () => createHosted(startNginx, CPANEL);
  testConnection('staging', create);
  testPhpSettings(servers, startNginx);

  test('6 MB that do not compress pass a limit of 1 MB, and come back gzipped', async () => {
    const project = await create();
    expect(await moveNoise(project)).toEqual([true, {}, []]);
    const log = readFileSync(join(project.folder, 'access.log'), 'utf8');
    expect(new Set(log.trim().split('\n'))).toEqual(new Set(['200 gzip']));
    const oversize = await fetch(`${project.web.url}/a.php`, {
      method: 'POST',
      body: Buffer.alloc(2 ** 20 + 1),
    });
    expect(oversize.status).toBe(413);
  });

  test.each(['', 'flock', DISPENSABLE.join()])(
    'a retry waits for the step that it repeats, which runs once (%#)',
    async (disabled) => {
      const { remote, web } = await createHosted(startNginx, disabled);
      await remote.sql('CREATE TABLE t (n INT)');
      let count = 0;
      // A gateway that gives up on the first step while PHP is at it.
      const gateway = createServer((incoming, response) => {
        const onward = request(web.url + incoming.url, { method: 'POST', headers: incoming.headers });
        const isAbandoned = ++count === 2;
        incoming.pipe(onward).on('response', (answer) => {
          if (isAbandoned) answer.resume();
          else answer.pipe(response.writeHead(answer.statusCode, answer.headers));
        });
        if (isAbandoned) setTimeout(() => response.writeHead(504).end(), 100);
      }).listen(0, '127.0.0.1');
      await once(gateway, 'listening');
      const connection = connectBridge(remote, `http://127.0.0.1:${gateway.address().port}`);
      onTestFinished(() => connection.close().finally(() => gateway.close().closeAllConnections()));

      await connection.execute(about('write', 'DO SLEEP(4)', 'INSERT INTO t VALUES (1)'));
      expect([await remote.sql('SELECT COUNT(*) FROM t'), count > 2]).toEqual(['1', true]);
    },
  );
});

describe('on PHP 7.4', () => {
  beforeAll(preparePhpWasm);
  const create = () => createHosted(startPhpWasm, CPANEL);
  testConnection('staging', create);
  // WebAssembly's umask is a stub.
  testPhpSettings(servers, startPhpWasm, { obeysUmask: false });

  test('6 MB that do not compress go both ways', async () => {
    const project = await create();
    expect(JSON.stringify(await project.json('doctor --all --no-wordpress'))).toContain(
      'a script on PHP 7.4.',
    );
    expect(await moveNoise(project)).toEqual([true, {}, []]);
  });
});

test('20 MB go both ways within tight limits, though every third reply is cut, and nothing is left', async () => {
  const { folder, local, remote, web, succeed } = await createShellLessProject(servers, {
    ...TRANSPORTS.FTP,
    serves: true,
  });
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
