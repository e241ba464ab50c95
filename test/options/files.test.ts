import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { OptionFile, readWishes } from '../../src/options/files.js';
import { serializeString, unserialize } from '../../src/php/values.js';
import { toBytes } from '../../src/support/bytes.js';
import { makeFolder } from '../helpers/files.js';

const list = unserialize('a:2:{i:0;s:1:"x";i:1;s:1:"v";}');

function edit(content, ...changes) {
  const path = join(makeFolder({ 'a.yml': content }), 'a.yml');
  const file = new OptionFile(path);
  for (const [keys, value] of changes)
    expect(
      file.set(
        keys.split('.').map(serializeString),
        typeof value === 'string' ? serializeString(value) : value,
      ),
    ).toBe(true);
  file.save();
  return readFileSync(path);
}

const FILE = 'a:    one   # note\n\n\nb:\n    c:  "two"\n    d: [ 1,2 ]\n\n# end\n';

test.each([
  [FILE, [['a', 'new']], FILE.replace('one', 'new')],
  [FILE, [['b.c', 'new']], FILE.replace('"two"', 'new')],
  [
    FILE,
    [
      ['e', 'x'],
      ['b.f', 'v'],
    ],
    FILE.replace(']\n', ']\n    f: v\ne: x\n'),
  ],
  [
    FILE,
    [
      ['b.c', list],
      ['b.f', 'v'],
    ],
    FILE.replace('  "two"', '\n        - x\n        - v').replace(']\n', ']\n    f: v\n'),
  ],
  [FILE, [['a', 'x\ny']], FILE.replace('   one   # note', '|- # note\n    x\n    y')],
  [
    FILE,
    [
      ['b.c', 'x'],
      ['b.f', 'v'],
      ['b', 'z'],
    ],
    'a:    one   # note\n\n\nb: z\n\n# end\n',
  ],
  [
    'a:\nb:  { c: d }\ne:  f',
    [
      ['a', 'x'],
      ['b.g', 'v'],
      ['h', 'z'],
    ],
    'a: x\nb:  { c: d, g: v }\ne:  f\nh: z',
  ],
  ['a: |\n  x\n  y\n\nb:  1\n', [['a', 'z']], 'a: z\n\nb:  1\n'],
  ['# none\n', [['a', 'z']], '# none\n\na: z\n'],
])('an edit leaves all other lines: %#', (before, changes, after) =>
  expect(edit(before, ...changes).toString()).toBe(after),
);

test.each(['utf8', 'utf16le'])('a file in %s keeps its mark and line ends', (encoding) => {
  const save = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, encoding);
  expect(edit(save(FILE), ['e', 'x'])).toEqual(save(FILE.replace(']\n', ']\ne: x\n')));
});

test.each(['\u00a0', 'a\u00a0', 'a\n\u00a0\nb', 'a\n\n'])('the value %j reads back', (value) => {
  const path = join(makeFolder({ 'a.yml': edit(FILE, ['a', toBytes(value)], ['e', 'x']) }), 'a.yml');
  expect(readWishes([path], {}).get('a').value).toBe(serializeString(toBytes(value)));
});
