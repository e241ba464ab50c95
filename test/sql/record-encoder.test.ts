import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordEncoder } from '../../src/sql/record-encoder.js';
import { encodeRecord, parseValue } from '../../src/sql/records.js';
import { splitValues } from '../../src/sql/rows.js';

const encoder = new RecordEncoder();
const encode = (row, columns) => encoder.encode(row, columns)?.toString('latin1');
const encodeSlowly = (row) => encodeRecord(splitValues(row).map(parseValue));

test.each([
  ["(1,'a',NULL)", 3, '1,1,1,a,-'],
  ["(-1.5,'','NULL')", 3, '4,-1.5,0,,4,NULL'],
  [String.raw`('it''s \'\"\\\n\0\Z\q')`, 1, "12,it's '\"\\\n\0\x1aq"],
  ["('\xff),(')", 1, '4,\xff),('],
])('%s', (row, columns, record) => {
  expect(encode(row, columns)).toBe(record);
});

test.each([
  ['(1, 2)', 2],
  ['(1e5)', 1],
  ['(0x41)', 1],
  ["(_binary 'a')", 1],
  ['("a")', 1],
  [String.raw`('100\%')`, 1],
  ["('a' 'b')", 1],
  ['(NULLIF(1,1))', 1],
  ['(1,2)', 1],
  ['(1,2)', 3],
])('%s, for %i columns, is left to the general code', (row, columns) => {
  expect(encode(row, columns)).toBeUndefined();
});

test('lengths of every width, up to the largest row that it takes', () => {
  for (const length of [9, 10, 99, 100, 9999, 10_000, 999_999, 1_000_000, 1024 * 1024 - 6]) {
    const row = `(1,'${'x'.repeat(length)}')`;
    expect(encode(row, 2) === encodeSlowly(row)).toBe(true);
  }
  const dense = `(${'1,'.repeat(524_286)}1)`;
  expect(encode(dense, 524_287) === encodeSlowly(dense)).toBe(true);
  expect(encode(`('${'x'.repeat(1024 * 1024)}')`, 1)).toBeUndefined();
});

test('whatever it gives is what the general code gives', () => {
  const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
  const piece = fc.oneof(
    fc.constantFrom("''", '\\\\', "\\'", ',', ')', 'NULL'),
    byte.map((one) => `\\${one}`),
    byte.filter((one) => !"'\\".includes(one)),
  );
  const value = fc.oneof(
    fc.array(piece, { maxLength: 14 }).map((pieces) => `'${pieces.join('')}'`),
    fc.integer().map(String),
    fc.constantFrom('NULL', '0.25', 'null', ' 1'),
  );
  let taken = 0;
  fc.assert(
    fc.property(fc.array(value, { minLength: 1, maxLength: 5 }), (values) => {
      const row = `(${values.join(',')})`;
      const record = encode(row, values.length);
      taken += Number(record !== undefined);
      expect(record ?? encodeSlowly(row)).toBe(encodeSlowly(row));
    }),
    { seed: 1, numRuns: 3000 },
  );
  expect(taken).toBeGreaterThan(1000);
});
