import { endBranch, readBranch } from '../../merge/branch.js';
import { modelTables } from '../../merge/model.js';
import { Things } from '../../merge/things.js';
import { fingerprint } from '../../snapshot/diff.js';
import { indexTables } from '../../snapshot/snapshot.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { count } from '../../support/words.js';
import type { Controls } from '../../ui/reporter.js';
import type { Project } from '../project.js';
import type { SiteWrite } from '../write/site-write.js';
import { listWork, readLocal, readNoise } from './local-work.js';

/** A database that replaces either end of a branch ends it. Unmerged work is warned of first. */
export async function withBranchEnding(
  write: SiteWrite,
  project: Project,
  { reporter }: Controls,
  carryOut: () => Promise<void>,
): Promise<void> {
  const { site, tables: database, request } = write;
  const branch = database?.incoming && readBranch(project.store);
  if (!branch || !(site.isLocal || site.name === branch.environment)) return carryOut();

  const countWork = async (): Promise<number> => {
    const local = await readLocal(site, database.catalog, database.isOwnTable, project, branch);
    const base = indexTables(branch.snapshots[0]);
    const comparable = local.tables.filter(
      ({ name, definition }) =>
        fingerprint(base.get(name)?.definition ?? definition) === fingerprint(definition),
    );
    const things = new Things(project.store.packs, { base, local: indexTables(local), remote: new Map() });
    const noise = readNoise(project, branch, [site], [write.ends?.[1].prefix]);
    return (
      listWork(modelTables(comparable.map(({ definition }) => definition)).values(), things, noise).length +
      local.tables.length -
      comparable.length
    );
  };
  // A damaged base must not block the pull that replaces it.
  const work = site.isLocal
    ? await countWork().catch((error: Error) =>
        error instanceof Failure && !(error instanceof Interrupted) ? 1 : Promise.reject(error),
      )
    : 0;
  if (work > 0) {
    reporter.warn(
      `The branch of ${branch.environment} has unmerged work (${count(work, 'change')}), which this replaces. "wordmove merge" would carry it over first.`,
    );
    request.alwaysAsks = true;
  }
  try {
    await carryOut();
  } finally {
    if (!request.simulate && (database.hasLanded || database.isUpToDate)) {
      endBranch(project.store, branch, write.run.id);
      reporter.note(`This ends the branch of ${branch.environment} that was open.`);
    }
  }
}
