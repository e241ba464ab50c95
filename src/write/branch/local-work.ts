import { narrowCatalog, type Catalog } from '../../database/catalog.js';
import type { Branch } from '../../merge/branch.js';
import { createNoiseFilter, type NoiseFilter } from '../../merge/noise.js';
import type { DatabaseSite } from '../../site/site.js';
import { mendFromLive } from '../../snapshot/mend.js';
import type { Project } from '../../snapshot/project.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { Failure } from '../../support/errors.js';
import type { Reporter } from '../../ui/reporter.js';
import { snapshotSite } from '../reading.js';

/** The local database, in the layouts of the base if there is one. */
export async function readLocal(
  site: DatabaseSite,
  catalog: Catalog,
  isOwn: (table: string) => boolean,
  project: Project,
  branch?: Branch,
): Promise<Snapshot> {
  for (const { name, layout } of branch?.snapshots[0].tables ?? [])
    project.memory.layouts.adopt(name, layout);
  const snapshot = await snapshotSite(site, narrowCatalog(catalog, isOwn), project);
  if (branch && !project.store.hasRowsOf(branch.snapshots[0])) {
    throw new Failure("The branch's base is damaged.", {
      hint: 'Save your work with "wordmove db export", and start a new branch.',
    });
  }
  return snapshot;
}

/** A base that format 1 stored may have lost bytes, which would show as changes on both sides. */
export function mendBase(
  { snapshots: [base] }: Branch,
  local: Snapshot,
  { store }: Project,
  reporter: Reporter,
): Snapshot {
  const tables = base.tables.map((table) => {
    if (table.damage === 'certain')
      reporter.warn(
        `An earlier wordmove misread ${table.name} for the branch's base, so rows there may seem changed on both sides.`,
      );
    return table.damage === 'likely'
      ? { ...mendFromLive(table, indexTables(local).get(table.name), store.packs), damage: undefined }
      : table;
  });
  return { ...base, tables };
}

export function readNoise(
  { movefile }: Project,
  { environment }: Branch,
  sites: readonly DatabaseSite[],
  prefixes: (string | undefined)[],
): NoiseFilter {
  const ignores = movefile.readMergeIgnores(environment);
  return createNoiseFilter(
    {
      ...ignores,
      options: [...ignores.options, ...sites.flatMap((site) => site.environment.preserve_options)],
    },
    prefixes,
  );
}
