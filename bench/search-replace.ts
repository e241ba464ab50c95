import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { WORDMOVE } from '../scripts/sandbox/sandbox.js';
import { compare, type Result } from './measure.js';
import { SEED_URL } from './seed.js';

/** The whole `search-replace` process, against `gzip -1` of the same file. */
export async function benchSearchReplace(
  dump: string,
  size: string,
  folder: string,
  rounds: number,
): Promise<Result> {
  const output = join(folder, 'output');
  return compare(`search-replace, ${size}`, rounds, {
    prepare: () => rm(output, { force: true }),
    ours: {
      command: [process.execPath, WORDMOVE, 'search-replace', SEED_URL, 'http://site.test', dump, output],
    },
    baseline: { name: 'gzip -1', command: ['sh', '-c', 'gzip -1 <"$0" >"$1"', dump, output] },
  });
}
