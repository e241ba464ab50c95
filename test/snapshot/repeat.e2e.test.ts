import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createProject, LOCAL_URL, openSession, REMOTE_URL, useServers } from '../helpers/project.js';

const servers = useServers();

const SCHEMA = `
CREATE TABLE plain (id BIGINT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(40) UNIQUE, a TEXT, b TEXT CHARACTER SET latin1, bin BLOB, at TIMESTAMP NULL, n DECIMAL(9,2), size INT AS (LENGTH(name)));
INSERT INTO plain (id, name, a, b) SELECT CAST(seq AS SIGNED) * 7 - 701, CONCAT('n', seq), REPEAT('${LOCAL_URL}/ ', 30), 'é' FROM seq_1_to_600;
CREATE TABLE pair (id INT, k INT, a TEXT, b TEXT, PRIMARY KEY (id, k), CONSTRAINT positive CHECK (k >= 0));
INSERT INTO pair SELECT seq DIV 3, seq MOD 3, REPEAT('x', 300), '' FROM seq_1_to_600;
CREATE TABLE texts (url VARCHAR(100) PRIMARY KEY, id INT, a TEXT, b TEXT);
INSERT INTO texts SELECT CONCAT('${LOCAL_URL}/', seq), seq, REPEAT('x', 300), NULL FROM seq_1_to_600;
CREATE TABLE keyless (id INT, a TEXT, b TEXT);
INSERT INTO keyless SELECT seq DIV 2, REPEAT('x', 300), NULL FROM seq_1_to_600;
CREATE TABLE old (id INT PRIMARY KEY, a TEXT, b TEXT) ENGINE=MyISAM;
INSERT INTO old SELECT (seq * 37) MOD 601, REPEAT('x', 300), NULL FROM seq_1_to_600;
CREATE TABLE child (id INT PRIMARY KEY, plain_id BIGINT, a TEXT, b TEXT, CONSTRAINT child_plain FOREIGN KEY (plain_id) REFERENCES plain (id) ON DELETE CASCADE);
INSERT INTO child SELECT seq, CAST(seq AS SIGNED) * 7 - 701, '', '' FROM seq_1_to_200;`;

const value = fc.constantFrom(
  'NULL',
  "''",
  "'NULL'",
  "'a'",
  "'A'",
  "'a '",
  "'1,a,-'",
  "'é\\0\\n\\t\\\\'",
  `'${LOCAL_URL}'`,
  `'s:24:"${REMOTE_URL}";'`,
);
const rows = fc.integer({ min: 0, max: 40 }).map((remainder) => `WHERE ABS(id) % 41 = ${remainder}`);
const createEdit = (table) =>
  fc.oneof(
    fc
      .tuple(table, fc.constantFrom('a', 'b'), value, rows)
      .map(([name, column, text, where]) => `UPDATE ${name} SET ${column} = ${text} ${where}`),
    fc.tuple(table, rows).map(([name, where]) => `UPDATE ${name} SET a = UPPER(a) ${where}`),
    fc
      .tuple(table, rows)
      .map(([name, where]) => `UPDATE ${name} SET a = (@old := a), a = b, b = @old ${where}`),
    fc.tuple(table, rows).map(([name, where]) => `DELETE FROM ${name} ${where}`),
    value.map((text) => `INSERT INTO keyless VALUES (1, ${text}, NULL), (1, ${text}, NULL)`),
    value.map(
      (text) => `INSERT INTO plain (a, bin, at, n) VALUES (${text}, 0xFF00, '2026-03-29 02:30:00', -1.5)`,
    ),
    fc
      .nat(80)
      .map(
        (n) =>
          `UPDATE plain SET name = NULL WHERE name = 'n${n + 1}'; UPDATE plain SET name = 'n${n + 1}' WHERE id = ${3499 - n * 7}`,
      ),
  );
const rowEdit = createEdit(fc.constantFrom('plain', 'pair', 'texts', 'keyless', 'child'));
const STRUCTURE_EDITS = [
  'UPDATE old SET b = id WHERE id % 50 = 1',
  'ALTER TABLE pair ADD COLUMN IF NOT EXISTS extra INT DEFAULT 5',
  'CREATE OR REPLACE TRIGGER stamp BEFORE INSERT ON keyless FOR EACH ROW SET NEW.b = "stamped"',
  'CREATE OR REPLACE VIEW some AS SELECT id FROM plain; CREATE TABLE IF NOT EXISTS fresh (id INT)',
];

test.each([
  ['push', 1],
  ['pull', 2],
])('after random edits on both sides, a repeat %s equals a full one', async (action, seed) => {
  const project = await createProject(servers);
  const { local, remote, configure, succeed } = project;
  const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
  const twin = await createProject(servers);
  const reference = action === 'push' ? twin.remote : twin.local;
  await source.sql(action === 'push' ? SCHEMA : SCHEMA.replaceAll(LOCAL_URL, REMOTE_URL));
  const shareSource = { [action === 'push' ? 'local' : 'staging']: { database: source.database } };
  await succeed(`${action} -d`);

  const rounds = fc.sample(
    fc.tuple(fc.array(rowEdit, { minLength: 3, maxLength: 8 }), fc.array(rowEdit, { maxLength: 5 })),
    { seed, numRuns: Number(process.env.RUNS ?? 3) },
  );
  for (const [round, [sourceEdits, destinationEdits]] of rounds.entries()) {
    await source.sql([...sourceEdits, STRUCTURE_EDITS[round - 2] ?? 'DO 0'].join(';'));
    await destination.sql(
      [...destinationEdits, round % 4 === 3 ? 'DELETE FROM old WHERE id < 9' : 'DO 0'].join(';'),
    );
    const replacements =
      round % 6 === 1
        ? { local: { replacements: { x: 'xxx' } }, staging: { replacements: { x: 'yy' } } }
        : {};
    configure(replacements);
    twin.configure({
      ...replacements,
      ...Object.fromEntries(
        Object.entries(shareSource).map(([name, site]) => [name, { ...replacements[name], ...site }]),
      ),
    });
    const before = await destination.describe();

    const [{ stderr }] = await Promise.all([
      succeed(`${action} -dv`),
      twin.succeed(`${action} -d --full --no-backup`),
    ]);

    expect(stderr).not.toContain('mysqldump');
    expect(await destination.describe()).toBe(await reference.describe());
    if (round % 3 !== 2) continue;
    await succeed(action === 'push' ? 'rollback -e staging' : 'rollback');
    expect(await destination.describe()).toBe(before);
  }
});

test('scattered edits and new rows send a small share of the bytes, in either direction', async () => {
  const relay = await servers.sandbox.startRelay('counted', servers.sshd);
  const { local, remote, succeed } = await createProject(servers, { staging: { ssh: { host: 'counted' } } });
  const insert = (count) =>
    `INSERT INTO t (v) SELECT CONCAT(SHA2(RAND(), 512), REPEAT(' ${LOCAL_URL}', 20)) FROM seq_1_to_${count};`;
  await local.sql(`CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v TEXT); ${insert(40_000)}`);
  const measure = async (words) => -relay.bytes + (await succeed(words), relay.bytes);
  const full = await measure('push -d');

  for (const [source, action] of [
    [local, 'push'],
    [remote, 'pull'],
  ]) {
    await source.sql(`UPDATE t SET v = '${action}' WHERE id % 5000 = 0; ${insert(160)}`);
    expect((await measure(`${action} -d`)) / full).toBeLessThan(0.05);
  }
  const read = `SELECT COUNT(*), SUM(CRC32(REPLACE(v, '${REMOTE_URL}', '${LOCAL_URL}'))) FROM t`;
  expect(await remote.sql(read)).toBe(await local.sql(read));
});

test.each(['InnoDB', 'MyISAM'])('a %s source that is being written is read in one view', async (engine) => {
  const { local, remote, succeed } = await createProject(servers);
  await remote.sql(`CREATE TABLE a (id INT PRIMARY KEY, n INT, pad TEXT) ENGINE=${engine}; CREATE TABLE b LIKE a;
    INSERT INTO a SELECT seq, 0, REPEAT('x', 200) FROM seq_1_to_20000; INSERT INTO b SELECT * FROM a`);
  const writer = await openSession(servers, remote.database.name, 'DO 0');
  const transfer =
    'UPDATE a, b SET a.n = a.n + 1, b.n = b.n - 1 WHERE a.id = 1 + (i * 7919) % 20000 AND b.id = 1 + (i * 104729) % 20000; DO SLEEP(0.002)';
  writer.stdin.write(`DELIMITER //\nFOR i IN 1..8000 DO ${transfer}; END FOR//\n`);
  const sums = [];
  for (let round = 0; round < 3; round++) {
    await succeed('pull -d');
    const [a, b] = (await local.sql('SELECT SUM(n) FROM a; SELECT -SUM(n) FROM b')).split('\n');
    expect(a).toBe(b);
    sums.push(a);
  }
  await servers.mariadb.sql(`KILL USER root`).catch(() => {});
  expect(new Set(sums).size).toBeGreaterThan(1);
});

test('options that change the content force a whole copy by mysqldump', async () => {
  const { local, remote, succeed } = await createProject(servers, {
    local: { database: { mysqldump_options: '--where=id<3' } },
  });
  await local.sql('CREATE TABLE t (id INT PRIMARY KEY); INSERT INTO t VALUES (1), (3)');
  await succeed('push -d');
  await local.sql('INSERT INTO t VALUES (2), (4)');
  expect((await succeed('push -ds')).stdout).toMatch(/t +1 +0 +0/);
  await succeed('push -d');
  expect(await remote.sql('SELECT * FROM t')).toBe('1\n2');
});

describe('the store', () => {
  const listFiles = (folder) =>
    readdirSync(folder, { recursive: true })
      .map((name) => join(folder, name))
      .filter((path) => statSync(path).isFile());
  const flip = (path) => {
    const content = readFileSync(path);
    content[content.length >> 2] ^= 1;
    writeFileSync(path, content);
  };
  async function pushOnce(changes) {
    const project = await createProject(servers, changes);
    await project.local.sql(
      'CREATE TABLE t (id INT PRIMARY KEY, v TEXT); INSERT INTO t SELECT seq, SHA2(seq, 512) FROM seq_1_to_3000',
    );
    await project.succeed('push -d');
    return { ...project, state: project.env.XDG_STATE_HOME };
  }

  test.each([
    [
      'a flipped bit in its rows',
      (state) =>
        listFiles(state)
          .filter((path) => path.endsWith('.pack'))
          .forEach(flip),
    ],
    ['a flipped bit in every file', (state) => listFiles(state).forEach(flip)],
    [
      'cut files',
      (state) => listFiles(state).forEach((path) => writeFileSync(path, readFileSync(path).subarray(0, -9))),
    ],
    ['nothing left', (state) => rmSync(state, { recursive: true })],
  ])('with %s, a move and its rollback are still right', async (_, damage) => {
    const { local, remote, state, succeed } = await pushOnce();
    damage(state);
    await local.sql("UPDATE t SET v = 'new' WHERE id % 100 = 0");
    const before = await remote.describe();
    await succeed('push -d');
    expect(await remote.describe()).toBe(await local.describe());
    await succeed('rollback -e staging');
    expect(await remote.describe()).toBe(before);
  });

  test('is private, keeps global.keep runs, and prunes the rest', async () => {
    const { local, state, succeed, json } = await pushOnce({ global: { keep: 2 } });
    const measure = () => listFiles(state).reduce((bytes, path) => bytes + statSync(path).size, 0);
    const first = measure();
    for (let round = 0; round < 5; round++) {
      await local.sql('UPDATE t SET v = SHA2(v, 512)');
      local.write({ 'wp-content/themes/a': 'x'.repeat(round) });
      await succeed('push -dt');
    }
    const { runs } = await json('history');
    expect(measure() / first).toBeLessThan(3.6);
    // Other tests' runs have left only their records there.
    const backups = join(servers.sshd.home, '.local/state/wordmove/backups');
    const hasFiles = (id) => /^\d/.test(id) && readdirSync(join(backups, id)).some((name) => name[0] !== '.');
    expect(readdirSync(backups).filter(hasFiles).sort()).toEqual(runs.map(({ id }) => id).sort());
    expect([runs.length, [state, ...listFiles(state)].filter((path) => statSync(path).mode & 0o077)]).toEqual(
      [2, []],
    );
  });

  test('stops a run that it has no room for before the site changes', async () => {
    const { folder, local, remote, env, run } = await pushOnce();
    await local.sql('UPDATE t SET v = SHA2(v, 512)');
    local.write({ 'wp-content/themes/a': '' });
    const before = await remote.describe();
    writeFileSync(
      join(folder, 'limit.cjs'),
      `require('node:child_process').execFileSync('prlimit', ['--pid', process.pid, '--fsize=20000']); process.on('SIGXFSZ', () => {})`,
    );
    const { exitCode, stderr } = await run('push -dt', {
      env: { ...env, NODE_OPTIONS: `--require ${folder}/limit.cjs` },
    });
    expect([exitCode, stderr, await remote.describe(), remote.read()]).toEqual([
      1,
      expect.stringContaining('the disk is full'),
      before,
      {},
    ]);
  });

  test("is refused inside the site's folder", async () => {
    const { run } = await createProject(servers, { global: { state_dir: 'wp-content/state' } });
    expect((await run('push -d')).stderr).toContain("inside the site's folder");
  });
});
