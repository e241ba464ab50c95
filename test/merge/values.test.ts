import { expect, test } from 'vitest';
import { mergeValue } from '../../src/merge/values.js';

const serialize = (value) =>
  typeof value === 'object'
    ? `a:${Object.keys(value).length}:{${Object.entries(value)
        .map(([key, item]) => (/^\d+$/.test(key) ? `i:${key};` : serialize(key)) + serialize(item))
        .join('')}}`
    : `s:${value.length}:"${value}";`;

const [A, B, C, D] = ['A', 'B', 'C', 'D'].map((name) => ({ name, bic: '' }));
const [A1, A2] = [
  { ...A, bic: '1' },
  { ...A, name: 'a' },
];
const CONFLICT = undefined;

test.each([
  ['reordered here, edited there', [A, B], [B, A], [A1, B], [B, A1]],
  ['edited here, reordered there', [A, B], [A1, B], [B, A], [B, A1]],
  ['two items edited', [A, B], [A1, B], [A, C], [A1, C]],
  ['added to on both sides', [A], [A, B], [A, C], [A, C, B]],
  ['put first here, edited there', [A, B], [C, A, B], [A1, B], [C, A1, B]],
  ['shortened here, added to there', [A, B], [B], [A, B, C], [B, C]],
  ['one item edited on both sides', [A, B], [A1, B], [A2, B], CONFLICT],
  ['deleted here, edited there', [A, B], [B], [A1, B], CONFLICT],
  ['edited and moved here, edited there', [A, B], [B, A2], [A1, B], CONFLICT],
  ['edited and added to on both sides', [A, B], [A1, B, C], [A2, B, D], CONFLICT],
  ['reordered differently', [A, B, C], [B, A, C], [A, C, B], CONFLICT],
  ['equal items', [A, A], [A1, A], [A, A2], CONFLICT],
  [
    'items with ids',
    [{ id: '1', a: '', b: '' }, { id: '2' }],
    [{ id: '2' }, { id: '1', a: 'x', b: '' }],
    [{ id: '1', a: '', b: 'y' }, { id: '2' }],
    [{ id: '2' }, { id: '1', a: 'x', b: 'y' }],
  ],
  ['numbered from 1', { 1: A, 2: B }, { 1: B, 2: A }, { 1: A1, 2: B }, CONFLICT],
  [
    'numbered, moved and edited',
    { 1: { iban: 'AA', n: '' }, 2: { iban: 'BB', n: '' } },
    { 1: { iban: 'BB', n: 'b' }, 2: { iban: 'AA', n: 'a' } },
    { 1: { iban: 'AA', n: '', bic: 'A' }, 2: { iban: 'BB', n: '' } },
    CONFLICT,
  ],
  [
    'two new items with one number',
    { 2: A },
    { 2: A, 3: { title: 'x' } },
    { 2: A, 3: { text: 'y' } },
    CONFLICT,
  ],
  ['a gap here, renumbered there', [A, B, C], { 0: A, 2: { ...C, bic: '3' } }, [C, A, B], CONFLICT],
  ['widgets', { 2: A, 3: B }, { 2: A1, 3: B }, { 2: A2, 3: B }, { 2: { name: 'a', bic: '1' }, 3: B }],
])('a list: %s', (_, base, local, remote, expected) => {
  let isConflict = false;
  const sides = { base: serialize(base), local: serialize(local), remote: serialize(remote) };
  const merged = mergeValue(sides, () => ((isConflict = true), 'remote'));
  expect(isConflict ? CONFLICT : merged).toBe(expected && serialize(expected));
});

test('JSON merges key by key, and keeps its spelling', () => {
  const sides = {
    base: '{"a":{}}',
    local: '{"a":{"url":"\\/x","n":1.50}}',
    remote: '{"a":{}, "b":[{},"]"]}',
  };
  expect(mergeValue(sides, () => 'remote', 'json')).toBe('{"a":{"url":"\\/x","n":1.50},"b":[{},"]"]}');
});
