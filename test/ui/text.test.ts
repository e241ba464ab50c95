import { expect, test } from 'vitest';
import { wrapWords } from '../../src/ui/text.js';

test.each([
  ['short', ['short']],
  ['one two three four five six seven eight', ['one two three four five six', '  seven eight']],
  ['  local:  one two three four five six', ['  local:  one two three four', '          five six']],
  ['  ok   paths: one two three four five', ['  ok   paths: one two three', '       four five']],
  ['Then run this: wordmove merge -e live', ['Then run this:', '  wordmove merge -e live']],
  ['\x1b[33mWarning:\x1b[0m one two three four', ['\x1b[33mWarning:\x1b[0m one two three four']],
])('wraps %j at 30 columns', (text, lines) => {
  expect(wrapWords(text, 30).split('\n')).toEqual(lines);
});
