import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { renderJsonSchema } from '../../scripts/json-schema.js';
import { buildConfig } from '../../scripts/sandbox/wordpress.js';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';
import { serveOnLoopback } from '../helpers/web.js';

const servers = useServers();

const install = (
  url,
  prefix = 'wp_',
) => `CREATE TABLE ${prefix}options (option_id INT PRIMARY KEY, option_name TEXT, option_value LONGTEXT);
  INSERT INTO ${prefix}options VALUES (1, 'home', '${url}'); CREATE TABLE ${prefix}posts (ID INT PRIMARY KEY); CREATE TABLE ${prefix}log (id INT)`;

async function createSites(changes = { staging: { exclude: ['wp-config.php'] } }) {
  const project = await createProject(servers, changes);
  for (const [site, url] of [
    [project.local, LOCAL_URL],
    [project.remote, REMOTE_URL],
  ]) {
    await site.sql(install(url));
    site.write({ 'wp-config.php': buildConfig(site.database), 'wp-content/index.php': '' });
  }
  return project;
}

describe('init', () => {
  test('asks for a server on a terminal, and writes a movefile that doctor passes', async () => {
    const { local, remote, run, runOnTerminal, json } = await createSites();
    const vhost = await serveOnLoopback((_, response) => response.end('A page'));
    await remote.sql(`UPDATE wp_options SET option_value = '${vhost}'`);
    expect((await run('init')).stderr).toContain('--force');
    await runOnTerminal('init --force', 'server', remote.path);
    const files = local.read();
    expect([files['movefile.yml'], files['.gitignore']]).toEqual([
      expect.stringContaining(`vhost: ${vhost}`),
      expect.stringContaining('/.env\n'),
    ]);
    expect(files['movefile.yml']).not.toContain('#e:t');
    const { findings } = await json('doctor');
    expect(findings.filter(({ status }) => status !== 'ok')).toEqual([]);
    expect(findings.map(({ check }) => check)).toContain('verify');
  });

  test('with no terminal, flags or wp-config, writes one that can be filled in', async () => {
    const { local, succeed } = await createProject(servers);
    rmSync(`${local.path}/movefile.yml`);
    expect((await succeed('init')).stderr).toContain('no wp-config.php was found');
    local.write({ 'movefile.yml': local.read()['movefile.yml'].replace(/^# (?=production| )/gm, '') });
    expect((await succeed('list')).stdout).toMatch(/^local .*\nproduction /);
  });

  test('movefile.schema.json is what `npm run docs` writes', () => {
    expect(readFileSync(new URL('../../movefile.schema.json', import.meta.url), 'utf8')).toBe(
      renderJsonSchema(),
    );
  });
});

describe('doctor', () => {
  const diagnose = async (run) => {
    const { exitCode, stdout } = await run('doctor --json');
    const problems = JSON.parse(stdout).findings.filter(({ status }) => status !== 'ok');
    expect(problems.filter(({ fix }) => !fix)).toEqual([]);
    return [
      exitCode,
      problems.map(({ site, status, check, message }) => `${site} ${status} ${check}: ${message}`).join('\n'),
    ];
  };

  test('warns of what a server exposes', async () => {
    const { remote, run } = await createSites({ staging: { exlude: ['wp-config.php'] } });
    remote.write({
      'wp-config.php': buildConfig(
        remote.database,
        'wp_',
        "define('WP_DEBUG', true); define('SAVEQUERIES', 1); define('SCRIPT_DEBUG', true);",
      ),
      ...{
        'wp-content/staging-backup-1.sql.gz': '',
        'wp-content/debug.log': '',
        'wp-content/plugins/a/install.sql': '',
      },
    });
    const [exitCode, problems] = await diagnose(run);
    for (const text of [
      'Did you mean "exclude"',
      'not excluded',
      'dumps: wp-content/staging-backup-1.sql.gz.',
      'debug.log',
      'WP_DEBUG is on',
      'SAVEQUERIES',
      'SCRIPT_DEBUG',
    ])
      expect(problems).toContain(text);
    expect(exitCode).toBe(0);
  });

  test.each([
    [{ vhost: 'https://other.test' }, 'staging failure vhost'],
    [{ wordpress_path: '/nonexistent/site' }, 'staging failure paths'],
    [{ database: { password: 'Mistaken1' } }, 'staging failure database'],
    [{ database: { prefix: 'live_' } }, 'staging failure prefix'],
    [{ database: { port: 'many' } }, 'staging failure movefile'],
    [{ ssh: { user: 'nobody' } }, 'staging failure login'],
    [{ ssh: { rsync_options: '--no-such-option' } }, 'staging failure mirror'],
    [{ ssh: { rsync_options: '--rsync-path=/no/rsync' } }, 'staging failure mirror'],
    [{ backup_dir: '/dev/null/backups' }, 'staging failure mirror'],
  ])('fails on %j', async (staging, finding) => {
    const { configure, run } = await createSites();
    configure({ staging });
    expect(await diagnose(run)).toEqual([1, expect.stringContaining(finding)]);
  });

  test('fails on a missing right, and on a row that the other server cannot take', async () => {
    const small = await servers.sandbox.startMariaDb(['--max-allowed-packet=1M']);
    const { local, configure, run } = await createSites();
    configure({ staging: { database: await small.createDatabase('small') } });
    await small.sql('REVOKE ALTER ON small.* FROM small');
    await local.sql("INSERT INTO wp_options VALUES (2, 'big', REPEAT('x', 2000000))");
    expect(await diagnose(run)).toEqual([
      1,
      expect.stringMatching(/privileges: Could not rename a table[^]*packet size: .*wp_options/),
    ]);
    expect(await small.sql('SHOW TABLES', 'small')).toBe('');
  });
});

test.each([
  [{}, ' --tables posts,wp_log', 'wp_log wp_posts'],
  [{}, ' --exclude-tables l*', 'wp_options wp_posts'],
  [{ tables: ['wp_*s'], exclude_tables: ['options'] }, '', 'wp_posts'],
])('tables %j%s', async (database, flags, moved) => {
  const { local, remote, succeed } = await createSites({ staging: { database } });
  await local.sql(
    ['options', 'posts', 'log'].map((name) => `ALTER TABLE wp_${name} COMMENT 'moved'`).join(';'),
  );
  await succeed(`push -d${flags}`);
  const select =
    "SELECT GROUP_CONCAT(IF(table_comment = 'moved', table_name, NULL) ORDER BY table_name SEPARATOR ' '), COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE()";
  expect(await remote.sql(select)).toBe(`${moved}\t3`);
});

test('hooks take `only`, and see the action, the environment and both vhosts', async () => {
  const show = 'echo $WORDMOVE_ACTION $WORDMOVE_ENVIRONMENT $WORDMOVE_LOCAL_VHOST $WORDMOVE_REMOTE_VHOST';
  const before = [
    { command: 'echo db', where: 'local', only: ['db'] },
    ...['local', 'remote'].map((where) => ({ command: show, where, only: ['db', 'themes'] })),
  ];
  const { succeed } = await createSites({ staging: { hooks: { pull: { before } } } });
  expect((await succeed('pull -t')).stdout.split('\n').slice(0, -2)).toEqual(
    Array(2).fill(`pull staging ${LOCAL_URL} ${REMOTE_URL}`),
  );
});
