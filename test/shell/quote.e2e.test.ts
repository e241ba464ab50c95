import { execaSync } from 'execa';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tool } from '../../scripts/sandbox/tools.js';
import { foldIntoLine, quoteForLoginShell, sh } from '../../src/shell/quote.js';
import { makeFolder } from '../helpers/files.js';

const words = (extra) =>
  fc.sample(fc.string({ unit: fc.constantFrom(...`'"\\!$\`&;|<>(){}[]*?~#%^= \taé-${extra}`) }), {
    seed: 1,
    numRuns: 300,
  });
const printed = (list) => list.map((word) => `${word}|`).join('');

test.each(['sh', 'bash', tool('fish'), tool('tcsh')])('%s reads quoted words as they were', (shell) => {
  const list = words('');
  const { stdout } = execaSync(shell, ['-c', quoteForLoginShell(['printf', '%s|', ...list])], {
    env: { HOME: makeFolder(), LC_ALL: 'C.UTF-8' },
  });
  expect(stdout).toBe(printed(list));
});

test.each(['sh', 'bash'])('%s reads a folded script, line breaks included', (shell) => {
  const list = words('\n\r');
  const line = foldIntoLine(sh`printf '%s|' ${list}`);
  expect([line.includes('\n'), execaSync(shell, ['-c', line]).stdout]).toEqual([false, printed(list)]);
});
