import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProject } from './project.js';
import { createRandomTable } from './random-schema.js';
import { createShellLessProject } from './shell-less.js';
import { hideClients } from './without-clients.js';

const MARIADB = { local: 'mariadb', remote: 'mariadb' };

export const PAIRINGS = {
  'client programs': MARIADB,
  mysql2: { ...MARIADB, hidesClients: true },
  'the bridge': { ...MARIADB, hasNoShell: true },
  'a MySQL server': { local: 'mariadb', remote: 'mysql' },
  'a MySQL laptop': { local: 'mysql', remote: 'mariadb' },
  'MySQL through mysql2 and the bridge': {
    local: 'mysql',
    remote: 'mysql',
    hidesClients: true,
    hasNoShell: true,
  },
};

/** Puts a table for each of `amount` seeds through every way that rows travel. */
export function testRandomSchemas(servers, pairing, first, amount, changes = {}) {
  const { local: here, remote: there, hidesClients, hasNoShell } = PAIRINGS[pairing];

  test(`seeds ${first} to ${first + amount - 1} keep every byte with ${pairing}`, async () => {
    const databases = { local: servers[here], remote: servers[there] };
    const { folder, local, remote, env, succeed } = await (hasNoShell
      ? createShellLessProject(servers, { scheme: 'ftp', serves: true }, { databases })
      : createProject(servers, { databases, ...changes }));
    if (hidesClients) Object.assign(env, hideClients(servers.sandbox));
    const tables = Array.from({ length: amount }, (_, index) =>
      createRandomTable(first + index, [there, here]),
    );
    const gather = (take) => `SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';\n${tables.map(take).join('')}`;
    const edit = (share) => gather((table) => table.edit(share));
    const read = async ({ sql }) => (await sql(gather((table) => table.read))).split('\n').sort();
    const expectRows = async (site, expected, step) => {
      const actual = await read(site);
      const [has, wants] = [new Set(actual), new Set(expected)];
      const differing = [actual.filter((row) => !wants.has(row)), expected.filter((row) => !has.has(row))];
      const { create = '' } = tables.find(({ name }) => differing.flat()[0]?.startsWith(`${name}\t`)) ?? {};
      const samples = differing.map((rows) =>
        rows.slice(0, 2).map((row) => row.replace(/(\w{60})\w+/g, '$1…')),
      );
      expect([...samples, actual.length], `${step}: ${create}`).toEqual([[], [], expected.length]);
    };
    const move = async (command, from, to) => {
      const expected = await read(from);
      await succeed(command);
      await expectRows(to, expected, command);
    };
    const andBack = async (work) => {
      const before = await read(remote);
      await work();
      await succeed('rollback -e staging');
      await expectRows(remote, before, 'rollback');
    };

    await remote.sql(gather((table) => table.create + table.fill));
    await move('pull -d', remote, local);
    await remote.sql(edit(0));
    await move('pull -d', remote, local);
    await local.sql(edit(1));
    await andBack(() => move('push -d', local, remote));
    await andBack(() => move('push -d --full', local, remote));

    const dump = join(folder, 'dump.sql');
    await succeed(['db', 'export', '-e', 'staging', dump]);
    await move(`db import ${dump}`, remote, local);
    const plain = await databases.remote.createDatabase(`${remote.database.name}_plain`);
    const loaded = { sql: (statements) => databases.remote.sql(statements, plain.name) };
    await loaded.sql(readFileSync(dump));
    await expectRows(loaded, await read(remote), 'the plain client');

    await succeed('branch');
    const theirs = edit(0);
    await Promise.all([remote.sql(theirs), local.sql(edit(1))]);
    await andBack(async () => {
      await succeed('merge');
      await local.sql(theirs);
      await expectRows(remote, await read(local), 'merge');
    });
  });
}
