import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readTextFile, rewriteTextFile } from '../../src/support/text-file.js';
import { makeFolder } from '../helpers/files.js';

test('a comment in another encoding keeps its bytes', () => {
  const folder = makeFolder();
  const path = join(folder, 'options.yml');
  writeFileSync(path, '# caf\xe9\r\na: 1\r\n', 'latin1');
  rewriteTextFile(path, readTextFile(path).replace('1', 'é'));
  expect(readFileSync(path, 'latin1')).toBe('# caf\xe9\r\na: \xc3\xa9\r\n');
});
