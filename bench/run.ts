import { join } from 'node:path';
import { Sandbox } from '../scripts/sandbox/sandbox.js';
import { prepareTools } from '../scripts/sandbox/tools.js';
import { benchDatabases } from './databases.js';
import { benchFiles } from './files.js';
import { compare, formatResult, type Result } from './measure.js';
import { benchMerges } from './merge.js';
import { benchSearchReplace } from './search-replace.js';
import { writeSeedDump } from './seed.js';
import { BenchSites } from './sites.js';

type Job = (sites: BenchSites, folder: string) => AsyncGenerator<Result>;

const JOBS: Record<string, Job> = {
  files: async function* (sites) {
    yield compare('list', 15, {
      ours: sites.wordmove('list'),
      baseline: { name: 'node -e 0', ...sites.command(process.execPath, '-e', '0') },
    });
    yield* benchFiles(sites, 5);
  },
  '100mb': withDump('100 MB', 1, 5),
  merge: async function* (sites, folder) {
    const dump = join(folder, 'seed.sql');
    await writeSeedDump(dump, 1);
    yield* benchMerges(sites, dump, 3);
  },
  '1gb': withDump('1 GB', 10, 3),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(JOBS);
if (!chosen.every((name) => name in JOBS)) throw new Error(`Choose among: ${Object.keys(JOBS).join(', ')}`);
await prepareTools();
// It doubles the time of `node -e 0`, which would flatter us.
delete process.env.NODE_EXTRA_CA_CERTS;
for (const name of chosen) {
  const sandbox = await Sandbox.create();
  try {
    for await (const result of JOBS[name]!(await BenchSites.start(sandbox), sandbox.folder))
      console.log(formatResult(result));
  } finally {
    await sandbox.remove();
  }
}

function withDump(size: string, scale: number, rounds: number): Job {
  return async function* (sites, folder) {
    const [dump, unrelated] = [join(folder, 'seed.sql'), join(folder, 'unrelated.sql')];
    await writeSeedDump(dump, scale);
    await writeSeedDump(unrelated, scale, 2);
    yield benchSearchReplace(dump, size, folder, rounds);
    yield* benchDatabases(sites, [dump, unrelated], size, rounds);
  };
}
