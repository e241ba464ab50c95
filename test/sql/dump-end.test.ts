import { expect, test } from 'vitest';
import { findSqlStart } from '../../src/sql/detect.js';
import { DumpEnd } from '../../src/sql/dump-end.js';
import { readDump } from '../../src/sql/dump-reader.js';

const TABLE = 'CREATE TABLE a (b int);\n';
const ROWS = 'INSERT INTO a VALUES (1);\n';
const SAVE = '/*!40101 SET @OLD_COLLATION_CONNECTION=@@COLLATION_CONNECTION */;\n';
const RESTORE = '/*!40101 SET COLLATION_CONNECTION=@OLD_COLLATION_CONNECTION */;\n';

async function follow(text) {
  const end = new DumpEnd();
  for await (const parts of end.require(readDump([text], findSqlStart(text)))) void parts;
  return end;
}

test.each([
  [
    'WP Migrate',
    '# WordPress MySQL database migration\n',
    '# End of data contents of table `a`\n',
    '# Add constraints back in and apply any alter data queries.\nALTER TABLE a ADD KEY (b);\n',
  ],
  [
    'Duplicator',
    '/* DUPLICATOR-LITE (PHP BUILD MODE) MYSQL SCRIPT CREATED ON : 2024-01-01 */\n',
    '',
    '/* DUPLICATOR_MYSQLDUMP_EOF */\n',
  ],
  [
    'Navicat',
    '/*\n Navicat Premium Dump SQL\n*/\nSET FOREIGN_KEY_CHECKS = 0;\n',
    'COMMIT;\n',
    'SET FOREIGN_KEY_CHECKS = 1;\n',
  ],
  [
    'HeidiSQL',
    '-- Host: a\n-- HeidiSQL Version: 12\n',
    '/*!40000 ALTER TABLE a ENABLE KEYS */;\n',
    '/*!40014 SET FOREIGN_KEY_CHECKS=IFNULL(@OLD_FOREIGN_KEY_CHECKS, 1) */;\n',
  ],
  ['Sequel Ace', '# ****\n# Sequel Pro SQL dump\n', 'UNLOCK TABLES;\n', RESTORE],
  ['TablePlus', '-- ---\n-- TablePlus 5.4.0(504)\n', '', '/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;'],
  [
    'UpdraftPlus',
    `# WordPress MySQL database backup\n# Created by UpdraftPlus version 1.2\n${SAVE}`,
    '/*!40111 SET SQL_NOTES=@OLD_SQL_NOTES */;\n',
    RESTORE,
  ],
  [
    'BackWPup',
    '-- ---\n-- Backup with BackWPup ver.: 4\n',
    '',
    '-- Backup completed on 2024-01-01 10:00:00\n',
  ],
  [
    'mysqldump',
    "Welcome to Jo's server\nEnter password: -- MySQL dump 10\n/*!40101 SET NAMES utf8 */;\nmysqldump: Error: 'Access denied; you need (at least one of) the PROCESS privilege(s) for this operation' when trying to dump tablespaces\n",
    '',
    '-- Dump completed\n',
  ],
])('a dump of %s needs its closing line', async (name, header, afterTable, closing) => {
  const cut = header + TABLE + ROWS + afterTable;
  for (const lineEnd of ['\n', '\r\n']) {
    expect(await follow((cut + closing).replaceAll('\n', lineEnd))).toMatchObject({
      isProven: true,
      producer: { name },
    });
    await expect(follow(cut.replaceAll('\n', lineEnd))).rejects.toThrow('cut short');
  }
});

test.each([
  `/*\nNavicat MySQL Data Transfer\n*/\nSET FOREIGN_KEY_CHECKS=0;\n${TABLE}${ROWS}`,
  `# WordPress MySQL database backup\n#\n${TABLE}${ROWS}`,
  `-- phpMyAdmin SQL Dump\n${TABLE}${ROWS}`,
  `-- All-in-One WP Migration SQL Dump\n${TABLE}START TRANSACTION;\n${ROWS}COMMIT;\n${TABLE}`,
])('one that has none passes unproven: %#', async (text) =>
  expect((await follow(text)).isProven).toBe(false),
);

test('All-in-One closes the rows of each table', () =>
  expect(follow(`-- All-in-One WP Migration SQL Dump\n${TABLE}START TRANSACTION;\n${ROWS}`)).rejects.toThrow(
    'cut short',
  ));
