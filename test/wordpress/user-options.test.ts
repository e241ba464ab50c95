import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDump } from '../../src/sql/dump-reader.js';
import { readValue } from '../../src/sql/literals.js';
import { quoteBytes } from '../../src/sql/quote.js';
import { splitValues } from '../../src/sql/rows.js';
import { Translation } from '../../src/translation/translation.js';

/** Rows are [id, user, key, value]. */
async function move(rows, from, to) {
  const dump = `CREATE TABLE ${from}usermeta (umeta_id int, user_id int, meta_key text, meta_value text);
    INSERT INTO ${from}usermeta VALUES ${rows.map((row) => `(${row.map((value) => quoteBytes(value))})`)};`;
  const moved = [];
  const translation = new Translation({ rules: { pairs: [], skipColumns: [] }, prefixes: [from, to] });
  for await (const parts of translation.applyTo(readDump([dump])))
    moved.push(...parts.flatMap((part) => part.rows ?? []).map((row) => splitValues(row).map(readValue)));
  return moved.sort(([a], [b]) => a - b);
}

const read = (rows, user, key) =>
  rows.filter((row) => row[1] === user && row[2] === key).map((row) => row[3]);

test.each([
  ['wp_', 'live_'],
  ['live_', 'wp_'],
  ['wp_', 'wp_x7_'],
  ['wp_x7_', 'wp_'],
])('from %s to %s, options answer alike, keys are still found, and a move back restores all', (from, to) => {
  const NAMES = ['a', '_b', '2_c', 'capabilities'];
  const keys = [...[from, to].flatMap((prefix) => NAMES.map((name) => prefix + name)), 'plain'];
  return fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.constantFrom('1', '2'), fc.constantFrom(...keys)), { minLength: 1 }),
      async (pairs) => {
        const rows = pairs.map(([user, key], index) => [String(index + 1), user, key, `v${index}`]);
        const moved = await move(rows, from, to);
        for (const [, user, key] of rows) {
          const name = NAMES.find((one) => key === from + one);
          if (name) expect(read(moved, user, to + name)).toEqual(read(rows, user, key));
          if (!key.endsWith('capabilities')) expect(read(moved, user, key)).not.toEqual([]);
        }
        expect(await move(moved, to, from)).toEqual(rows);
      },
    ),
    { seed: 17, numRuns: 200 },
  );
});

test.each([
  ['live_a', ['edited']],
  ['wp_a', ['edited']],
  [undefined, []],
])('an edit of %s survives the move back', async (key, expected) => {
  const moved = await move(
    [
      ['1', '1', 'wp_a', 'old'],
      ['2', '1', 'plain', ''],
    ],
    'wp_',
    'live_',
  );
  const edited = key
    ? moved.map((row) => (row[2] === key ? row.with(3, 'edited') : row))
    : moved.filter((row) => row[2] !== 'live_a');
  expect(read(await move(edited, 'live_', 'wp_'), '1', 'wp_a')).toEqual(expected);
});

test('a round over three prefixes leaves nothing behind, and keeps an edit on the way', async () => {
  const rows = [
    ['1', '1', 'wp_plain', 'a'],
    ['2', '1', 'live_option', 'b'],
    ['3', '1', 'live_edited', 'c'],
  ];
  const local = (await move(rows, 'live_', 'wp_')).map((row) =>
    row[2] === 'wp_edited' ? row.with(3, 'd') : row,
  );
  const staging = await move(local, 'wp_', 'stg_');
  expect(['wp_plain', 'stg_option', 'stg_edited'].map((key) => read(staging, '1', key))).toEqual([
    ['a'],
    ['b'],
    ['d'],
  ]);
  expect(await move(staging, 'stg_', 'live_')).toEqual(rows.with(2, rows[2].with(3, 'd')));
});

test('a copy whose address a later move has rewritten does not count as edited', async () => {
  const moved = await move([['1', '1', 'wp_a', 's:20:"http://a.test/old.png";']], 'wp_', 'live_');
  const values = { wp_a: 's:26:"https://b.test/sub/new.png";', live_a: 's:26:"https://b.test/sub/old.png";' };
  const later = moved.map((row) => row.with(3, values[row[2]] ?? row[3]));
  expect(read(await move(later, 'live_', 'wp_'), '1', 'wp_a')).toEqual([values.wp_a]);
});
