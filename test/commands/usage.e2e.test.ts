import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { renderCommandsPage } from '../../scripts/commands-page.js';
import { createProject, LOCAL_URL, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();
const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test.each([
  ['-tu -e=staging', 'themes uploads'],
  ['--mu_plugins --environment staging -c movefile', 'mu-plugins'],
  [
    '-estaging --all --no-db --no_wordpress --no-mu_plugins --skip-themes --plugins=false',
    'languages uploads',
  ],
  ['staging uploads mu-plugins -l', 'languages mu-plugins uploads'],
  ['all staging --no-db --no-uploads --no-themes --no-plugins', 'languages mu-plugins'],
])('push %s', async (words, expected) => {
  const { local, remote, succeed } = await createProject(servers, { production: { ssh: {} } });
  local.write(
    Object.fromEntries(
      ['themes', 'uploads', 'plugins', 'mu-plugins', 'languages'].map((name) => [`wp-content/${name}/a`, '']),
    ),
  );
  await succeed(`push ${words}`, { cwd: join(local.path, 'wp-content/themes') });
  expect(
    Object.keys(remote.read('wp-content'))
      .map((path) => path.slice(0, -2))
      .join(' '),
  ).toBe(expected);
});

test.each([
  ['push -e staging', /No component was chosen/],
  ['push -d', /several remotes: staging, production/],
  ['push -d -e stagin', /no environment "stagin"[^]*staging, production/],
  ['push staging upload', /"staging" and "upload"/],
  ['push -d -e local', /"local" is this end/],
  ['push -d -e production', /movefile.yml:\d+: production.wordpress_path: is missing/],
  ['push -d -c absent', /No movefile "absent"/],
  ['push -e staging -d --simulat', /no flag --simulat\.\nDid you mean --simulate/],
  ['doctor staging', /does not take the word "staging"[^]*wordmove doctor -e staging/],
  ['options verify -v staging', /wordmove options verify -e staging/],
  ['rollback staging', /wordmove rollback -e staging/],
  ['db export staging', /wordmove db export -e staging/],
  ['db export --run 1 --portable', /--run cannot be combined/],
  ['shove', /no command "shove"/],
  ['psuh -d', /no command "psuh"[^]*Did you mean "push"/],
  ['db exprot', /no command "db exprot"[^]*Did you mean "db export"/],
  ['db export --bogus', /"wordmove db export --help"/],
])('%s is wrong usage', async (words, message) => {
  const { run } = await createProject(servers, { production: { ssh: { host: 'server' } } });
  const { exitCode, stdout, stderr } = await run(words);
  expect([exitCode, stdout, stderr]).toEqual([2, '', expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('list shows every environment, each under its own dotenv file', async () => {
  const { local, succeed } = await createProject(servers, {
    live: { vhost: "<%= ENV['URL'] %>" },
    unset: { vhost: "<%= ENV['URL'] %>" },
  });
  local.write({ '.env.live': 'URL=https://jo:secret@live.test' });
  const { stdout, stderr } = await succeed('list');
  expect(stdout).toBe(
    `local    ${LOCAL_URL}\nstaging  ${REMOTE_URL}\nlive     https://live.test\nunset    (no vhost)`,
  );
  expect(stderr).toContain('unset.vhost: URL is not set');
  expect(JSON.parse((await succeed('list --json')).stdout).environments[1]).toEqual({
    name: 'staging',
    vhost: REMOTE_URL,
  });
});

test('version and help', async () => {
  const { succeed } = await createProject(servers);
  for (const word of ['version', '--version', '-v'])
    expect((await succeed(word)).stdout).toBe(JSON.parse(read('package.json')).version);
  for (const words of ['help', '--help', []])
    expect((await succeed(words)).stdout).toMatch(/pull +Copy files/);
  for (const words of ['help push', 'push --help', 'push -h'])
    expect((await succeed(words)).stdout).toContain('--no-adapt');
});

test('docs/commands.md is what `npm run docs` writes', async () => {
  expect(read('docs/commands.md')).toBe(await renderCommandsPage());
});

test('a preview warns of a missing folder, and of a flag that does nothing', async () => {
  const { local, remote, configure, succeed } = await createProject(servers);
  local.write({ 'wp-content/themes/a': '' });
  configure({ staging: { wordpress_path: `${remote.path}x` } });
  const { stderr } = await succeed('push -t --tables posts --simulate');
  expect(stderr).toMatch(/--tables .* do nothing[^]*staging has no folder .*x, so it would be created/);
});

test.each([
  ['a wrong flag', 'push --nonsense', 2, { site: null, state: null }],
  ['an unknown site', 'push -t -e nowhere', 2, { message: expect.stringContaining('nowhere') }],
  ['an empty source', 'push -d', 1, { hint: expect.stringContaining('--force') }],
])('with --json, %s is an error on stdout', async (_, words, exitCode, fields) => {
  const result = await (await createProject(servers)).run(`${words} --json`);
  const { error } = JSON.parse(result.stdout);
  expect([result.exitCode, Object.keys(error)]).toEqual([exitCode, ['message', 'hint', 'site', 'state']]);
  expect(error).toMatchObject(fields);
});

test('version, init and an export to a file take --json', async () => {
  const { local, json } = await createProject(servers);
  await local.sql('CREATE TABLE a (id int)');
  expect((await json('version')).version).toBe(JSON.parse(read('package.json')).version);
  expect(JSON.stringify(await json('db export ../a.sql'))).toContain('a.sql');
  expect(JSON.stringify(await json('init --force'))).toContain('movefile.yml');
});
