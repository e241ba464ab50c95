import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { createKey } from '../../scripts/sandbox/sshd.js';
import { tool, TOOLS_BIN } from '../../scripts/sandbox/tools.js';
import { createProject, useServers, waitUntil } from '../helpers/project.js';

const servers = useServers();

const PASSWORD = `p"a's#s: \\ $HOME &`;
const direct = ({ port }) => ({ host: '127.0.0.1', port: String(port), user: 'deploy' });
const key = () => join(servers.sandbox.folder, 'key');
const countLogins = ({ log }) => readFileSync(log, 'utf8').match(/^Accepted \w+ for /gm)?.length ?? 0;

/** Pushes files and a database with a remote hook, and checks that all three arrived. */
async function expectFullPush(ssh, options) {
  const wordpress_path = join(servers.sandbox.folder, `site ${servers.projects} 'it''s' "$x" \\ !1 {a,b} é`);
  const hooks = { push: { after: [{ command: 'X=hook; echo "$X!" > hooked 2>&1', where: 'remote' }] } };
  const { local, remote, succeed } = await createProject(servers, {
    staging: { ssh, hooks, wordpress_path },
  });
  local.write({ 'wp-content/themes/a': 'theme' });
  await local.sql("CREATE TABLE a (v TEXT); INSERT INTO a VALUES ('row')");
  const { all } = await succeed('push -td --verbose', options);
  expect([remote.read(), await remote.sql('SELECT v FROM a')]).toEqual([
    { 'wp-content/themes/a': 'theme', hooked: 'hook!\n' },
    'row',
  ]);
  expect(all).not.toContain('s#s');
  await succeed('pull -td', options);
}

test('files, database and hooks share one login a run', async () => {
  const sshd = await servers.sandbox.startSshd('counted');
  await expectFullPush({ host: 'counted' });
  expect(countLogins(sshd)).toBe(2);
});

test.each(['fish', 'tcsh'])('%s as the login shell', async (shell) => {
  await servers.sandbox.startSshd(shell, { loginShell: tool(shell) });
  await expectFullPush({ host: shell });
});

test('port, username and keys', async () => {
  await expectFullPush({ ...direct(servers.sshd), user: undefined, username: 'deploy', keys: [key()] });
});

test("the options of rsync's own -e ssh serve the database too", async () => {
  await expectFullPush({
    host: '127.0.0.1',
    rsync_options: `-ze "ssh -l deploy -p ${servers.sshd.port} -i ${key()}"`,
  });
});

test('an agent', async () => {
  const env = { SSH_AUTH_SOCK: join(servers.sandbox.folder, 'agent') };
  const agent = execa(tool('ssh-agent'), ['-D', '-a', env.SSH_AUTH_SOCK], { reject: false });
  onTestFinished(() => agent.kill());
  await waitUntil(async () => !(await execa(tool('ssh-add'), [key()], { env, reject: false })).failed);
  await expectFullPush(direct(servers.sshd), { env });
});

test('a password, on a server that allows one session a connection', async () => {
  const sshd = await servers.sandbox.startSshd('single', { password: PASSWORD, config: ['MaxSessions 1'] });
  await expectFullPush({ ...direct(sshd), password: PASSWORD });
});

test('a wrong password is tried once', async () => {
  const sshd = await servers.sandbox.startSshd('wrong', { password: PASSWORD });
  const { run } = await createProject(servers, {
    staging: { ssh: { ...direct(sshd), password: 'Mistaken1' } },
  });
  const { exitCode, stderr } = await run('push -t');
  expect(stderr).toMatch(/Could not log in[^]*Check user, keys and password/);
  expect([exitCode, readFileSync(sshd.log, 'utf8').match(/Failed password/g).length]).toEqual([1, 1]);
});

test('a gateway that forwards, each hop with its own password', async () => {
  const gateway = await servers.sandbox.startSshd('forwarding', {
    password: 'other s#s',
    config: ['AllowTcpForwarding yes'],
  });
  const target = await servers.sandbox.startSshd('behind', { password: PASSWORD });
  await expectFullPush({
    ...direct(target),
    password: PASSWORD,
    gateway: { ...direct(gateway), password: 'other s#s' },
  });
  expect([countLogins(gateway), countLogins(target)]).toEqual([2, 2]);
});

test('a gateway that does not forward, and holds the key to the server itself', async () => {
  const { sandbox } = servers;
  const bin = join(sandbox.folder, 'gateway-bin');
  mkdirSync(bin);
  const target = await sandbox.startSshd('inner', { authorizedKey: await createKey(join(bin, 'key')) });
  writeFileSync(
    join(bin, 'ssh'),
    `#!/bin/sh\nexec ${tool('ssh')} -F ${sandbox.sshConfig} -i ${bin}/key "$@"\n`,
    { mode: 0o755 },
  );
  await sandbox.startSshd('closed', { path: `${bin}:${TOOLS_BIN}:/usr/bin:/bin` });
  await expectFullPush({ ...direct(target), gateway: { host: 'closed' } });
});

test.each([{}, { password: PASSWORD }])('an unknown host key is refused (%j)', async (login) => {
  const sshd = await servers.sandbox.startSshd(`unknown${servers.projects}`, { password: PASSWORD });
  const ssh = {
    ...direct(sshd),
    ...login,
    keys: key(),
    rsync_options: '-e "ssh -o HostKeyAlias=never-seen"',
  };
  const { run } = await createProject(servers, { staging: { ssh } });
  // Detached, so that ssh cannot ask on the terminal that the tests run in.
  const { exitCode, stderr } = await run('push -t', { detached: true });
  expect(stderr).toContain("The host's key is unknown or has changed");
  expect([exitCode, countLogins(sshd)]).toEqual([1, 0]);
});

test('start-up files that print do not reach a dump, and are named for rsync', async () => {
  const loginShell = join(servers.sandbox.folder, 'chatty');
  writeFileSync(loginShell, '#!/bin/sh\nprintf "Welcome!"\nexec sh "$@"\n', { mode: 0o755 });
  await servers.sandbox.startSshd('chatty', { loginShell });
  const { local, remote, run, succeed } = await createProject(servers, {
    staging: { ssh: { host: 'chatty' } },
  });
  await remote.sql('CREATE TABLE a (id INT)');
  await succeed('pull -d');
  expect(await local.sql('SHOW TABLES')).toBe('a');
  expect((await run('pull -t')).stderr).toMatch(/start-up files print text.*Welcome!/);
});

test('a connection that goes silent times out', async () => {
  const relay = await servers.sandbox.startRelay('frozen', servers.sshd, undefined, [
    'ServerAliveInterval 1',
    'ConnectTimeout 2',
  ]);
  const hooks = { push: { before: [{ command: 'echo started; sleep 8', where: 'remote' }] } };
  const { run } = await createProject(servers, {
    staging: { ssh: { host: 'frozen' }, hooks },
  });

  const running = run('push -t');
  running.stdout.once('data', () => (relay.isFrozen = true));
  const { exitCode, stderr } = await running;

  expect([exitCode, stderr]).toEqual([1, expect.stringContaining('the SSH connection was lost')]);
});

test('timeouts are set where the user has none', async () => {
  const { succeed } = await createProject(servers);
  expect((await succeed('push -t -v')).stderr).toMatch(/ConnectTimeout=20 .*ServerAliveInterval=10/);
});
