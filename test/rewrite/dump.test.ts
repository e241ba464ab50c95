import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findSqlStart } from '../../src/sql/detect.js';
import { quoteText } from '../../src/sql/quote.js';
import { Failure } from '../../src/support/errors.js';
import { createRewriter, PAIRS, rewriteDump } from '../helpers/rewriting.js';

const [[OLD, NEW]] = PAIRS;
const hex = (text) => Buffer.from(text, 'latin1').toString('hex');
const hash = (url) => `${url.length}:${createHash('md5').update(url).digest('hex')}`;

const writeDump = (url) => `\xef\xbb\xbf/*M!999999\\- enable the sandbox mode */ 
-- It's of ${OLD}; "unclosed
# another ' comment\r
/* and ' one; more */ /*!40101 SET NAMES utf8mb4 */;
CREATE TABLE \`wp_posts\` (\`ID\` int, \`guid\` text, \`a;'b\` text DEFAULT '${OLD}', \`data\` blob, PRIMARY KEY (\`ID\`)) COMMENT='${OLD};';
INSERT INTO \`wp_posts\` VALUES (1,'${OLD}','it\\'s it''s \\" " \\\\','${url}'),(-2,NULL,'s:${url.length + 2}:\\"\\n''${url}";',0x${hex(url).toUpperCase()}),
(3, '', _utf8mb4 '),( ${url}', _binary '\x89PNG\\0 ${OLD} ')\r\n,\t(4,	'',	"a""b ${url}",	UNHEX('${hex(url)}')) ;
replace ignore into db.wp_posts (data, \`guid\`) value (x'${hex(url)}', '${OLD}') ON DUPLICATE KEY UPDATE data = '${url}';
DELIMITER ;;
CREATE TRIGGER t BEFORE INSERT ON wp_posts FOR EACH ROW BEGIN SET @a = '${OLD}'; INSERT INTO log VALUES ('${OLD}'); END ;;
DELIMITER ;
INSERT INTO wp_yoast_indexable (id, permalink_hash, permalink) VALUES (1, '${hash(`${url}/a`)}', '${url}/a'), (2, NULL, '${url}');
INSERT INTO old_posts VALUES (${'0,'.repeat(17)}'${url}','${OLD}',0,0,0,0);
UPDATE wp_posts SET guid = '${OLD}', data = '${url}';
INSERT INTO last VALUES ('${url}')
-- no line end`;

test('only row data changes, in the spelling that it had', async () => {
  expect(await rewriteDump(writeDump(OLD))).toBe(writeDump(NEW));
});

test('the output does not depend on where chunks split', async () => {
  const dump = writeDump(OLD);
  for (let cut = 0; cut < dump.length; cut++)
    expect(await rewriteDump([dump.slice(0, cut), dump.slice(cut)])).toBe(writeDump(NEW));
  for (const size of [1, 2, 3, 7])
    expect(await rewriteDump(dump.match(new RegExp(`[^]{1,${size}}`, 'g')))).toBe(writeDump(NEW));
});

test('fuzz: any text is passed on unchanged or refused, wherever it is split', async () => {
  const fragments = [
    ...'\'"`\\(),; \n#*/-=',
    '-- ',
    '/*',
    '*/',
    '/*!40101',
    'INSERT INTO t VALUES ',
    "('a')",
    'CREATE TABLE t (',
    'a text',
    'PRIMARY KEY',
    'DELIMITER ',
    'UPDATE ',
    '0x',
    'CREATE DEFINER=',
    'www.example.test',
    '\xff',
  ];
  const attempt = (chunks) =>
    rewriteDump(chunks).catch((error) => (error instanceof Failure ? 'refused' : Promise.reject(error)));
  let passed = 0;
  for (const pieces of fc.sample(fc.array(fc.constantFrom(...fragments), { maxLength: 25, size: 'max' }), {
    seed: 1,
    numRuns: 10_000,
  })) {
    const text = pieces.join('');
    const whole = await attempt(text);
    expect([text, 'refused']).toContain(whole);
    expect(await attempt(pieces)).toBe(whole);
    passed += Number(whole === text);
  }
  expect(passed).toBeGreaterThan(1000);
});

test('counts and findings name table, column and key', async () => {
  const rewriter = createRewriter();
  await rewriteDump(
    `CREATE TABLE wp_options (option_id int, option_name text, option_value text, PRIMARY KEY (option_id));
    INSERT INTO wp_options VALUES (1,'home','${OLD} ${OLD}'),(7,'widgets','s:1:"${OLD}";'),(8,'unrelated','s:9:"a";');`,
    rewriter,
  );
  expect(rewriter.report.counts).toEqual(new Map([['wp_options', new Map([['option_value', 2]])]]));
  expect(rewriter.report.findings).toEqual([
    { table: 'wp_options', column: 'option_value', key: 'option_id=7, option_name=widgets', flaw: 'broken' },
  ]);
});

test.each([
  ['UTF-8 bytes in a latin1 column', 'latin1', 'Ã©â‚¬'],
  ['latin1 text in a latin1 column', 'latin1', 'é€'],
  ['UTF-8 sent as latin1 to a UTF-8 column', 'utf8mb4', 'Ã©â‚¬'],
])("lengths that count a latin1 connection's bytes: %s", async (_, charset, text) => {
  const write = (url) =>
    `CREATE TABLE t (v text) CHARSET=${charset}; INSERT INTO t VALUES (${quoteText(`s:${text.length + 1 + url.length}:"${text} ${url}";`)});`;
  expect(await rewriteDump(write(OLD))).toBe(write(NEW));
});

test.each([
  [writeDump(OLD), true],
  ['SET NAMES utf8;\n', true],
  ['insert into a (b) values (1);', true],
  ["Insert your link here, it's easy", false],
  ['# Title\n\nSet it up; it works', false],
  ['{"a":1}', false],
  ['', false],
])('is it SQL? %#', (text, expected) => expect(findSqlStart(text) !== undefined).toBe(expected));
