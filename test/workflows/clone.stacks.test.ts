import {
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { findFreePort } from '../../scripts/sandbox/daemon.js';
import { buildConfig, startWordPress } from '../../scripts/sandbox/wordpress.js';
import { readFiles, writeFiles } from '../helpers/files.js';
import { createProject, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const LIVE_PASSWORD = 'Live-pass-9';
const SECRETS = "define('AUTH_KEY', 'live-salt-7'); define('STRIPE_KEY', 'sk_live_3');";

/** A site on the server, and the words that clone it into `copy`. Only a real one can be opened. */
async function createLive({ isReal = false, more = '' } = {}) {
  const project = await createProject(servers);
  const { local, remote } = project;
  rmSync(join(local.path, 'movefile.yml'));
  await servers.mariadb.sql(`ALTER USER ${remote.database.user} IDENTIFIED BY '${LIVE_PASSWORD}'`);
  remote.database.password = LIVE_PASSWORD;
  const live = isReal
    ? servers.sandbox.adopt(await startWordPress(remote.path, remote.database, 'The shop', 'live_'))
    : undefined;
  if (!isReal)
    await remote.sql(`CREATE TABLE live_options (option_id INT PRIMARY KEY, option_name TEXT, option_value TEXT);
      INSERT INTO live_options VALUES (1, 'home', '${REMOTE_URL}'), (2, 'siteurl', '${REMOTE_URL}');
      CREATE TABLE live_posts (ID INT PRIMARY KEY, post_type TEXT)`);
  remote.write({
    'wp-config.php': buildConfig(remote.database, 'live_', SECRETS + more),
    'wp-content/uploads/a.txt': 'media',
  });
  const { user, name, port, password } = local.database;
  const words = ['clone', `server:${remote.path}`, 'copy'];
  const copy = join(local.path, 'copy');
  const clone = (extra = [], { database = name, env = {} } = {}) =>
    project.run([...words, '--database', `${user}@localhost:${port}/${database}`, ...extra], {
      env: { WORDMOVE_DB_PASSWORD: password, ...env },
    });
  const serve = async (flags = []) => {
    const servePort = await findFreePort();
    const serving = project.run(['serve', '--port', String(servePort), ...flags], { cwd: copy });
    onTestFinished(() => (serving.kill('SIGINT'), serving));
    await new Promise((resolve) => serving.stdout.once('data', resolve));
    return (path) => fetch(`http://127.0.0.1:${servePort}${path}`, { redirect: 'manual' });
  };
  const readMovefile = () => parse(readFileSync(join(copy, 'movefile.yml'), 'utf8'));
  return { ...project, live, words, copy, clone, serve, readMovefile };
}

test('makes a copy that doctor passes and serve shows, with none of the secrets', async () => {
  const { local, remote, live, copy, clone, serve, succeed } = await createLive({
    isReal: true,
    more: "require __DIR__ . '/salts.php';",
  });
  remote.write({
    'salts.php': "<?php defined('AUTH_KEY') || define('AUTH_KEY', 'live-salt-7');",
    'wp-config.php.bak': LIVE_PASSWORD,
    'wp-content/fonts/a.ttf': 'font',
  });
  await servers.mariadb.sql(`DROP DATABASE ${local.database.name}`);
  const before = await remote.describe();

  const { stdout, stderr, all } = await clone(['-v']);

  expect(stdout).toContain('cd copy && wordmove serve\n');
  expect(stderr).toMatch(/Created the database[^]*not in the copy's: .*STRIPE_KEY/);
  expect([all.includes(LIVE_PASSWORD), all.includes('#e:t'), await remote.describe()]).toEqual([
    false,
    false,
    before,
  ]);
  const grep = await execa('grep', ['-rlE', `${LIVE_PASSWORD}|live-salt-7|sk_live_3`, copy], {
    reject: false,
  });
  expect([grep.exitCode, grep.stdout]).toEqual([1, '']);
  const own = ['wp-config.php*', 'salts.php', 'movefile.yml', '.env', '.gitignore', '.htaccess'];
  await execa('diff', ['-r', ...own.flatMap((name) => ['-x', name]), remote.path, copy]);
  expect(statSync(join(copy, '.env')).mode & 0o777).toBe(0o600);
  await succeed('doctor', { cwd: copy });

  const get = await serve();
  const html = await (await get('/')).text();
  expect([html.includes('The shop'), html.includes(live.vhost)]).toEqual([true, false]);
  expect([(await get('/.env')).status, (await get('/movefile.yml')).status]).toEqual([403, 403]);
  expect((await succeed('push -w', { cwd: copy })).stdout).toContain('0 added, 0 changed, 0 deleted');
  expect((await clone()).stderr).toContain('copy is not empty');
});

test('a network keeps its subsites, and --no-uploads leaves the media to serve', async () => {
  const { remote, live, copy, clone, serve, succeed } = await createLive({ isReal: true });
  const domain = live.vhost.slice('http://'.length);
  await live.php(`require 'wp-admin/includes/upgrade.php';
    foreach ($wpdb->tables('ms_global') as $table => $name) $wpdb->$table = $name;
    install_network(); populate_network(1, '${domain}', 'a@example.test', 'Net', '/', false);`);
  const network = `const MULTISITE = true, SUBDOMAIN_INSTALL = false, DOMAIN_CURRENT_SITE = '${domain}', PATH_CURRENT_SITE = '/';
    $_SERVER['HTTP_HOST'] ??= '${domain}'; $_SERVER['REQUEST_URI'] ??= '/';`;
  remote.write({ 'wp-config.php': buildConfig(remote.database, 'live_', network) });
  await live.php(`$id = wp_insert_site(['domain' => 'x.test', 'path' => '/two/', 'title' => 'Subsite', 'user_id' => 1]);
    $wpdb->update($wpdb->blogs, ['domain' => '${domain}'], ['blog_id' => $id]);
    foreach (['home', 'siteurl'] as $name) update_blog_option($id, $name, '${live.vhost}/two');
    foreach (['template', 'stylesheet'] as $name) update_blog_option($id, $name, get_option($name));`);

  const { stdout } = await clone(['--no-uploads', '--url', 'net.test', '-e', 'live', '--json']);

  expect(JSON.parse(stdout)).toMatchObject({
    url: 'http://net.test',
    serve: 'cd copy && wordmove serve -e live',
  });
  const get = await serve(['-e', 'live']);
  expect(await (await get('/two/')).text()).toContain('<title>Subsite');
  expect((await get('/wp-content/uploads/a.txt')).headers.get('location')).toBe(
    `${live.vhost}/wp-content/uploads/a.txt`,
  );
  writeFiles(copy, { 'wp-content/uploads/new.txt': '' });
  await succeed('push -u', { cwd: copy });
  expect(remote.read('wp-content/uploads')).toEqual({ 'a.txt': 'media' });
});

test('Bedrock comes with its vendor folder, and without its .env', async () => {
  const { remote, live, copy, clone, serve, succeed, readMovefile } = await createLive({ isReal: true });
  const { name, user, host, port } = remote.database;
  renameSync(remote.path, `${remote.path}-core`);
  mkdirSync(join(remote.path, 'web'), { recursive: true });
  renameSync(`${remote.path}-core`, join(remote.path, 'web/wp'));
  renameSync(join(remote.path, 'web/wp/wp-content'), join(remote.path, 'web/app'));
  rmSync(join(remote.path, 'web/wp/wp-config.php'));
  remote.write({
    '.env': `DB_PASSWORD=${LIVE_PASSWORD}\n`,
    'vendor/autoload.php': "<?php function from_vendor() { return 'from vendor'; }",
    'config/application.php': `<?php Dotenv::createImmutable(dirname(__DIR__)); $table_prefix = 'live_';
      define('DB_NAME', '${name}'); define('DB_USER', '${user}'); define('DB_HOST', '${host}:${port}'); define('DB_PASSWORD', env('DB_PASSWORD'));
      define('WP_HOME', '${live.vhost}'); define('WP_SITEURL', WP_HOME . '/wp'); define('DISABLE_WP_CRON', true); define('WP_HTTP_BLOCK_EXTERNAL', true);
      define('WP_CONTENT_DIR', dirname(__DIR__) . '/web/app'); define('WP_CONTENT_URL', WP_HOME . '/app');`,
    'web/wp-config.php': "<?php require dirname(__DIR__) . '/config/application.php';",
    'web/index.php': "<?php define('WP_USE_THEMES', true); require __DIR__ . '/wp/wp-blog-header.php';",
    'web/app/mu-plugins/a.php': "<?php add_action('wp_head', fn() => print from_vendor());",
  });

  expect((await clone()).exitCode).toBe(0);

  expect(readMovefile().production.verify.paths).toEqual(['/', '/wp/wp-login.php']);
  await succeed('status', { cwd: copy });
  const get = await serve();
  expect(await (await get('/')).text()).toContain('from vendor');
  expect(await (await get('/app/uploads/a.txt')).text()).toBe('media');
  expect(readFileSync(join(copy, '.env'), 'utf8')).not.toContain(LIVE_PASSWORD);
  expect((await succeed('push --all -s', { cwd: copy })).stderr).toContain('vendor/ and config/');
});

test('a database that is in use, out of reach or unnamed is refused before anything is written', async () => {
  const { local, copy, words, clone, run } = await createLive();
  await local.sql('CREATE TABLE mine (id INT)');
  const results = [
    await clone(),
    await clone([], { database: 'not_allowed' }),
    await clone([], { env: { WORDMOVE_DB_PASSWORD: 'Mistaken1' } }),
    await run(words),
    await run([...words, '--database', 'me:Sesame1@127.0.0.1:1/a']),
    await run(['clone', 'server', 'copy']),
  ];
  expect(results.map(({ stderr }) => stderr)).toEqual(
    [
      /is not empty: it has 1 table/,
      /create the database not_allowed and give/,
      /WORDMOVE_DB_PASSWORD/,
      /user, host and name/,
      /^(?![^]*Sesame1)[^]*no password/,
      /HOST:PATH/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect([existsSync(copy), await local.sql('SHOW TABLES')]).toEqual([false, 'mine']);
});

test('an interrupted clone goes on, with its choices and the mends to its movefile', async () => {
  const { local, remote, copy, words, clone, run, shim, readMovefile } = await createLive();
  remote.write({ 'index.php': 'live', 'big.iso': '' });
  // The signal goes to wordmove, which is the first of the shim's ancestors to run Node.
  const env = shim(
    'rsync',
    `case "$*" in *--version*) exec rsync "$@" ;; esac
pid=$PPID; while ! grep -q wordmove.js /proc/$pid/cmdline; do pid=$(awk '/^PPid/ { print $2 }' /proc/$pid/status); done
mkdir ${local.path}/once && kill -INT $pid; sleep 1; exit 20`,
  );
  const first = await clone(['--safe', '-e', 'live'], { env });
  expect([first.exitCode, first.stderr]).toEqual([
    130,
    expect.stringContaining('Run the same command again'),
  ]);
  expect((await run(['clone', 'server:/other', 'copy'])).stderr).toContain('unfinished clone of');
  await local.sql('CREATE TABLE since (id INT)');
  expect((await run(words)).stderr).toContain('is not empty');
  await local.sql('DROP TABLE since');
  const path = join(copy, 'movefile.yml');
  const unfinished = readFileSync(path, 'utf8').replace('- /.htaccess', '- big.iso');
  writeFileSync(path, unfinished);

  expect((await run(words)).exitCode).toBe(0);

  expect([readFiles(copy)['index.php'], existsSync(join(copy, 'big.iso'))]).toEqual(['live', false]);
  expect(Object.keys(readMovefile())).toEqual(['local', 'live']);
  expect(readMovefile().local.safe_copy).toBe(true);
  // As if it had been stopped just after the database landed.
  writeFileSync(path, unfinished);
  expect((await run(words)).exitCode).toBe(0);
});

test('a terminal is asked for the database, and offered a safe copy of a shop', async () => {
  const { local, remote, words, runOnTerminal, readMovefile } = await createLive();
  await remote.sql("INSERT INTO live_posts VALUES (1, 'shop_order'), (2, 'shop_order'), (3, 'post')");
  const { user, name, port, password } = local.database;
  const answers = ['', 'a b', `127.0.0.1:${port}`, user, 'Mistaken1', name, '', password, ''];

  const { stdout, exitCode } = await runOnTerminal(words.join(' '), ...answers);

  expect([exitCode, stdout]).toEqual([0, expect.stringContaining('has 2 orders')]);
  expect(stdout).not.toMatch(/Mistaken1|#e:t/);
  expect(readMovefile().local).toMatchObject({ safe_copy: true, database: { name } });
});

test("the folders that a server's wp-config names stay inside the copy, and are no code", async () => {
  const { local, remote, copy, clone } = await createLive({
    more: `define('WP_CONTENT_DIR', dirname(__DIR__) . '/outside'); define('UPLOADS', "u'); touch('pwned'); //<%= 1 %>");`,
  });
  writeFiles(join(remote.path, '..'), { 'outside/themes/a.css': 'theme' });
  remote.write({ "u'); touch('pwned'); /<%= 1 %>/b.txt": 'media' });

  expect((await clone()).exitCode).toBe(0);

  const files = local.read();
  expect(Object.keys(files).filter((path) => !path.startsWith('copy/'))).toEqual([]);
  expect(readFiles(join(copy, 'wp-content'))).toMatchObject({
    'themes/a.css': 'theme',
    'uploads/b.txt': 'media',
  });
  expect(files['copy/wp-config.php']).not.toContain('pwned');
});

test('a path from the login folder keeps its link, and names the folder', async () => {
  const { local, remote, env, run } = await createLive();
  const link = `${local.database.name}-site`;
  await execa('ssh', ['server', 'ln', '-s', remote.path, link], { env });
  const { user, name, port, password } = local.database;

  await run(['clone', `server:~/${link}`, '--database', `${user}@127.0.0.1:${port}/${name}`], {
    env: { WORDMOVE_DB_PASSWORD: password },
  });

  const files = local.read(link);
  expect(parse(files['movefile.yml']).production.wordpress_path).toMatch(new RegExp(`^/.*/${link}$`));
  expect(files['wp-content/uploads/a.txt']).toBe('media');
});

test('an unfinished clone does not take a database that another has filled since', async () => {
  const { local, words, clone, run, shim } = await createLive();
  expect((await clone([], { env: shim('rsync', 'exit 12') })).exitCode).toBe(1);
  await local.sql(`CREATE TABLE live_options (option_id INT PRIMARY KEY, option_name TEXT, option_value TEXT);
    INSERT INTO live_options VALUES (1, 'home', 'http://localhost:8080')`);
  expect((await run(words)).stderr).toContain('is not empty');
});

test('a theme that the server links in arrives as a folder, and copies of wp-config stay there', async () => {
  const { folder, remote, copy, clone, readMovefile } = await createLive();
  writeFiles(join(folder, 'repository'), { 'style.css': 'ours' });
  remote.write({
    'wp-content/themes/a': '',
    '.wp-config.php.swp': LIVE_PASSWORD,
    'old/wp-config.php.bak': LIVE_PASSWORD,
  });
  symlinkSync('../../../repository', join(remote.path, 'wp-content/themes/shop'));
  expect((await clone(['--no-uploads'])).exitCode).toBe(0);
  const files = readFiles(copy);
  expect([files['wp-content/themes/shop/style.css'], Object.values(files).includes(LIVE_PASSWORD)]).toEqual([
    'ours',
    false,
  ]);
  expect([files['.gitignore'].includes('/wp-config.php'), readMovefile().local.forbid]).toEqual([
    true,
    { push: { uploads: true } },
  ]);
});
