import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { Sandbox, WORDMOVE } from '../../scripts/sandbox/sandbox.js';
import { tool } from '../../scripts/sandbox/tools.js';
import { startWordPress } from '../../scripts/sandbox/wordpress.js';
import { readFiles, writeFiles } from './files.js';
import { STACKS } from './stacks.js';

export const LOCAL_URL = 'http://site.test';
export const REMOTE_URL = 'https://www.example.test';

/** Starts MariaDB and an sshd called `server` for one test file, on one of `STACKS` if that is named. `mysql` starts that release too. */
export function useServers({ mariadb = [], mysql, stack = process.env.STACK } = {}) {
  const servers = { projects: 0, stack };
  beforeAll(async () => {
    const sandbox = (servers.sandbox = await Sandbox.create());
    if (stack) Object.assign(servers, await STACKS[stack](sandbox));
    [servers.mariadb, servers.sshd, servers.mysql] = await Promise.all([
      sandbox.startMariaDb(['--innodb-flush-log-at-trx-commit=0', ...mariadb]),
      servers.sshd ?? sandbox.startSshd('server'),
      mysql && sandbox.startMySql(mysql, ['--innodb-flush-log-at-trx-commit=0']),
    ]);
  });
  afterAll(() => servers.sandbox.remove());
  return servers;
}

/** Two empty sites, `local` and `staging`, and a movefile that `changes` is merged into. `databases` names other servers for them. */
export async function createProject(servers, { databases, ...changes } = {}, beforeRun = servers.beforeRun) {
  const { sandbox, mariadb } = servers;
  const name = `p${++servers.projects}`;
  const folder = join(sandbox.folder, name);
  const laptop = join(servers.laptop ?? sandbox.folder, name);
  const local = await createSite(
    databases?.local ?? mariadb,
    `${name}_local`,
    changes.local?.wordpress_path ?? join(laptop, 'local'),
  );
  const remote = await createSite(
    databases?.remote ?? mariadb,
    `${name}_remote`,
    changes.staging?.wordpress_path ?? join(folder, 'remote'),
  );
  const base = {
    local: { vhost: LOCAL_URL, wordpress_path: local.path, database: local.database },
    staging: {
      vhost: REMOTE_URL,
      wordpress_path: remote.path,
      database: remote.database,
      ssh: { host: 'server' },
    },
  };
  const configure = (more) =>
    writeFileSync(join(local.path, 'movefile.yml'), stringify(merge(merge(base, changes), more)));
  configure({});

  const env = { ...sandbox.env, XDG_STATE_HOME: join(laptop, 'state') };
  const run = (words, options = {}) => {
    beforeRun?.(remote.path);
    return execa(process.execPath, [WORDMOVE, ...(Array.isArray(words) ? words : words.split(' '))], {
      cwd: local.path,
      reject: false,
      all: true,
      ...(options.input === undefined && { stdin: 'ignore' }),
      ...options,
      env: { ...env, ...options.env },
    });
  };
  const succeed = async (words, options) => {
    const result = await run(words, options);
    if (result.exitCode !== 0)
      throw new Error(`wordmove ${words} exited with ${result.exitCode}:\n${result.all}`);
    return result;
  };
  /** Gives an environment in which a local program is replaced by a script. */
  const shim = (program, body) => {
    mkdirSync(join(folder, 'shims'), { recursive: true });
    writeFileSync(join(folder, 'shims', program), `#!/bin/sh\nPATH='${env.PATH}'\n${body}\n`, {
      mode: 0o755,
    });
    return { PATH: `${folder}/shims:${env.PATH}` };
  };
  const json = async (words) => JSON.parse((await succeed(`${words} --json`)).stdout);
  /** Runs on a pseudo-terminal, and answers each question in turn. */
  const runOnTerminal = (words, ...answers) => {
    const command = `${process.execPath} ${WORDMOVE} ${words}`;
    const child = execa('script', ['-qec', command, '/dev/null'], {
      cwd: local.path,
      env: { ...env, NO_COLOR: '1', TERM: 'xterm', SHELL: '/bin/sh' },
      reject: false,
    });
    child.stdout.on('data', async (text) => {
      if (!/[?\]:] $/.test(text)) return;
      const answer = answers.shift() ?? '';
      child.stdin.write(`${typeof answer === 'function' ? await answer() : answer}\n`);
    });
    return child;
  };
  return { folder, local, remote, env, configure, run, succeed, json, runOnTerminal, shim };
}

/** A project whose two sites are real WordPress installs. `local` and `staging` are those. */
export async function createWordPresses(servers, { prefix, ...changes } = {}) {
  const project = await createProject(servers, changes);
  const start = async ({ path, database }, ...rest) =>
    servers.sandbox.adopt(await startWordPress(path, database, ...rest));
  const [local, staging] = await Promise.all([
    start(project.local, 'Local'),
    start(project.remote, 'Staging', prefix),
  ]);
  const configure = (more) =>
    project.configure(merge({ local: { vhost: local.vhost }, staging: { vhost: staging.vhost } }, more));
  configure({});
  return { ...project, configure, staging, local: { ...project.local, ...local } };
}

async function createSite(mariadb, name, path) {
  mkdirSync(path, { recursive: true });
  const sql = (statements) => mariadb.sql(statements, name);
  return {
    path,
    database: await mariadb.createDatabase(name),
    sql,
    write: (files) => writeFiles(path, files),
    read: (folder = '') => readFiles(join(path, folder)),
    /** Every table's definition and content, for comparing databases. Counters are left out, since a remote's never go down. */
    async describe() {
      const tables = (await sql('SHOW TABLES')).split('\n').filter(Boolean);
      const statements = tables.map(
        (table) => `SHOW CREATE TABLE \`${table}\`; CHECKSUM TABLE \`${table}\` EXTENDED;`,
      );
      return (await sql(statements.join('')))
        .replaceAll(`${name}.`, '')
        .replace(/DEFINER=\S+ | AUTO_INCREMENT=\d+/g, '');
    },
  };
}

function merge(base, changes) {
  const isMap = (value) => value?.constructor === Object;
  if (!isMap(base) || !isMap(changes)) return changes;
  return {
    ...base,
    ...Object.fromEntries(Object.entries(changes).map(([key, value]) => [key, merge(base[key], value)])),
  };
}

/** Runs statements in a session that stays open until the test ends, or its input does. */
export function openSession({ mariadb }, database, statements) {
  const client = spawn(tool('mariadb'), [
    '--no-defaults',
    `--socket=${mariadb.socket}`,
    '-uroot',
    '-nN',
    database,
  ]);
  onTestFinished(() => client.kill());
  client.stdin.on('error', () => {}).write(`${statements}; SELECT 'ready';\n`);
  return new Promise((resolve) =>
    client.stdout.on('data', (text) => text.includes('ready') && resolve(client)),
  );
}

export async function waitUntil(check) {
  for (let attempt = 0; !(await check()); attempt++) {
    if (attempt > 1500) throw new Error(`Gave up waiting for ${check}`);
    await sleep(20);
  }
}
