import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, describe, expect, test } from 'vitest';
import { tool } from '../../scripts/sandbox/tools.js';
import { createProject, useServers } from '../helpers/project.js';
import { createShellLessProject } from '../helpers/shell-less.js';
import { standIn } from '../helpers/stand-ins.js';
import { hideClients } from '../helpers/without-clients.js';

const servers = useServers({ mysql: '5.7' });

const ROWS = `CREATE TABLE wp_a (k varchar(9) PRIMARY KEY, n int); CREATE TABLE wp_b (n int);
  INSERT INTO wp_a SELECT seq, seq FROM seq_1_to_400; INSERT INTO wp_b VALUES (1), (1)`;
const SUMS = 'SELECT COUNT(*), SUM(n) FROM wp_a; SELECT COUNT(*), SUM(n) FROM wp_b';

async function expectRoundTrips({ local, remote, succeed }) {
  await succeed('push -d');
  const pushed = await remote.sql(SUMS);
  await local.sql('UPDATE wp_a SET n = 0 WHERE n = 7; INSERT INTO wp_b VALUES (5)');
  await succeed('push -d');
  expect(await remote.sql(SUMS)).toBe('400\t80193\n3\t7');
  await succeed('rollback -e staging');
  expect([pushed, await remote.sql(SUMS)]).toEqual(['400\t80200\n2\t2', pushed]);
  expect(await remote.sql('SHOW TABLES')).toBe('wp_a\nwp_b');
}

describe('a server with', () => {
  const create = async (name) => {
    const project = await createProject(servers, {
      staging: { database: { bin_dir: standIn(servers, name) } },
    });
    await project.local.sql(ROWS);
    return project;
  };

  test.each(['no MD5', 'an MD5 of zeros', 'no locks'])(
    '%s takes a push, a repeat and a rollback',
    async (name) => expectRoundTrips(await create(name)),
  );

  test('a SHA2 of zeros is not trusted, by a move or by doctor', async () => {
    const { remote, run, succeed } = await create('a SHA2 of zeros');
    await remote.sql('CREATE TABLE wp_a (k int)');
    for (const command of ['push -d', 'doctor'])
      expect((await run(command)).all).toContain('SHA2() gives a wrong answer');
    await succeed('push -d --full --no-backup');
    expect(await remote.sql(SUMS)).toBe('400\t80200\n2\t2');
  });

  test("MySQL 8's one space of names for CHECKs takes CONSTRAINT_1 twice", async () => {
    const { local, remote, succeed } = await create('the version of MySQL 8');
    await local.sql('CREATE TABLE wp_c (n int, CHECK (n > 0)); CREATE TABLE wp_d (n int, CHECK (n > 1))');
    for (const command of ['push -d', 'push -d --full']) {
      await succeed(command);
      expect(
        await remote.sql(`SELECT constraint_name FROM information_schema.check_constraints
          WHERE constraint_schema = DATABASE() ORDER BY table_name`),
      ).toBe('CONSTRAINT_1\nCONSTRAINT_1_2');
    }
  });

  test.each([
    ['a demand for whole unique keys', 'restrict_fk_on_non_standard_key'],
    ['a login that the client lacks', 'lacks the authentication plugin'],
  ])('%s is refused with its cause', async (name, hint) => {
    const { local, remote, run } = await create(name);
    await local.sql('ALTER TABLE wp_a ADD KEY (n); ALTER TABLE wp_b ADD FOREIGN KEY (n) REFERENCES wp_a (n)');
    for (const command of ['push -d', 'doctor']) expect((await run(command)).all).toContain(hint);
    expect(await remote.sql('SHOW TABLES')).toBe('');
  });

  test('a demand for primary keys gives an invisible one to a table that has none', async () => {
    const strict = await servers.sandbox.startMariaDb(['--innodb-force-primary-key']);
    const project = await createProject(servers, { databases: { remote: strict } });
    await project.local.sql(ROWS);
    await expectRoundTrips(project);
    expect((await project.run('doctor')).stdout).not.toMatch(/FAIL +privileges/);
  });
});

test.each(['local', 'staging'])('TLS options are obeyed on %s, with no client program', async (side) => {
  const [pem, stranger] = ['own', 'other'].map((name) => join(servers.sandbox.folder, `${side}-${name}.pem`));
  const making = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1';
  for (const file of [pem, stranger])
    await execa(tool('openssl'), [...making.split(' '), '-keyout', file, '-out', file]);
  const secure = await servers.sandbox.startMariaDb([`--ssl-cert=${pem}`, `--ssl-key=${pem}`]);
  const end = side === 'local' ? 'local' : 'remote';
  const project = await createShellLessProject(
    servers,
    { scheme: 'ftp', serves: true },
    { databases: { [end]: secure } },
  );
  await project.local.sql(ROWS);
  await secure.sql(`ALTER USER ${project[end].database.user} REQUIRE SSL`);
  const push = (mysql_options) => {
    project.configure({ [side]: { database: { mysql_options } } });
    return project.run('push -d', { env: hideClients(servers.sandbox) });
  };
  expect((await push('')).stderr).toContain('Access denied');
  expect((await push(`--ssl-ca=${stranger}`)).stderr).toContain('TLS with the server failed');
  for (const options of ['--ssl', `--ssl-ca=${pem} --ssl-verify-server-cert`])
    expect((await push(options)).exitCode).toBe(0);
  expect(await project.remote.sql(SUMS)).toBe('400\t80200\n2\t2');
});

describe('a laptop that lowers table names', () => {
  let lowering;
  beforeAll(async () => void (lowering = await servers.sandbox.startMariaDb(['--lower-case-table-names=1'])));

  test.each(['wp_', 'wpAb_'])("keeps the server's spelling, with the prefix %s", async (prefix) => {
    const { local, remote, run, succeed } = await createProject(servers, { databases: { local: lowering } });
    for (const site of [local, remote]) site.write({ 'wp-config.php': `<?php $table_prefix = '${prefix}';` });
    await remote.sql(`CREATE TABLE ${prefix}wfConfig (id int PRIMARY KEY); INSERT INTO ${prefix}wfConfig VALUES (1);
      CREATE TABLE ${prefix}options (option_id int PRIMARY KEY, option_name text, option_value text);
      INSERT INTO ${prefix}options VALUES (1, '${prefix}user_roles', '')`);
    await succeed('pull -d');
    await remote.sql(`INSERT INTO ${prefix}wfConfig VALUES (2)`);
    await succeed('pull -d');
    await local.sql(`INSERT INTO ${prefix}wfconfig VALUES (4)`);
    for (const command of ['push -d', 'push -d --full']) {
      await succeed(command);
      expect(
        await remote.sql(
          `SHOW TABLES; SELECT SUM(id) FROM ${prefix}wfConfig; SELECT option_name FROM ${prefix}options`,
        ),
      ).toBe(`${prefix}options\n${prefix}wfConfig\n7\n${prefix}user_roles`);
    }
    await remote.sql(`CREATE TABLE ${prefix}wfconfig (id int)`);
    expect((await run('push -d')).stderr).toContain('staging has both');
  });
});

describe('between MariaDB and MySQL', () => {
  const create = () => createProject(servers, { databases: { remote: servers.mysql } });
  const describeTable = async (site) =>
    (await site.sql('SHOW CREATE TABLE wp_a')).replace(/ AUTO_INCREMENT=\d+/, '');

  test('each keeps its own words for a table, and the preview calls none new', async () => {
    const { local, remote, succeed, json } = await create();
    await remote.sql(`CREATE TABLE wp_a (id int PRIMARY KEY, doc json, n decimal(5,2) DEFAULT 1, at timestamp NULL,
      made datetime DEFAULT CURRENT_TIMESTAMP, twice int AS (id * 2)); INSERT INTO wp_a (id, doc) VALUES (1, '{"a":1}');
      CREATE VIEW wp_v AS SELECT id, id + 1 AS b FROM wp_a WHERE id > 0`);
    const before = await describeTable(remote);
    await succeed('pull -d');
    expect((await json('push -d')).run).toBeNull();
    await local.sql('UPDATE wp_a SET n = 2');
    expect((await json('push -d -s')).database.tables).toMatchObject([{ structure: 'same', change: 1 }]);
    for (const command of ['push -d', 'push -d --full']) {
      await succeed(command);
      expect([await describeTable(remote), await remote.sql('SELECT n FROM wp_a')]).toEqual([before, '2.00']);
    }
  });

  test('a real change of a definition moves, and a CHECK that the laptop cannot hold stays', async () => {
    const { local, remote, succeed } = await createProject(servers, { databases: { local: servers.mysql } });
    await remote.sql(`CREATE TABLE wp_a (orderid int, at timestamp NULL DEFAULT 0, n int, CONSTRAINT positive CHECK (n >= 0));
      INSERT INTO wp_a (n) VALUES (1)`);
    await succeed('pull -d');
    await local.sql(
      "SET sql_mode = ''; ALTER TABLE wp_a CHANGE orderid orderID int, MODIFY at timestamp NULL DEFAULT NULL",
    );
    await succeed('push -d');
    expect(await describeTable(remote)).toMatch(
      /`orderID`[^]*timestamp NULL DEFAULT NULL[^]*`positive` CHECK/,
    );
  });

  test('a CHECK that is written on a column stays when the laptop changes that column', async () => {
    const { local, remote, succeed, json } = await createProject(servers, {
      databases: { local: servers.mysql },
    });
    await remote.sql('CREATE TABLE wp_a (n int CHECK (n >= 0), doc json); INSERT INTO wp_a (n) VALUES (1)');
    await succeed('pull -d');
    await local.sql("ALTER TABLE wp_a MODIFY n bigint COMMENT 'wider'");
    await succeed('push -d');
    expect(await describeTable(remote)).toMatch(/`n` bigint.*'wider' CHECK \(`n` >= 0\)[^]*json_valid/);
    expect((await json('push -d')).run).toBeNull();
  });

  test('what a laptop with MySQL cannot hold is kept, or is a risk', async () => {
    const { local, remote, run, succeed, json } = await createProject(servers, {
      databases: { local: servers.mysql },
    });
    const doc = '{"z":19.90,"z":2,"a":123456789012345678901234}';
    await local.sql('CREATE TABLE wp_j (id int PRIMARY KEY, doc json, n int)');
    await remote.sql(`CREATE TABLE wp_j (id int PRIMARY KEY, doc json, n int); INSERT INTO wp_j VALUES (1, '${doc}', 0);
      CREATE TABLE wp_a (lo int, hi int CHECK (hi >= lo), d int, x int INVISIBLE, KEY (d DESC))`);
    await succeed('pull -d');
    expect((await json('push -d -s')).database.tables).toEqual([]);
    expect((await run('push -d --full --strict')).stdout).toContain('JSON values in wp_j');
    await local.sql('UPDATE wp_j SET n = 1; ALTER TABLE wp_a DROP lo, MODIFY x bigint, ADD extra json');
    expect((await succeed('push -d')).stderr).toContain('A CHECK of wp_a would be dropped');
    expect(await remote.sql('SELECT doc, n FROM wp_j')).toBe(`${doc}\t1`);
    expect(await describeTable(remote)).toMatch(/`x` bigint\S* INVISIBLE/);
  });

  test('JSON keeps its live spelling without a key or a backup, and an import that respells it is a risk', async () => {
    const { folder, local, remote, run, succeed } = await createProject(servers, {
      databases: { local: servers.mysql },
    });
    const tables = 'CREATE TABLE wp_j (doc json); CREATE TABLE wp_k (id int PRIMARY KEY, doc json, n int);';
    await local.sql(tables);
    await remote.sql(`${tables} INSERT INTO wp_j SELECT CONCAT('{"z":1.10,"a":', seq, '}') FROM seq_1_to_5000;
      INSERT INTO wp_k VALUES (1, '{"z":1.10}', 0)`);
    await succeed('pull -d');
    const before = await remote.describe();
    await remote.sql('UPDATE wp_k SET n = 1');
    await succeed('push -d --no-backup');
    await succeed(['db', 'export', join(folder, 'dump.sql')]);
    const { exitCode } = await run(['db', 'import', '-e', 'staging', '--strict', join(folder, 'dump.sql')]);
    expect([exitCode, await remote.describe()]).toEqual([3, before]);
  });

  test('JSON that is changed on one server stays JSON on the other, until it is made text', async () => {
    const { local, remote, succeed } = await create();
    await remote.sql("CREATE TABLE wp_a (doc json); INSERT INTO wp_a VALUES ('1')");
    await succeed('pull -d');
    await local.sql('ALTER TABLE wp_a MODIFY doc json NOT NULL');
    await succeed('push -d');
    expect(await describeTable(remote)).toContain('`doc` json NOT NULL');
    await remote.sql("ALTER TABLE wp_a MODIFY doc longtext; UPDATE wp_a SET doc = 'a:0:{}'");
    await succeed('pull -d');
    expect(await local.sql('SELECT doc FROM wp_a')).toBe('a:0:{}');
  });

  test('a column that stops or starts being JSON does so at the destination', async () => {
    const { local, remote, succeed } = await create();
    await remote.sql("CREATE TABLE wp_a (doc json); INSERT INTO wp_a VALUES ('1')");
    await succeed('pull -d');
    await local.sql("ALTER TABLE wp_a MODIFY doc longtext COLLATE utf8mb4_bin; UPDATE wp_a SET doc = 'text'");
    await succeed('push -d');
    expect(await remote.sql('SELECT doc FROM wp_a')).toBe('text');
    await remote.sql("UPDATE wp_a SET doc = '2'; ALTER TABLE wp_a MODIFY doc json");
    await succeed('pull -d');
    expect(await describeTable(local)).toContain('json_valid');
  });

  test('a timestamp gains no ON UPDATE, a CHECK stops nothing, and no work name stays', async () => {
    const { local, remote, succeed } = await create();
    await local.sql(
      "CREATE TABLE wp_a (at timestamp NOT NULL, n int, CHECK (n > 0)); INSERT INTO wp_a VALUES ('2020-01-01', 1)",
    );
    await succeed('push -d');
    expect(await describeTable(remote)).not.toMatch(/ON UPDATE|_wordmove/i);
    expect(await remote.sql('SHOW TABLES; SELECT * FROM wp_a')).toBe('wp_a\n2020-01-01 00:00:00\t1');
  });

  test('JSON that MySQL has respaced is no conflict', async () => {
    const { local, remote, succeed } = await create();
    await remote.sql(`CREATE TABLE wp_a (id int PRIMARY KEY, doc json); INSERT INTO wp_a VALUES (1, '{}')`);
    await succeed('branch');
    for (const n of [1, 2]) {
      await local.sql(`UPDATE wp_a SET doc = '{"b":${n},"a":[1,2]}'`);
      await succeed('merge');
    }
    expect(await remote.sql('SELECT doc FROM wp_a')).toBe('{"a": [1, 2], "b": 2}');
  });

  test('an export with generated columns loads in MySQL', async () => {
    const { folder, local, remote, succeed } = await create();
    await local.sql(
      'CREATE TABLE wp_a (n int, twice int AS (n * 2) STORED); INSERT INTO wp_a (n) VALUES (4)',
    );
    await succeed(['db', 'export', join(folder, 'dump.sql')]);
    await remote.sql(readFileSync(join(folder, 'dump.sql')));
    expect(await remote.sql('SELECT * FROM wp_a')).toBe('4\t8');
  });

  test.each([
    ["note text DEFAULT 'x'", 'no default for a TEXT'],
    ['note varchar(2000), UNIQUE (note)', 'A key is too long'],
  ])('a table with %s is refused with its cause, by a move and by doctor', async (columns, hint) => {
    const { local, remote, run } = await create();
    await local.sql(`CREATE TABLE wp_a (id int, ${columns}); INSERT INTO wp_a (id) VALUES (1)`);
    for (const command of ['push -d', 'doctor']) expect((await run(command)).all).toMatch(new RegExp(hint));
    expect(await remote.sql('SHOW TABLES')).toBe('');
  });

  test.each([
    ['shows', 'DO 0', 'fires 1 trigger'],
    ['hides', 'REVOKE TRIGGER ON $.* FROM @', 'may fire triggers'],
  ])('a merge that fires a trigger which MySQL %s is a risk', async (_, revoke, message) => {
    const { local, remote, run, succeed } = await create();
    await remote.sql(`CREATE TABLE wp_a (id int PRIMARY KEY, n int); INSERT INTO wp_a VALUES (1, 1);
      CREATE TRIGGER t BEFORE UPDATE ON wp_a FOR EACH ROW SET NEW.n = NEW.n + 1;
      ${revoke.replace('$', remote.database.name).replace('@', remote.database.user)}`);
    await succeed('branch');
    await local.sql('UPDATE wp_a SET n = 5');
    expect([await run('merge --strict'), await remote.sql('SELECT n FROM wp_a')]).toMatchObject([
      { exitCode: 3, stdout: expect.stringContaining(message) },
      '1',
    ]);
  });

  test('triggers that MySQL hides are neither dropped nor fired', async () => {
    const { local, remote, run, succeed } = await create();
    await remote.sql(`CREATE TABLE wp_a (n int); INSERT INTO wp_a VALUES (1);
      CREATE TRIGGER t BEFORE INSERT ON wp_a FOR EACH ROW SET NEW.n = 9;
      REVOKE TRIGGER ON ${remote.database.name}.* FROM ${remote.database.user}`);
    await succeed('pull -d');
    await local.sql('INSERT INTO wp_a VALUES (2)');
    for (const command of ['push -d', 'push -d --full'])
      expect((await run(command)).stderr).toContain('lacks the TRIGGER right');
    expect(await remote.sql('SELECT n FROM wp_a; SHOW TRIGGERS')).toMatch(/^1\nt\t/);
  });
});
