import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createProject, useServers, waitUntil } from '../helpers/project.js';

const servers = useServers();
const local = (command, more) => ({ command, where: 'local', ...more });
const remote = (command, more) => ({ command, where: 'remote', ...more });
const withHooks = (push) => createProject(servers, { staging: { hooks: { push } } });

describe('hooks', () => {
  test("run in order in each side's folder, and what a before-hook builds travels", async () => {
    const project = await withHooks({
      before: [
        remote('pwd'),
        local('pwd; mkdir -p wp-content/themes; echo $FROM_DOTENV > wp-content/themes/built'),
      ],
      after: [remote('cat wp-content/themes/built')],
    });
    project.local.write({ '.env': 'FROM_DOTENV=built' });
    const { stdout } = await project.succeed('push -t');
    expect(
      stdout
        .split('\n')
        .slice(0, 3)
        .map((line) => line.trim()),
    ).toEqual([project.remote.path, project.local.path, 'built']);
  });

  test('in the old syntax run local ones first', async () => {
    const { succeed } = await withHooks({ before: { remote: ['echo second'], local: ['echo first'] } });
    expect((await succeed('push -t')).stdout).toMatch(/first\n\s*second/);
  });

  test.each([local, remote])('stream their output while they run', async (place) => {
    const project = await withHooks({
      before: [place('echo waiting; until [ -e go ]; do sleep 0.05; done')],
    });
    const running = project.run('push -t');
    running.stdout.once('data', () =>
      [project.local, project.remote].forEach((site) => site.write({ go: '' })),
    );
    expect((await running).exitCode).toBe(0);
  });

  test.each([local, remote])('that fail stop the run, unless raise is false', async (place) => {
    const project = await withHooks({
      before: [place('exit 4', { raise: false }), place('exit 5'), place('echo reached')],
    });
    project.local.write({ 'wp-content/themes/a': '' });
    const { exitCode, stdout, stderr } = await project.run('push -t');
    expect(stderr).toMatch(/Warning: .*exit status 4[^]*Error on .*exit status 5/);
    expect([exitCode, stdout, project.remote.read()]).toEqual([1, '', {}]);
  });

  test.each([
    ['--no-hooks', false],
    ['--simulate', true],
  ])('do not run with %s', async (flag, isPrinted) => {
    const project = await withHooks({ before: [local('touch ran')], after: [local('touch ran')] });
    const { all } = await project.succeed(`push -t ${flag}`);
    expect([existsSync(join(project.local.path, 'ran')), all.includes('touch ran')]).toEqual([
      false,
      isPrinted,
    ]);
  });

  test("show none of the movefile's passwords", async () => {
    const hooks = { push: { before: [remote('echo Sesame99')] } };
    const { succeed } = await createProject(servers, {
      staging: { hooks, database: { password: 'Sesame99' } },
    });
    const { all } = await succeed('push -t --debug');
    expect([all.includes('Sesame99'), all.includes('echo [hidden]')]).toEqual([false, true]);
  });
});

test('forbid skips its components with a warning, and moves the others', async () => {
  const project = await createProject(servers, {
    forbid: { push: { 'mu-plugins': true } },
    staging: { forbid: { push: { db: 'yes', core: true, themes: false } } },
  });
  project.local.write({ 'index.php': '', 'wp-content/themes/a': '', 'wp-content/mu-plugins/b': '' });
  await project.local.sql('CREATE TABLE a (id INT)');
  const { stderr } = await project.succeed('push --all');
  expect(stderr.match(/Skipping \w+(?=: the movefile forbids)/g)).toEqual([
    'Skipping wordpress',
    'Skipping mu_plugins',
    'Skipping db',
  ]);
  expect([project.remote.read(), await project.remote.sql('SHOW TABLES')]).toEqual([
    { 'wp-content/themes/a': '' },
    '',
  ]);
});

test('Ctrl-C stops a remote hook', async () => {
  const project = await withHooks({ before: [remote('echo $$ > pid; printf "Sure? "; sleep 60')] });
  const running = project.run('push -t');
  running.stdout.once('data', () => running.kill('SIGINT'));
  expect((await running).exitCode).toBe(130);
  await waitUntil(() => !existsSync(`/proc/${project.remote.read().pid.trim()}/cwd`));
});

test('a misspelt or misplaced key is named', async () => {
  const { succeed } = await createProject(servers, {
    staging: {
      excludes: ['a'],
      ssh: { forbid: {} },
      hooks: { push: { after: [local('true', { rase: false })] } },
    },
  });
  const { stderr } = await succeed('push -t');
  for (const advice of [
    /staging.excludes: .*"exclude"/,
    /staging.ssh.forbid: .*indented/,
    /after.0.rase: .*"raise"/,
  ])
    expect(stderr).toMatch(advice);
});
