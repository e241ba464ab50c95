import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { tool, TOOLS_BIN } from '../../scripts/sandbox/tools.js';
import { createProject, useServers } from '../helpers/project.js';

const servers = useServers();

beforeAll(async () => {
  const bin = join(servers.sandbox.folder, 'lacking');
  mkdirSync(bin);
  writeFileSync(join(bin, 'zstd'), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  await servers.sandbox.startSshd('plain', { path: `${bin}:${TOOLS_BIN}:/usr/bin:/bin` });
});

async function createFilled(host) {
  const project = await createProject(servers, { staging: { ssh: { host } } });
  await project.local.sql(
    'CREATE TABLE a (id INT PRIMARY KEY, v TEXT); INSERT INTO a SELECT seq, SHA2(seq, 512) FROM seq_1_to_5000',
  );
  return project;
}

test.each([
  ['server', 2],
  ['plain', 0],
])('zstd carries a database to and from %s only if that has it', async (host, uses) => {
  const { folder, local, remote, succeed, shim } = await createFilled(host);
  const log = join(folder, 'log');
  writeFileSync(log, '');
  const env = shim('zstd', `printf . >>${log}; exec zstd "$@"`);
  await succeed('push -d', { env });
  await remote.sql("UPDATE a SET v = 'new' WHERE id = 7");
  await succeed('pull -d --full', { env });
  expect(await local.sql("SELECT COUNT(*), SUM(v = 'new') FROM a")).toBe('5000\t1');
  expect(readFileSync(log, 'utf8')).toHaveLength(uses);
});

test.each(['push', 'pull'])(
  'a zstd that fails midway leaves the destination of a %s as it was',
  async (action) => {
    const { local, remote, run, shim } = await createFilled('server');
    await remote.sql(
      'CREATE TABLE a (id INT PRIMARY KEY, v TEXT); INSERT INTO a SELECT seq, SHA2(-seq, 512) FROM seq_1_to_5000',
    );
    const before = [await local.describe(), await remote.describe()];
    const env = shim('zstd', `${tool('zstd')} "$@" | head -c 200000; echo 'out of memory' >&2; exit 1`);
    const { exitCode, stderr } = await run(`${action} -d`, { env });
    expect([exitCode, stderr]).toEqual([
      1,
      expect.stringMatching(/zstd failed[^]*out of memory[^]*is unchanged/),
    ]);
    expect([await local.describe(), await remote.describe()]).toEqual(before);
  },
);
