import { advanceBase } from '../../merge/base.js';
import { changeBranch, readBranch, type Branch } from '../../merge/branch.js';
import { loadForRemote } from '../../movefile/load.js';
import { LOCAL, type Environment } from '../../movefile/movefile.js';
import { checkDatabaseWritable } from '../../movefile/permissions.js';
import { UsageError } from '../../support/errors.js';
import { describeChanges, formatConflict, formatMergeChanges } from '../../ui/merge.js';
import type { Controls } from '../../ui/reporter.js';
import { carryOut } from '../../write/apply.js';
import { hasChanged } from '../../write/journal.js';
import { withLock } from '../../write/lock.js';
import { isSamePlace } from '../../write/place.js';
import { report } from '../../write/report.js';
import { withProject } from '../project.js';
import { planMerge, type MergeRequest } from './plan.js';
import { Resolver } from './resolver.js';

/** Carries the local work of a branch onto its remote, whatever has happened there since. */
export async function merge(request: MergeRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const { movefile, remote: name } = loadForRemote(request);
  checkDatabaseWritable(movefile, name, 'merge');
  const read = (one: string): Environment => movefile.readEnvironment(one, { database: true, address: true });
  await withProject(movefile, [read(LOCAL), read(name)], controls, async (project, [local, destination]) => {
    const branch = readBranch(project.store);
    if (branch?.environment !== name) throw reportNoBranch(name, branch);
    const resolver = new Resolver(request, controls);
    const setting = {
      destination,
      command: `merge ${name}`,
      choices: request,
      project,
      controls,
      writesDatabase: true,
    } as const;
    const { outcome, result } = await withLock(setting, async (write) => {
      if (!isSamePlace(branch, write.database)) throw reportNoBranch(name, branch);
      const database = await planMerge(write, await local.connect(), { request, branch, resolver });
      const done = await carryOut(write, { destination, database });
      const { found } = done.plan.database?.kind === 'rows' ? done.plan.database : database;
      if (!done.isSimulated) {
        const base = advanceBase(project.store.packs, found.base, found.newTables, found.result.settled);
        changeBranch(
          project.store,
          branch,
          { ...branch, snapshots: [base] },
          hasChanged(done) ? done.run.id : undefined,
        );
      }
      return { outcome: done, result: found.result };
    });

    const changes = describeChanges(result.changes);
    if (request.simulate && changes.length > 0) reporter.result(formatMergeChanges(changes));
    const { resolved } = resolver;
    // Those that were asked about have been shown already.
    for (const conflict of resolved.filter((one) => !resolver.wasAsked(one)))
      reporter.note(`${formatConflict(conflict)}\n  kept:   ${conflict.kept}`);
    const next =
      result.changes.length > 0
        ? [`Send new uploads without deleting the site's own: wordmove push -e ${name} -u --no-delete`]
        : [];
    report(setting, { ...outcome, advice: [...outcome.advice, ...next] }, `Merged local into ${name}`, {
      action: 'merge',
      changes,
      conflicts: [],
      resolved,
    });
  });
}

function reportNoBranch(name: string, open: Branch | undefined): UsageError {
  const hint =
    open?.environment === name
      ? 'If the movefile has changed since, set it back. A new branch would replace the local work.'
      : `Start one before you work, with: wordmove branch -e ${name}`;
  return new UsageError(
    `There is no branch of ${name}${open ? `: the one that is open is of ${open.place}, as it was reached then` : ''}.`,
    { hint },
  );
}
