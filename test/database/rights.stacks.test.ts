import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createProject, useServers } from '../helpers/project.js';

const servers = useServers();

const TABLE = 'CREATE TABLE wp_a (id int PRIMARY KEY, n int); INSERT INTO wp_a VALUES (1, 1);';
const TRIGGER = 'CREATE TRIGGER wp_t BEFORE UPDATE ON wp_a FOR EACH ROW SET NEW.n = 9;';
const NAMES = `SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE()
  UNION ALL SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()
  UNION ALL SELECT constraint_name FROM information_schema.referential_constraints WHERE constraint_schema = DATABASE() ORDER BY 1`;

const revoke = ({ sql, database }, right) =>
  sql(`REVOKE ${right} ON ${database.name}.* FROM ${database.user}`);

test('a table with two collations keeps its binary values, whatever the client is told to print', async () => {
  const { folder, local, remote, succeed, env } = await createProject(servers);
  writeFileSync(join(folder, 'my.cnf'), '[mysql]\nbinary-as-hex\n');
  env.MYSQL_HOME = folder;
  await remote.sql(`CREATE TABLE wp_a (id int PRIMARY KEY, a varchar(9), b varchar(9) COLLATE utf8mb4_general_ci,
    ip varbinary(16), n int) COLLATE utf8mb4_unicode_520_ci; INSERT INTO wp_a VALUES (1, 'a', 'b', 0xC0A801FE, 0)`);
  await succeed('pull -d');
  await remote.sql('UPDATE wp_a SET n = 1');
  await succeed('pull -d');
  expect(await local.sql('SELECT HEX(ip), n FROM wp_a')).toBe('C0A801FE\t1');
});

test.each(['local', 'staging'])('live triggers stay under --skip-triggers on %s', async (side) => {
  const { local, remote, succeed } = await createProject(servers, {
    [side]: { database: { mysqldump_options: '--skip-triggers' } },
  });
  await Promise.all([local.sql(TABLE), remote.sql(TABLE + TRIGGER)]);
  for (const command of ['push -d', 'push -d --full']) {
    await local.sql('UPDATE wp_a SET n = n + 1');
    await succeed(command);
    expect([await remote.sql(NAMES), await remote.sql('SELECT n FROM wp_a')]).toEqual([
      'wp_a\nwp_t',
      await local.sql('SELECT n FROM wp_a'),
    ]);
  }
});

test("under --skip-triggers at the destination, the source's trigger does not replace its own", async () => {
  const { local, remote, succeed } = await createProject(servers, {
    staging: { database: { mysqldump_options: '--skip-triggers' } },
  });
  await Promise.all([local.sql(TABLE + TRIGGER.replace('= 9', '= NEW.n')), remote.sql(TABLE + TRIGGER)]);
  for (const command of ['push -d', 'push -d', 'push -d --full']) {
    await local.sql('UPDATE wp_a SET n = n + 1');
    await succeed(command);
    expect(await remote.sql('SHOW TRIGGERS'), command).toMatch(/^wp_t\t[^\n]*NEW.n = 9[^\n]*$/);
  }
});

test('a trigger that stays without its column is a risk', async () => {
  const { local, remote, run } = await createProject(servers, {
    staging: { database: { mysqldump_options: '--skip-triggers' } },
  });
  await local.sql(`${TABLE} CREATE TABLE wp_log (renamed int)`);
  await remote.sql(`${TABLE} CREATE TABLE wp_log (was int);
    CREATE TRIGGER wp_t AFTER UPDATE ON wp_a FOR EACH ROW INSERT INTO wp_log (was) VALUES (1)`);
  expect(await run('push -d --strict')).toMatchObject({
    exitCode: 3,
    stdout: expect.stringContaining('fail every write: wp_t'),
  });
});

test('under --skip-triggers an import keeps them', async () => {
  const { folder, local, remote, succeed, configure } = await createProject(servers);
  await Promise.all([local.sql(TABLE), remote.sql(TABLE + TRIGGER)]);
  configure({ staging: { database: { mysqldump_options: '--skip-triggers' } } });
  for (const verb of ['export', 'import'])
    await succeed(['db', verb, '-e', 'staging', join(folder, 'dump.sql')]);
  expect(await remote.sql(NAMES)).toBe('wp_a\nwp_t');
});

test.each([
  ['a live trigger without TRIGGER', 'push', TABLE, TABLE + TRIGGER, 'TRIGGER'],
  ['a trigger without LOCK TABLES', 'push', TABLE + TRIGGER, TABLE, 'LOCK TABLES'],
  [
    'a view without CREATE VIEW',
    'push',
    `${TABLE} CREATE VIEW wp_v AS SELECT n FROM wp_a`,
    TABLE,
    'CREATE VIEW',
  ],
  ['MyISAM without LOCK TABLES', 'pull', TABLE, `${TABLE} ALTER TABLE wp_a ENGINE=MyISAM`, 'LOCK TABLES'],
  ['a view without SHOW VIEW', 'pull', TABLE, `${TABLE} CREATE VIEW wp_v AS SELECT n FROM wp_a`, 'SHOW VIEW'],
])('%s fails doctor, and stops a %s before anything changes', async (_, action, here, there, right) => {
  const { local, remote, run } = await createProject(servers);
  await Promise.all([local.sql(here), remote.sql(`${there}; UPDATE wp_a SET id = 2`.replace(';;', ';'))]);
  await revoke(remote, right);
  const look = () => Promise.all([local, remote].map(({ sql }) => sql(`${NAMES}; SELECT * FROM wp_a`)));
  const before = await look();
  const { findings } = JSON.parse((await run('doctor --json')).stdout);
  expect(findings).toContainEqual(expect.objectContaining({ check: 'privileges', status: 'failure' }));
  expect([(await run(`${action} -d`)).exitCode, await look()]).toEqual([1, before]);
});

test('triggers under a binary log fail doctor as they fail a move', async () => {
  const logging = await servers.sandbox.startMariaDb(['--log-bin=log', '--server-id=1']);
  const { local, remote, run } = await createProject(servers, { databases: { remote: logging } });
  await local.sql(TABLE + TRIGGER);
  for (const command of ['doctor', 'push -d'])
    expect((await run(command)).all).toContain('log_bin_trust_function_creators');
  expect(await remote.sql(NAMES)).toBe('');
});

test('a foreign key whose name another install has gets another, and a broken view is skipped', async () => {
  const { local, remote, succeed } = await createProject(servers, {
    staging: { database: { prefix: 'wp_' } },
  });
  const install = (
    prefix,
  ) => `CREATE TABLE ${prefix}options (option_id int PRIMARY KEY, option_name text, option_value text);
    INSERT INTO ${prefix}options VALUES (1, 'a', 'b'); CREATE TABLE ${prefix}posts (id int, CONSTRAINT owner FOREIGN KEY (id) REFERENCES ${prefix}options (option_id));`;
  await local.sql(
    `${install('wp_')} CREATE TABLE gone (n int); CREATE VIEW wp_v AS SELECT n FROM gone; DROP TABLE gone`,
  );
  await remote.sql(install('other_'));
  expect((await succeed('push -d')).stderr).toContain('Skipping the view wp_v');
  expect(await remote.sql(NAMES)).toBe('other_options\nother_posts\nowner\nowner_2\nwp_options\nwp_posts');
  await expect(remote.sql('INSERT INTO wp_posts VALUES (5)')).rejects.toThrow('foreign key');
});

test('a value that no longer fits stops a move, also beside an ENUM', async () => {
  const { local, remote, run } = await createProject(servers);
  await local.sql(`CREATE TABLE wp_a (kind enum('a'), link varchar(17)); SET sql_mode = '';
    INSERT INTO wp_a VALUES ('unknown', ''), ('a', 'http://site.test/')`);
  expect([(await run('push -d')).stderr, await remote.sql(NAMES)]).toEqual([
    expect.stringContaining('too long'),
    '',
  ]);
});

test('a difference in DB_CHARSET is told with its fix, by a move and by doctor', async () => {
  const { local, remote, run } = await createProject(servers);
  local.write({ 'wp-config.php': "<?php define('DB_CHARSET', 'utf8mb4');" });
  remote.write({ 'wp-config.php': "<?php define('DB_CHARSET', 'latin1');" });
  await remote.sql(TABLE);
  for (const command of ['pull -d', 'doctor'])
    expect((await run(command)).all).toContain("Set DB_CHARSET to 'latin1'");
});
