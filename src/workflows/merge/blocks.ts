import { about } from '../../database/connection.js';
import { readCounters, setCounters } from '../../database/counters.js';
import { lockDatabase } from '../../database/lock.js';
import type { Branch } from '../../merge/branch.js';
import { reserveIds } from '../../merge/reserve.js';
import type { DatabaseSite } from '../../site/site.js';
import type { Reporter } from '../../ui/reporter.js';
import { lockSite } from '../../write/site-lock.js';

/** Reserves ids on the remote, and points the local counters at them. `tables` gives the local name for each of the remote's. */
export async function reserveBlocks(
  local: DatabaseSite,
  remote: DatabaseSite,
  tables: ReadonlyMap<string, string>,
  size: number,
): Promise<Branch['blocks']> {
  const reserved = await reserveIds(remote.database, [...tables.keys()], size);
  const blocks = [...reserved].map(([table, block]) => [tables.get(table) ?? table, block] as const);
  const statements = await setCounters(
    local.database,
    blocks.map(([table, [first]]) => [table, BigInt(first)]),
  );
  if (blocks.length > 0)
    await local.database.execute(about('point the counters into the reserved ids', ...statements));
  return Object.fromEntries(blocks);
}

/** The local tables whose counter has left its block, or has less than a quarter of it left. */
export async function listRunningLow(local: DatabaseSite, blocks: Branch['blocks']): Promise<string[]> {
  return [...(await readCounters(local.database))].flatMap(([table, next]) => {
    const [first = 1n, last = 0n] = blocks[table]?.map(BigInt) ?? [];
    return next < first || next > last || (last - next + 1n) * 4n < last - first + 1n ? [table] : [];
  });
}

/** Keeps another branch from reserving the same ids meanwhile. A simulation takes no lock. */
export async function withRemoteLock<T>(
  remote: DatabaseSite,
  { simulate }: { simulate: boolean },
  reporter: Reporter,
  work: () => Promise<T>,
): Promise<T> {
  if (simulate) return work();
  const lock = await lockSite(remote, 'branch', reporter);
  try {
    await lockDatabase(remote.database);
    return await work();
  } finally {
    await lock.release();
  }
}
