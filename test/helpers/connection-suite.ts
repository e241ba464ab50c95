import { expect, test } from 'vitest';

/** All that is hard to carry from one database to another. */
export const RICH = `SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';
CREATE TABLE parent (id INT AUTO_INCREMENT PRIMARY KEY, t TEXT, d DATETIME NOT NULL, ts TIMESTAMP NULL, bin LONGBLOB, bits BIT(8),
  f DOUBLE, place POINT, twice DOUBLE AS (f * 2) STORED, CONSTRAINT positive CHECK (f >= 0));
CREATE TABLE child (id INT PRIMARY KEY, parent_id INT, other_id INT, kind ENUM('x', 'y'),
  CONSTRAINT fk_named FOREIGN KEY (parent_id) REFERENCES parent (id) ON DELETE CASCADE, FOREIGN KEY (other_id) REFERENCES parent (id));
CREATE TABLE log (note TEXT) ENGINE=MyISAM;
CREATE TABLE \`${'x'.repeat(64)}\` (id INT);
CREATE TABLE \`odd 'é; name\` (\`a,b)\` INT COMMENT 'COLLATE nonsense; CONSTRAINT');
INSERT INTO parent (id, t, d, ts, bin, bits, f, place) VALUES
  (0, '🌱 \\' " \\\\ \\0 \\Z \\r\\n); -- /*', '0000-00-00 00:00:00', '2020-03-29 02:30:00', 0x00FF275C0A0D1A80, b'00100111', 0.1e-7, POINT(1, 2)),
  (1, NULL, '2020-00-00 00:00:00', NULL, '', NULL, NULL, NULL);
INSERT INTO child VALUES (1, 1, NULL, 'not in the list');
CREATE VIEW z_inner AS SELECT id FROM parent;
CREATE VIEW a_outer AS SELECT COUNT(*) n FROM z_inner;
DELIMITER //
CREATE TRIGGER noted AFTER INSERT ON parent FOR EACH ROW BEGIN INSERT INTO log VALUES ('one;'); INSERT INTO log VALUES ('two'); END//`;

/** What every kind of connection must do. `name` is the site that is reached through it. */
export function testConnection(name, create) {
  const [toIt, fromIt] = name === 'local' ? ['pull', 'push'] : ['push', 'pull'];
  const order = ({ local, remote }) => (name === 'local' ? [local, remote] : [remote, local]);

  test('lands a whole database, patches it, rolls back, and gives it out again', async () => {
    const project = await create();
    const [site, other] = order(project);
    await other.sql(RICH);
    await project.succeed(`${toIt} -d`);
    const first = await other.describe();
    expect(await site.describe()).toBe(first);

    await other.sql("UPDATE child SET kind = 'y'");
    await project.succeed(`${toIt} -d`);
    expect(await site.describe()).toBe(await other.describe());
    await project.succeed(`rollback -e ${name}`);
    expect(await site.describe()).toBe(first);

    await project.succeed(`${fromIt} -d --full`);
    expect(await other.describe()).toBe(first);
  });

  test('is left as it was by a failed load, which is named', async () => {
    const project = await create();
    const [site] = order(project);
    await site.sql('CREATE TABLE a (id INT PRIMARY KEY); INSERT INTO a VALUES (7)');
    const before = await site.describe();
    const input = 'CREATE TABLE a (id INT PRIMARY KEY); INSERT INTO a VALUES (1), (1);';
    const { exitCode, stderr } = await project.run(`db import -e ${name} -`, { input });
    expect([exitCode, stderr, await site.describe()]).toEqual([
      1,
      expect.stringMatching(/rows of a: Duplicate entry.*1062/),
      before,
    ]);

    project.configure({ [name]: { database: { password: 'Mistaken1' } } });
    expect((await project.run(`db export -e ${name}`)).stderr).toMatch(
      /Access denied[^]*Check user and password/,
    );
  });
}
