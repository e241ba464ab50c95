import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe } from 'vitest';
import { TOOLS_BIN } from '../../scripts/sandbox/tools.js';
import { testConnection } from '../helpers/connection-suite.js';
import { createProject, useServers } from '../helpers/project.js';

const servers = useServers();
let withoutClients;

beforeAll(() => {
  const bin = join(servers.sandbox.folder, 'no-clients');
  mkdirSync(bin);
  const find = (name) => ['/usr/bin', '/bin'].map((folder) => join(folder, name)).find(existsSync);
  for (const name of [
    'sh',
    'cat',
    'head',
    'grep',
    'find',
    'flock',
    'cksum',
    'tr',
    'id',
    'ln',
    'rm',
    'rmdir',
    'mkdir',
    'sed',
    'sleep',
  ])
    symlinkSync(find(name), join(bin, name));
  writeFileSync(
    join(bin, 'wrapper'),
    `#!/bin/sh\n[ "$1" = db ] || exit 9\nshift\nPATH=${TOOLS_BIN}:/usr/bin:/bin exec "$@"\n`,
    { mode: 0o755 },
  );
  withoutClients = { PATH: `${servers.sandbox.folder}/bin:${bin}` };
});

describe.each([
  ['client programs', () => ({}), false],
  ['a socket', () => ({ socket: servers.mariadb.socket, user: 'root', password: '' }), false],
  ['bin_dir', () => ({ bin_dir: TOOLS_BIN }), true],
  ['exec', () => ({ exec: 'wrapper db' }), true],
  ['mysql2', () => ({}), true],
])('local through %s', (_, settings, hidesClients) => {
  testConnection('local', async () => {
    const project = await createProject(servers, { local: { database: settings() } });
    if (hidesClients) Object.assign(project.env, withoutClients);
    return project;
  });
});
