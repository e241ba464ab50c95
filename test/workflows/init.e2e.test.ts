import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { buildConfig } from '../../scripts/sandbox/wordpress.js';
import { readFiles, writeFiles } from '../helpers/files.js';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const install = (url, path = '') => `
  CREATE TABLE wp_options (option_id INT PRIMARY KEY, option_name TEXT, option_value LONGTEXT);
  INSERT INTO wp_options VALUES (1, 'home', '${url}'), (2, 'font', '${path}/wp-content/a.ttf');
  CREATE TABLE wp_posts (ID INT PRIMARY KEY)`;
const FONT = 'SELECT option_value FROM wp_options WHERE option_id = 2';
const HOME = 'SELECT option_value FROM wp_options WHERE option_id = 1';

/** A server with a site, and a laptop folder with no movefile. */
async function createServer({ hasLocal = true, more = '' } = {}) {
  const project = await createProject(servers);
  const { local, remote } = project;
  rmSync(join(local.path, 'movefile.yml'));
  await remote.sql(install(REMOTE_URL, remote.path));
  remote.write({ 'wp-config.php': buildConfig(remote.database, 'wp_', more), 'index.php': 'live' });
  if (hasLocal) await local.sql(install(LOCAL_URL));
  if (hasLocal) local.write({ 'wp-config.php': buildConfig(local.database) });
  const init = ['init', '--ssh-host', 'server', '--path', remote.path];
  const readMovefile = (folder = local.path) => readFileSync(join(folder, 'movefile.yml'), 'utf8');
  return { ...project, init, readMovefile };
}

test('a second checkout pulls into itself, with the paths in its database rewritten', async () => {
  const { folder, local, remote, init, succeed, readMovefile } = await createServer();
  await succeed(init);
  expect(readMovefile().replaceAll(remote.path, '')).not.toMatch(/[ =]\/(tmp|home|work|Users)\b/);
  const second = join(folder, 'second');
  cpSync(local.path, second, { recursive: true });
  await succeed('pull -wd', { cwd: second });
  expect([local.read()['index.php'], readFiles(second)['index.php']]).toEqual([undefined, 'live']);
  expect(await local.sql(FONT)).toBe(`${second}/wp-content/a.ttf`);
  await succeed('push -d', { cwd: second });
  expect(await remote.sql(FONT)).toBe(`${remote.path}/wp-content/a.ttf`);
});

test('UPLOADS is followed, and .well-known stays where it is', async () => {
  const { local, remote, init, succeed } = await createServer({ more: "define('UPLOADS', 'media');" });
  remote.write({ 'media/a.png': 'a', '.well-known/acme': 'token' });
  await succeed(init);
  await succeed('pull -wu');
  expect(Object.keys(local.read()).filter((path) => /png|acme/.test(path))).toEqual([
    'wp-content/uploads/a.png',
  ]);
});

test("a server's values stay text in the movefile", async () => {
  const { folder, remote, init, succeed, run, readMovefile } = await createServer();
  const uploads = `<%- process.cwd() %>%> é #: 'x'`;
  remote.write({
    'wp-config.php': buildConfig(remote.database, 'wp_', `define('UPLOADS', "${uploads}");`),
    [`${uploads}/a.png`]: 'a',
  });
  await succeed(init);
  expect(readMovefile()).not.toContain('process.cwd() %>');
  expect((await run('pull -u')).all).toContain('1 added');
  expect(readFiles(folder)['local/wp-content/uploads/a.png']).toBe('a');

  // This is how the first tag's value, the local password, is marked while the YAML is parsed.
  remote.write({
    'wp-config.php': buildConfig(remote.database, 'wp_', "define('UPLOADS', '\ufdd20\ufdd3');"),
  });
  expect((await run([...init, '--force'])).stderr).toContain('Unicode reserves');
});

describe('with stand-ins for', () => {
  /** A `docker` that runs the command here, against the test's server, if it is asked for that container. */
  const standInForDocker = ({ shim, folder }, words) => {
    const clients = join(folder, 'container');
    mkdirSync(clients);
    for (const name of ['mariadb', 'mariadb-dump'])
      writeFileSync(
        join(clients, name),
        `#!/bin/sh\nPATH=\${PATH#*:}\ncase $1 in --no-defaults) exec ${name} "$@" ;; esac\nfirst=$1; shift; exec ${name} "$first" --port=${servers.mariadb.port} "$@"\n`,
        { mode: 0o755 },
      );
    return shim(
      'docker',
      `for word in ${words}; do [ "$1" = "$word" ] || { echo "no such container: $*" >&2; exit 1; }; shift; done\nPATH=${clients}:$PATH exec "$@"`,
    );
  };
  const DOCKER_CONFIG = `<?php function getenv_docker($name, $default) { return getenv($name) ?: $default; }
    define('DB_NAME', getenv_docker('WORDPRESS_DB_NAME', 'wordpress'));
    define('DB_USER', getenv_docker('WORDPRESS_DB_USER', 'example username'));
    define('DB_PASSWORD', getenv_docker('WORDPRESS_DB_PASSWORD', 'example password'));
    define('DB_HOST', getenv_docker('WORDPRESS_DB_HOST', '127.0.0.1:PORT'));
    $table_prefix = getenv_docker('WORDPRESS_TABLE_PREFIX', 'wp_');`;
  const dockerConfig = () => DOCKER_CONFIG.replace('PORT', servers.mariadb.port);

  test('DDEV, whose files outlast a pull', async () => {
    const project = await createServer({ hasLocal: false });
    const { local, init, succeed } = project;
    await servers.mariadb.createDatabase('db', 'db');
    const own = {
      '.ddev/config.yaml': '\ufeffname: shop\r\ntype: wordpress\r\ndocroot: ""\r\n',
      'wp-config.php': `<?php if (getenv('IS_DDEV_PROJECT') == 'true') require __DIR__ . '/wp-config-ddev.php';`,
      'wp-config-ddev.php': `<?php $table_prefix = 'ddev_';`,
    };
    local.write(own);
    const env = standInForDocker(project, 'exec -i ddev-shop-db');
    await succeed(init, { env });
    await succeed('pull -wd', { env });
    expect(local.read()).toMatchObject({ ...own, 'index.php': 'live' });
    expect(await servers.mariadb.sql('SELECT option_value FROM db.ddev_options')).toBe(
      'https://shop.ddev.site\n/var/www/html/wp-content/a.ttf',
    );
  });

  test('the Docker image, from its compose file', async () => {
    const project = await createServer({ hasLocal: false });
    const { local, init, succeed } = project;
    const { name, user, password } = local.database;
    const own = {
      'compose.yaml': `services:
  web:
    image: wordpress:6
    ports: ['8001:80']
    volumes: ['./:/var/www/html']
    environment:
      - WORDPRESS_DB_HOST=data:3306
      - WORDPRESS_DB_USER=\${WHO}
      - WORDPRESS_DB_NAME=\${UNSET:-${name}}
      - WORDPRESS_DB_PASSWORD_FILE=/run/secrets/word
  data: { image: mariadb, volumes: ['./mysql:/var/lib/mysql'] }
secrets: { word: { file: ./word.txt } }`,
      'word.txt': `${password}\n`,
      'mysql/ibdata1': 'rows',
      'wp-config.php': dockerConfig(),
    };
    local.write({ ...own, '.env': `WHO=${user}\n` });
    const env = standInForDocker(project, 'compose exec -T data');
    await succeed(init, { env });
    await succeed('pull -wd', { env });
    expect(local.read()).toMatchObject({ ...own, 'index.php': 'live' });
    expect(await local.sql(HOME)).toBe('http://localhost:8001');
  });

  test("the Docker image alone, whose fallbacks are not taken for the site's", async () => {
    const { local, init, succeed, readMovefile } = await createServer({ hasLocal: false });
    local.write({ 'wp-config.php': dockerConfig() });
    expect((await succeed(init)).stderr).toContain('WORDPRESS_DB_NAME');
    expect(readMovefile() + local.read()['.env']).not.toMatch(/example (username|password)/);
  });

  test('wp-env, whose mounted plugin is not pushed as an empty folder', async () => {
    const project = await createServer({ hasLocal: false });
    const { folder, local, remote, init, succeed, readMovefile } = project;
    await servers.mariadb.sql(
      "CREATE DATABASE wordpress; CREATE USER root@'127.0.0.1' IDENTIFIED BY 'password'; GRANT ALL ON wordpress.* TO root@'127.0.0.1'",
    );
    local.write({ '.wp-env.json': '{ "plugins": ["."], "port": 8890 }' });
    const md5 = createHash('md5').update(join(local.path, '.wp-env.json')).digest('hex');
    const work = join(folder, 'envs', `wp-env-local-${md5.slice(0, 8)}`);
    writeFiles(work, {
      'docker-compose.yml': `services: { wordpress: { volumes: ['${work}/WordPress:/var/www/html', '${local.path}:/var/www/html/wp-content/plugins/local'] } }`,
      'WordPress/wp-config.php': dockerConfig(),
      'WordPress/wp-content/plugins/other.php': '',
    });
    remote.write({ 'wp-content/plugins/local/main.php': 'deployed' });
    const env = {
      ...standInForDocker(project, `compose -f ${work}/docker-compose.yml exec -T mysql`),
      WP_ENV_HOME: dirname(work),
    };
    await succeed(init, { env });
    await succeed('pull -wd', { env });
    await succeed('push -p', { env });
    expect(readMovefile()).not.toContain(work);
    expect(readFiles(work)['WordPress/index.php']).toBe('live');
    expect(remote.read('wp-content/plugins')).toEqual({ 'local/main.php': 'deployed', 'other.php': '' });
    expect(await servers.mariadb.sql(HOME, 'wordpress')).toBe('http://localhost:8890');
  });

  test('Local, through the socket of that site', async () => {
    const { folder, local, init, succeed, readMovefile } = await createServer({ hasLocal: false });
    const home = join(folder, 'h');
    const data = join(home, '.config/Local');
    writeFiles(data, { 'sites.json': JSON.stringify({ a1: { path: local.path, domain: 'shop.local' } }) });
    mkdirSync(join(data, 'run/a1/mysql'), { recursive: true });
    symlinkSync(servers.mariadb.socket, join(data, 'run/a1/mysql/mysqld.sock'));
    local.write({ 'app/public/wp-config.php': buildConfig(local.database), 'conf/php.ini': '' });
    const env = { HOME: home, XDG_CONFIG_HOME: '' };
    await succeed(init, { env });
    expect((await succeed('pull -wdv', { env })).stderr).toContain('run/a1/mysql/mysqld.sock');
    expect(readMovefile()).not.toContain(home);
    expect([local.read()['app/public/index.php'], await local.sql(HOME)]).toEqual([
      'live',
      'http://shop.local',
    ]);
  });
});

describe('Bedrock', () => {
  test('is not every site with a class called Config', async () => {
    const { local, init, succeed, readMovefile } = await createServer();
    local.write({ 'wp-config.php': buildConfig(local.database, 'wp_', "Config::define('A', 1);") });
    expect((await succeed(init)).stderr).not.toContain('Bedrock');
    expect(parse(readMovefile()).local.wordpress_path).toBe('.');
  });

  test('is read through DATABASE_URL, and a push says what it leaves behind', async () => {
    const { local, init, succeed, readMovefile } = await createServer({ hasLocal: false });
    const { name, port } = await servers.mariadb.createDatabase('bedrock', 'p^ss=w;rd');
    await servers.mariadb.sql(install(LOCAL_URL), name);
    local.write({
      '.env': `DATABASE_URL='mysql://bedrock:p^ss=w;rd@127.0.0.1:${port}/bedrock'\n`,
      'web/wp-config.php': "<?php require dirname(__DIR__) . '/config/application.php';",
      'web/wp/index.php': '',
      'config/application.php': `<?php Dotenv::createImmutable(dirname(__DIR__))->load();
        Config::define('WP_CONTENT_DIR', dirname(__DIR__) . '/web/app');
        $url = (object) parse_url(env('DATABASE_URL'));
        Config::define('DB_NAME', substr($url->path, 1)); Config::define('DB_USER', $url->user);
        Config::define('DB_PASSWORD', $url->pass ?? null);
        Config::define('DB_HOST', isset($url->port) ? "{$url->host}:{$url->port}" : $url->host); Config::apply();`,
    });
    await succeed(init);
    expect(parse(readMovefile()).local).toMatchObject({ vhost: LOCAL_URL, wordpress_path: 'web/wp' });
    expect((await succeed('push --all -s')).stderr).toMatch(/vendor\/ and config\//);
  });
});

describe('with a movefile', () => {
  test.each([
    ['UTF-8', 'utf8', '', '\n'],
    ['UTF-16 with CRLF', 'utf16le', '\ufeff', '\r\n'],
  ])('in %s, -e adds a server and keeps every byte', async (_, encoding, mark, end) => {
    const { local, init, succeed, run } = await createServer();
    const path = join(local.path, 'movefile.yml');
    const old = [`${mark}# Ours`, 'local:', `    wordpress_path: "<%= Dir.pwd %>" # here`].join(end);
    writeFileSync(path, old, encoding);
    await succeed([...init, '-e', 'live']);
    const added = readFileSync(path, encoding);
    expect(added.startsWith(old)).toBe(true);
    await succeed('pull live db');
    expect(await local.sql(FONT)).toBe(`${local.path}/wp-content/a.ttf`);
    expect((await run([...init, '-e', 'live'])).stderr).toContain('has a server called live');
    expect(readFileSync(path, encoding)).toBe(added);
  });

  test('that cannot take another block, nothing changes', async () => {
    const { local, init, run } = await createServer();
    local.write({ 'movefile.yml': '{ local: { wordpress_path: . } }\n' });
    const before = local.read();
    expect((await run([...init, '-e', 'live'])).stderr).toContain('cannot be added');
    expect(local.read()).toEqual(before);
  });
});

describe('on a terminal', () => {
  test('the aliases of wp-cli.yml are offered', async () => {
    const { local, remote, runOnTerminal, readMovefile } = await createServer();
    local.write({
      'wp-cli.yml': `@live:\n  ssh: server${remote.path}\n@box:\n  ssh: docker:wp\n@all:\n  - @live\n  - @box\n`,
    });
    const { stdout } = await runOnTerminal('init', '@lvie', '@live');
    expect([stdout.includes('@live'), stdout.includes('@box')]).toEqual([true, false]);
    expect(parse(readMovefile()).live).toMatchObject({ vhost: REMOTE_URL, ssh: { host: 'server' } });
  });

  test('a mistyped host, login or folder is asked again', async () => {
    const { remote, runOnTerminal, readMovefile } = await createServer();
    const answers = ['ser ver', 'nobody@server', `${remote.path}/a/b`, 'server', remote.path];
    expect((await runOnTerminal('init', ...answers)).exitCode).toBe(0);
    expect(parse(readMovefile()).production.vhost).toBe(REMOTE_URL);
  });
});

test('doctor fails for a site with no wp-config.php, unless only some of its files are asked about', async () => {
  const { local, init, succeed, run } = await createServer();
  await succeed(init);
  const movefile = local.read()['movefile.yml'].replace(/^ {2}verify.*\n/m, '');
  local.write({ 'movefile.yml': movefile });
  await succeed('doctor');
  rmSync(join(local.path, 'wp-config.php'));
  const { exitCode, stdout } = await run('doctor');
  expect([exitCode, stdout]).toEqual([1, expect.stringMatching(/FAIL wp-config: /)]);
  await succeed('doctor -t');
});

test.each([
  [
    'local: { vhost: http://a.test }\nlive: { vhost: "<%= ENV["NO"] %>" }',
    ['local.wordpress_path', 'live.wordpress_path', 'live.ssh', 'NO is not set'],
  ],
  [
    'local: { wordpress_path: . }\nlive: { wordpress_path: REMOTE, ssh: { host: server } }',
    ['database block under local', 'vhost under local', 'database block under live', 'vhost under live'],
  ],
])('a run names every key that it lacks: %s', async (text, named) => {
  const { local, remote, run } = await createProject(servers);
  local.write({ 'movefile.yml': text.replace('REMOTE', remote.path) });
  const { exitCode, stderr } = await run('pull -d');
  expect([exitCode, named.filter((key) => !stderr.includes(key))]).toEqual([2, []]);
});

test('a checkout that is renamed, or shares its database, sends no path of this machine', async () => {
  const { folder, local, remote, init, succeed } = await createServer();
  await succeed(init);
  await succeed('pull -d');
  const [second, renamed] = [join(folder, 'second'), join(folder, 'renamed')];
  cpSync(local.path, second, { recursive: true });
  renameSync(local.path, renamed);
  for (const cwd of [second, renamed]) {
    await succeed('push -d --full', { cwd });
    expect(await remote.sql(FONT)).toBe(`${remote.path}/wp-content/a.ttf`);
  }
});

test("a server's password stays out of a .env that git tracks", async () => {
  const { local, init, succeed } = await createServer();
  local.write({ '.env': 'COMPOSE_PROJECT_NAME=shop\n' });
  await execa('sh', ['-c', 'git init -q && git add .env'], { cwd: local.path });
  const { stdout, stderr } = await succeed(init);
  expect([local.read()['.env'].includes('PRODUCTION'), stdout.includes('git ignores')]).toEqual([
    false,
    false,
  ]);
  expect(stderr).toContain('git tracks .env');
  await succeed('pull -d');
});

test("the rules that guard a folder travel with it, and a site's own rules and cache drop-in do not", async () => {
  const { local, remote, init, succeed } = await createServer();
  const files = ['wp-content/uploads/paid/.htaccess', '.htaccess', 'wp-content/object-cache.php'];
  remote.write(Object.fromEntries([...files, 'wp-content/index.php'].map((name) => [name, 'live'])));
  await succeed(init);
  await succeed('pull -wu --content');
  expect(files.map((name) => local.read()[name])).toEqual(['live', undefined, undefined]);
});

test('replacing a movefile says that its safe_copy goes', async () => {
  const { local, init, succeed } = await createServer();
  local.write({ 'movefile.yml': 'local:\n  safe_copy: true\n' });
  expect((await succeed([...init, '--force'])).stderr).toContain('safe_copy');
});
