import { readFileSync } from 'node:fs';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { writeFiles } from '../helpers/files.js';
import { createProject, createWordPresses, useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';
import { serveOnLoopback } from '../helpers/web.js';

const servers = useServers();

const PLUGIN = 'wp-content/mu-plugins/a.php';
const BROKEN = '<?php no_such_function();';
const isUp = async ({ vhost }) => (await fetch(vhost)).status === 200;

test('a push that breaks WordPress fails with the log, and is undone if the movefile or the user says so', async () => {
  const { local, staging, run, succeed, runOnTerminal, configure } = await createWordPresses(servers);
  const logging =
    "<?php define('WP_DEBUG', true); define('WP_DEBUG_LOG', true); define('WP_DEBUG_DISPLAY', false);";
  writeFiles(staging.path, {
    'wp-config.php': readFileSync(`${staging.path}/wp-config.php`, 'utf8').replace('<?php', logging),
    'wp-content/debug.log': 'An old line\n',
  });
  const flood =
    "<?php register_shutdown_function(fn() => error_log(str_repeat('A notice' . PHP_EOL, 20000)));";
  local.write({ [PLUGIN]: BROKEN.replace('<?php', flood) });
  configure({ staging: { verify: true } });
  const failed = await run('push -m --json');
  expect([failed.exitCode, JSON.parse(failed.stdout).error, await isUp(staging)]).toEqual([
    1,
    expect.objectContaining({
      message: expect.stringMatching(
        /^(?![^]*old line)After the run, \/ gives status 500[^]*no_such_function/,
      ),
      site: 'staging',
      state: expect.stringContaining('wordmove rollback'),
    }),
    false,
  ]);
  const doctor = await run('doctor -m --json');
  expect(JSON.parse(doctor.stdout).findings).toContainEqual(
    expect.objectContaining({ check: 'verify', status: 'failure' }),
  );
  await succeed('rollback -e staging');

  const asked = await runOnTerminal('push -m', 'y');
  expect([asked.exitCode, asked.stdout, await isUp(staging)]).toEqual([
    1,
    expect.stringContaining('work again'),
    true,
  ]);

  configure({ staging: { verify: { rollback: true } } });
  local.write({ [PLUGIN]: "<?php if (get_option('blogname') === 'Local') exit;" });
  const undone = await run('push -md');
  expect([undone.exitCode, undone.stderr, await staging.php("echo get_option('blogname');")]).toEqual([
    1,
    expect.stringMatching(/\/ is empty[^]*work again/),
    'Staging',
  ]);
  expect((await run('push -md --no-backup')).stderr).toContain('cannot undo a run with --no-backup');
});

/** A site whose pages answer as its theme's file `answer` says. */
async function createServed(verify) {
  const project = await createProject(servers);
  const requests = [];
  const vhost = await serveOnLoopback((request, response) => {
    requests.push(request.url);
    const [status, headers, body] = JSON.parse(project.remote.read('wp-content/themes').answer);
    response.writeHead(status, headers).end(body);
  });
  const source = await serveOnLoopback((_, response) => response.end(String(requests.push('source'))));
  project.configure({ local: { vhost: source }, staging: { vhost, verify } });
  const answer = (site, ...parts) => site.write({ 'wp-content/themes/answer': JSON.stringify(parts) });
  answer(project.remote, 200, {}, '<html>A page</html>');
  return { ...project, requests, source, answer };
}

test.each([
  ['a 404', () => [404, {}, 'No'], /status 404/],
  ['a fatal error with a 200', () => [200, {}, '<br />\n<b>Fatal error</b>:  Uncaught Error'], /fatal error/],
  ['a redirect to the source', (source) => [301, { Location: `${source}/shop/` }], /redirects to http/],
  ['a page that is cut short', () => [200, {}, '<html>A'], /stops before its end/],
  ['a demand for a login', () => [401, {}, 'Who?'], /status 401/],
  ['a circle', () => [302, { Location: '/shop/' }], /circle/],
])('%s fails the run', async (_, makeAnswer, message) => {
  const { local, run, answer, source, requests } = await createServed({ paths: ['/shop/'] });
  answer(local, ...makeAnswer(source));
  const { exitCode, stderr } = await run('push -t');
  expect([exitCode, stderr]).toEqual([1, expect.stringMatching(message)]);
  // Only a redirect that drops the query is followed without one.
  const [before, after, ...redirected] = requests;
  expect([before, after].filter((url) => !url.startsWith('/shop/?'))).toEqual([]);
  expect(before).not.toBe(after);
  expect(redirected.filter((url) => url !== '/shop/')).toEqual([]);
});

test('a redirect to another host is not followed, and nothing is requested without the key or in a preview', async () => {
  const { local, succeed, answer, requests } = await createServed(true);
  const other = await serveOnLoopback((_, response) => response.end(String(requests.push('other'))));
  answer(local, 302, { Location: other });
  await succeed('push -t --simulate');
  expect(requests).toEqual([]);
  expect((await succeed('push -t')).stderr).toContain('now redirects to');
  expect(requests.map((url) => url.split('?')[0])).toEqual(['/', '/wp-login.php', '/', '/wp-login.php']);

  const plain = await createServed(undefined);
  answer(plain.local, 500, {}, '');
  await plain.succeed('push -t');
  expect(plain.requests).toEqual([]);
});

test('a run whose hook fails is checked too, and under --strict its undoing spares an order that came since', async () => {
  const { local, remote, run, configure } = await createSmallShop(servers, 'pull -d');
  const vhost = await serveOnLoopback((_, response) =>
    response.writeHead(PLUGIN in remote.read() ? 500 : 200).end('A page'),
  );
  const order = `mariadb --no-defaults -S ${servers.mariadb.socket} -uroot ${remote.database.name} -e "${addPost('shop_order')}"`;
  const after = [{ command: `${order}; exit 255`, where: 'remote' }];
  configure({ staging: { vhost, verify: { rollback: true }, hooks: { push: { after } } } });
  local.write({ [PLUGIN]: BROKEN });
  const push = async (flags) => {
    await local.sql(addPost('page'));
    const { error } = JSON.parse((await run(`push -md --json${flags}`)).stdout);
    return [
      error,
      PLUGIN in remote.read(),
      await remote.sql("SELECT COUNT(*) FROM wp_posts WHERE post_type = 'shop_order'"),
    ];
  };
  expect(await push('')).toMatchObject([
    {
      message: expect.stringMatching(/^(?![^]*connection)[^]*hook[^]*status 500/),
      state: expect.stringContaining('taken away 1 order'),
    },
    false,
    '0',
  ]);
  expect(await push(' --strict')).toMatchObject([
    { state: expect.stringMatching(/work again[^]*would lose 1 order/) },
    false,
    '1',
  ]);
});

test('under --strict, what the run itself has brought does not hold its undoing back', async () => {
  const { local, remote, run, configure } = await createSmallShop(servers, 'pull -d');
  const countOrders = () => remote.sql("SELECT COUNT(*) FROM wp_posts WHERE post_type = 'shop_order'");
  const vhost = await serveOnLoopback(async (_, response) =>
    response.writeHead((await countOrders()) === '0' ? 200 : 500).end('A page'),
  );
  configure({ staging: { vhost, verify: { rollback: true } } });
  await local.sql(addPost('shop_order'));
  expect((await run('push -d --strict')).stderr).toContain('has been undone, and those pages work again');
  expect(await countOrders()).toBe('0');
});

test('the hooks of a rollback go on after a failure, and heed only and --no-hooks', async () => {
  const { local, remote, succeed, configure } = await createProject(servers);
  const after = [
    { command: 'false' },
    { command: 'echo db >> ran', only: ['db'] },
    { command: 'echo themes >> ran', only: ['themes'] },
  ].map((hook) => ({ ...hook, where: 'remote' }));
  configure({ staging: { hooks: { rollback: { after } } } });
  local.write({ 'wp-content/themes/page': '' });
  for (const command of ['push -t', 'rollback -e staging', 'rollback -e staging --no-hooks'])
    await succeed(command);
  expect(remote.read().ran).toBe('themes\n');
});

test('the hooks of a rollback run before the second check', async () => {
  const { local, remote, run, configure } = await createProject(servers);
  const vhost = await serveOnLoopback((_, response) => response.end(remote.read().cache));
  const after = [{ command: 'cp wp-content/themes/page cache', where: 'remote' }];
  configure({
    staging: { vhost, verify: { rollback: true }, hooks: { push: { after }, rollback: { after } } },
  });
  remote.write({ cache: 'A page', 'wp-content/themes/page': 'A page' });
  local.write({ 'wp-content/themes/page': '' });
  expect((await run('push -t')).stderr).toMatch(/is empty[^]*work again/);
});

test('a site that redirects to drop an unknown query is checked all the same', async () => {
  const { local, remote, run, configure } = await createProject(servers);
  const vhost = await serveOnLoopback(({ url }, response) =>
    url.includes('?')
      ? response.writeHead(301, { Location: url.split('?')[0] }).end()
      : response.writeHead(PLUGIN in remote.read() ? 500 : 200).end('A page'),
  );
  configure({ staging: { vhost, verify: true } });
  local.write({ [PLUGIN]: BROKEN });
  expect((await run('push -m')).stderr).toContain('After the run, / gives status 500');
});

test('a site that could not be reached beforehand gives only a warning', async () => {
  const { local, succeed, configure } = await createProject(servers);
  configure({ staging: { vhost: await serveOnLoopback((request) => request.destroy()), verify: true } });
  local.write({ 'wp-content/themes/a': '' });
  expect((await succeed('push -t')).stderr).toContain('cannot be reached');
});

test('flush_cache runs WP-CLI between the landing and the check, and advises where that fails', async () => {
  const { folder, local, remote, succeed, configure, shim } = await createSmallShop(servers, 'pull -d');
  const seen = [];
  const vhost = await serveOnLoopback((_, response) => response.end(String(seen.push(local.read().flushed))));
  configure({ local: { vhost, flush_cache: true, verify: { paths: ['/'] } } });
  local.write({ 'wp-content/object-cache.php': '<?php' });
  const pull = async (url, wp) => {
    await remote.sql(`UPDATE wp_links SET url = '${url}'`);
    return (await succeed('pull -d', { env: shim('wp', wp), cwd: local.path })).all;
  };
  expect(await pull(folder, 'printf "%s " "$1" "$2" > flushed')).not.toContain('Flush the persistent');
  expect(seen).toEqual([undefined, 'cache flush ']);
  expect(await pull('c', 'echo no redis >&2; exit 1')).toMatch(/no redis[^]*Flush the persistent/);
  configure({ staging: { hooks: { pull: { after: [{ command: 'false', where: 'local' }] } } } });
  await expect(pull('d', '')).rejects.toThrow(/wholly the new one[^]*Flush the persistent/);
});

test('the workflow of docs/ci.md deploys, refuses to replace a hotfix, and undoes what breaks the site', async () => {
  const { folder, staging, env } = await createWordPresses(servers);
  const page = readFileSync(new URL('../../docs/ci.md', import.meta.url), 'utf8');
  const [movefile, workflow] = [...page.matchAll(/```yaml\n([^]*?)```/g)].map(([, text]) => text);
  // The package's own installation is tested where it is packed.
  const steps = parse(workflow).jobs.deploy.steps.filter(({ run }) => run && !run.startsWith('npm'));
  const theme = 'wp-content/themes/shop';
  const files = { 'style.css': '/* Theme Name: Shop */', 'index.php': 'The shop' };
  writeFiles(`${staging.path}/${theme}`, files);
  await staging.php("switch_theme('shop');");
  let jobs = 0;
  const runJob = (functions) => {
    const home = `${folder}/runner-${++jobs}`;
    writeFiles(`${home}/work/${theme}`, { ...files, 'functions.php': functions });
    writeFiles(home, { 'work/movefile.yml': movefile, 'temp/.keep': '' });
    return execa('bash', ['-ec', steps.map(({ run }) => `(${run})`).join('\n')], {
      cwd: `${home}/work`,
      reject: false,
      all: true,
      stdin: 'ignore',
      env: {
        ...env,
        ...{ HOME: home, XDG_STATE_HOME: `${home}/state`, RUNNER_TEMP: `${home}/temp` },
        ...{ SITE_URL: staging.vhost, SITE_PATH: staging.path, SSH_HOST: 'server', KNOWN_HOSTS: '' },
        SSH_KEY: readFileSync(`${servers.sandbox.folder}/key`, 'utf8'),
      },
    });
  };
  const readPage = async () => (await fetch(staging.vhost)).text();

  expect(await runJob("<?php echo 'One. ';")).toMatchObject({ exitCode: 0 });
  expect(await runJob("<?php echo 'Second. ';")).toMatchObject({ exitCode: 0 });
  expect(await runJob(BROKEN)).toMatchObject({ exitCode: 1, all: expect.stringContaining('work again') });
  expect(await readPage()).toBe('Second. The shop');
  writeFiles(`${staging.path}/${theme}`, { 'index.php': 'With a hotfix' });
  expect(await runJob('<?php')).toMatchObject({ exitCode: 3, all: expect.stringContaining('index.php') });
  expect(await readPage()).toBe('Second. With a hotfix');
});

test("a payment in WooCommerce's own tables is a risk of a push, and under --strict no undoing reverts one", async () => {
  const { local, remote, run, succeed, configure } = await createSmallShop(servers, 'pull -d');
  await remote.sql(
    "CREATE TABLE wp_wc_orders (id int PRIMARY KEY, status text, note text); INSERT INTO wp_wc_orders VALUES (11, 'wc-pending', '')",
  );
  await succeed('pull -d');
  await remote.sql("UPDATE wp_wc_orders SET status = 'wc-on-hold'");
  expect(JSON.parse((await run('push -d --strict --json')).stdout).risks).toMatchObject([
    { message: expect.stringMatching(/^1 order changed.*#11/), kind: 'changed' },
  ]);
  expect((await run('diff order:11')).stdout).toContain('-status: wc-on-hold');

  await succeed('pull -d');
  await local.sql("UPDATE wp_wc_orders SET note = 'broken'");
  const vhost = await serveOnLoopback(async (_, response) => {
    const isBroken = (await remote.sql('SELECT note FROM wp_wc_orders')) === 'broken';
    if (isBroken) await remote.sql("UPDATE wp_wc_orders SET status = 'wc-paid'");
    response.writeHead(isBroken ? 500 : 200).end('A page');
  });
  configure({ staging: { vhost, verify: { rollback: true } } });
  expect((await run('push -d --strict')).stderr).toContain(
    'Under --strict the database is not undone. 1 order changed',
  );
  expect(await remote.sql('SELECT status FROM wp_wc_orders')).toBe('wc-paid');
});
