import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RICH } from '../helpers/connection-suite.js';
import {
  createProject,
  LOCAL_URL,
  openSession,
  REMOTE_URL,
  useServers,
  waitUntil,
} from '../helpers/project.js';

const servers = useServers({ mariadb: ['--max-allowed-packet=4M'] });

const OLD = `CREATE TABLE a (id INT PRIMARY KEY, v TEXT); INSERT INTO a VALUES (1, 'old'); CREATE TABLE b LIKE a; INSERT INTO b VALUES (1, 'old');`;
const NEW = OLD.replaceAll("'old'", "'new'");

async function createOldAndNew(changes) {
  const project = await createProject(servers, changes);
  await project.local.sql(NEW);
  await project.remote.sql(OLD);
  return { ...project, before: await project.remote.describe() };
}

describe('what survives', () => {
  test.each(['push', 'pull'])(
    'keys, triggers, views, BLOBs, emoji and zero dates, twice over, in a %s',
    async (action) => {
      const { local, remote, succeed } = await createProject(servers);
      const [source, destination] = action === 'push' ? [local, remote] : [remote, local];
      await source.sql(RICH);
      const expected = await source.describe();

      await succeed(`${action} -d`);
      await succeed(`${action} -d --full`);

      expect(await destination.describe()).toBe(expected);
      expect(await source.describe()).toBe(expected);
      expect(
        await destination.sql(
          'SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()',
        ),
      ).toBe('noted');
      const afterWrites =
        await destination.sql(`INSERT INTO parent (d) VALUES (NOW()); DELETE FROM parent WHERE id = 1;
      SELECT COUNT(*) FROM log; SELECT COUNT(*) FROM child; SELECT n FROM a_outer`);
      expect(afterWrites).toBe('2\n0\n2');
    },
  );

  test('a table that only the destination has stays, and its foreign key points at the new table', async () => {
    const { remote, succeed } = await createOldAndNew();
    await remote.sql(
      'CREATE TABLE own (id INT, CONSTRAINT own_key FOREIGN KEY (id) REFERENCES a (id) ON DELETE CASCADE); INSERT INTO own VALUES (1)',
    );
    const definition = await remote.sql('SHOW CREATE TABLE own');

    await succeed('push -d');

    expect(await remote.sql('SHOW CREATE TABLE own')).toBe(definition);
    expect(
      await remote.sql('SELECT COUNT(*) FROM own; DELETE FROM a; SELECT COUNT(*) FROM own; SHOW TABLES'),
    ).toBe('1\n0\na\nb\nown');
  });

  test('a table may become a view, and a view a table', async () => {
    const { local, remote, succeed } = await createProject(servers);
    await local.sql('CREATE TABLE a (id INT); CREATE VIEW b AS SELECT id FROM a');
    await remote.sql('CREATE TABLE b (id INT); CREATE VIEW a AS SELECT id FROM b');
    await succeed('push -d');
    expect(await remote.describe()).toBe(await local.describe());
  });

  test("a trigger that names the source's database writes to the destination's", async () => {
    const { local, remote, succeed } = await createOldAndNew();
    await local.sql(
      `CREATE TRIGGER copy AFTER INSERT ON a FOR EACH ROW INSERT INTO ${local.database.name}.b VALUES (NEW.id, 'copy')`,
    );
    await succeed('push -d');
    expect(await remote.sql("INSERT INTO a VALUES (2, ''); SELECT COUNT(*) FROM b")).toBe('2');
    expect(await local.sql('SELECT COUNT(*) FROM b')).toBe('1');
  });

  test('emoji, when the movefile asks for a utf8 connection', async () => {
    const { local, remote, succeed } = await createProject(servers, {
      local: { database: { charset: 'utf8', mysqldump_options: '--default-character-set=utf8 --compact' } },
    });
    await local.sql("CREATE TABLE a (v TEXT); INSERT INTO a VALUES ('🌱')");
    await succeed('push -d');
    expect(await remote.sql('SELECT v FROM a')).toBe('🌱');
  });
});

describe('rewriting', () => {
  const POSTS = `CREATE TABLE wp_posts (ID INT PRIMARY KEY, guid VARCHAR(255), post_content TEXT); INSERT INTO wp_posts VALUES (1, '${LOCAL_URL}/?p=1', '${LOCAL_URL}/a')`;

  test.each([
    [undefined, '', `${LOCAL_URL}/?p=1\t${REMOTE_URL}/a`],
    ['wpcli', '', `${LOCAL_URL}/?p=1\t${REMOTE_URL}/a`],
    ['default', '', `${REMOTE_URL}/?p=1\t${REMOTE_URL}/a`],
    ['default', ' --no_adapt', `${LOCAL_URL}/?p=1\t${LOCAL_URL}/a`],
  ])('sql_adapter %s%s', async (adapter, flag, expected) => {
    const { local, remote, succeed } = await createProject(servers, { global: { sql_adapter: adapter } });
    await local.sql(POSTS);
    await succeed(`push -d${flag}`);
    expect(await remote.sql('SELECT guid, post_content FROM wp_posts')).toBe(expected);
  });

  test('a value that outgrows its column stops the move, and is named', async () => {
    const { local, remote, before, run } = await createOldAndNew();
    await local.sql(
      `CREATE TABLE links (id INT PRIMARY KEY, url VARCHAR(20)); INSERT INTO links VALUES (7, '${LOCAL_URL}')`,
    );
    const { exitCode, stderr } = await run('push -d');
    expect(stderr).toContain('links.url (id=7) is too long');
    expect([exitCode, await remote.describe()]).toEqual([1, before]);
  });
});

describe('a failure leaves the destination as it was', () => {
  test.each([
    [
      'fails halfway',
      'mariadb-dump "$@" | sed "/Table structure for table .b./q"; echo "Lost connection" >&2; exit 2',
      /Lost connection/,
    ],
    [
      'is cut between statements, with status 0',
      'mariadb-dump "$@" | sed "/Table structure for table .b./q"',
      /cut short/,
    ],
    ['is cut inside a row', `mariadb-dump "$@" | sed "/'new'/{s/ew.*//;q}"`, /cut short/],
    ['is empty', 'exit 0', /cut short/],
    ['is whole but reports a failure', 'mariadb-dump "$@"; exit 3', /exit status 3/],
    [
      'does not import',
      `mariadb-dump "$@" | sed "s/'new')/'new'),(1,'twin')/"`,
      /load the rows of a: Duplicate entry/,
    ],
  ])('a dump that %s', async (_, script, message) => {
    const { local, remote, before, run, shim } = await createOldAndNew();
    local.write({ 'wp-content/themes/new.css': '' });
    const { exitCode, stderr } = await run('push -dt', { env: shim('mariadb-dump', script) });
    expect(stderr).toMatch(message);
    expect(stderr).toContain('The database on staging is unchanged.');
    expect([exitCode, await remote.describe(), remote.read()]).toEqual([1, before, {}]);
  });

  test.each([
    ['a client command', (folder) => `\\! touch ${folder}/ran\n;`],
    ['another database', (_, other) => `DROP TABLE a; DELETE FROM ${other}.a;`],
    ['a query in a row', (_, other) => `INSERT INTO a VALUES (9, (SELECT v FROM ${other}.a));`],
    ['a file', (folder) => `SELECT 1 INTO OUTFILE '${folder}/ran';`],
    [
      'a statement after a trigger',
      (_, other) =>
        `DELIMITER ;;\nCREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW SET @a=1; DROP DATABASE ${other};;\nDELIMITER ;`,
    ],
  ])('a dump that reaches for %s', async (_, write) => {
    const { folder, local, remote, before, run, shim } = await createOldAndNew();
    writeFileSync(join(folder, 'extra.sql'), `${write(folder, local.database.name)}\n-- Dump completed\n`);
    const { exitCode, stderr } = await run('push -d', {
      env: shim('mariadb-dump', `mariadb-dump "$@"; cat ${folder}/extra.sql`),
    });
    expect(stderr).toContain('The dump holds');
    expect([exitCode, await remote.describe()]).toEqual([1, before]);
  });

  test('a wrong password', async () => {
    const { remote, before, run } = await createOldAndNew({
      staging: { database: { password: 'not-the-Password' } },
    });
    const { exitCode, all } = await run('push -d --debug');
    expect(all).toMatch(/Error on staging: .*Access denied[^]*Check user and password/);
    expect(all).not.toContain('not-the-Password');
    expect([exitCode, await remote.describe()]).toEqual([1, before]);
  });

  test('a row larger than the packet limit', async () => {
    const { local, remote, before, run } = await createOldAndNew();
    await local.sql(
      "CREATE TABLE big (id INT PRIMARY KEY, v LONGBLOB); INSERT INTO big VALUES (5, REPEAT('\\0', 3000000))",
    );
    const { exitCode, stderr } = await run('push -d');
    expect(stderr).toMatch(/big \(id=5\).*max_allowed_packet/);
    expect([exitCode, await remote.describe()]).toEqual([1, before]);
  });

  test('a table that a transaction holds through the swap', async () => {
    const { remote, before, run } = await createOldAndNew();
    await openSession(servers, remote.database.name, 'BEGIN; SELECT * FROM b');
    const { exitCode, stderr } = await run('push -d');
    expect(stderr).toContain('A long query or open transaction holds a table');
    expect([exitCode, await remote.describe()]).toEqual([1, before]);
  });

  test.each(['SIGINT', 'SIGKILL'])('%s while loading, after which the next run succeeds', async (signal) => {
    const { local, remote, before, run, succeed, shim } = await createOldAndNew();
    const stalling =
      'mariadb-dump "$@" | sed "/Table structure for table .b./q"; while head -c 100000 /dev/urandom | base64 | sed "s/^/-- /"; do sleep 0.05; done';
    await local.sql('INSERT INTO a SELECT seq, SHA2(seq, 512) FROM seq_2_to_20000');
    const running = run('push -d', {
      env: shim('mariadb-dump', `case $* in *--version*) exec mariadb-dump "$@";; esac; ${stalling}`),
    });
    await waitUntil(async () => (await remote.sql('SHOW TABLES')).includes('_wordmove_'));
    running.kill(signal);
    const { exitCode } = await running;

    expect(await remote.sql('SELECT v FROM a, (SELECT 1 FROM b) b')).toBe('old');
    if (signal === 'SIGINT') expect([exitCode, await remote.describe()]).toEqual([130, before]);
    await succeed('push -d');
    expect(await remote.describe()).toBe(await local.describe());
  });
});

test('a reader sees both tables old or both new, and never an error', async () => {
  const { local, remote, succeed } = await createOldAndNew();
  await local.sql('INSERT INTO a SELECT seq, seq FROM seq_2_to_50000');
  let isMoving = true;
  const moving = succeed('push -d').finally(() => (isMoving = false));
  const seen = new Set();
  const read = async () =>
    (await remote.sql('SELECT MIN(b.v), COUNT(*) FROM a, b;'.repeat(20)))
      .split('\n')
      .forEach((line) => seen.add(line));
  while (isMoving) await read();
  await moving;
  await read();
  expect([...seen]).toEqual(['old\t1', 'new\t50000']);
});

test("the movefile's password beats ~/.my.cnf, and reaches no argument list or output", async () => {
  const { folder, local, remote, succeed, shim } = await createOldAndNew();
  writeFileSync(
    join(folder, '.my.cnf'),
    '[client]\npassword=wrong\n[mysql]\ntable\nverbose\nforce\nsafe-updates\n',
  );
  for (const program of ['mariadb', 'ssh']) shim(program, `echo "$@" >>${folder}/argv; exec ${program} "$@"`);
  const env = { ...shim('mariadb-dump', `echo "$@" >>${folder}/argv; exec mariadb-dump "$@"`), HOME: folder };

  const { all } = await succeed('push -d --verbose', { env });

  expect(await remote.describe()).toBe(await local.describe());
  const argv = readFileSync(join(folder, 'argv'), 'utf8');
  expect(argv).toContain('--single-transaction');
  expect(all).toContain('local $ mysqldump');
  expect(argv + all).not.toContain('#e:t');
});
