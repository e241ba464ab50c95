import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatResult } from './measure.js';
import { benchSearchReplace } from './search-replace.js';
import { writeSeedDump } from './seed.js';

const folder = await mkdtemp(join(tmpdir(), 'wordmove-bench-'));
try {
  for (const [size, scale, rounds] of [
    ['100 MB', 1, 7],
    ['1 GB', 10, 1],
  ] as const) {
    const dump = join(folder, 'seed.sql');
    await writeSeedDump(dump, scale);
    console.log(formatResult(await benchSearchReplace(dump, size, folder, rounds)));
  }
} finally {
  await rm(folder, { recursive: true, force: true });
}
