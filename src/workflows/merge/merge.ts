import { changeBranch, saveBranch, USUAL_RESERVE, type Branch } from '../../merge/branch.js';
import { loadForRemote } from '../../movefile/load.js';
import { checkDatabaseWritable, readForbidden } from '../../movefile/permissions.js';
import type { DatabaseSite } from '../../site/site.js';
import { count, listSome } from '../../support/words.js';
import { describeChanges, formatHeld, formatMergeChanges } from '../../ui/merge.js';
import type { Controls, Reporter } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';
import { tryOrWarn } from '../../ui/try-or-warn.js';
import { parseSelector } from '../../wordpress/selector.js';
import { carryOut } from '../../write/apply.js';
import { hasChanged } from '../../write/journal.js';
import { report } from '../../write/report.js';
import type { DatabaseWrite } from '../../write/setting.js';
import { withCheckedLock } from '../checked-lock.js';
import { withProject } from '../project.js';
import { reserveBlocks } from './blocks.js';
import { checkBranchEnds, requireBranch } from './open-branch.js';
import { planMerge, type Merged, type MergeRequest } from './plan.js';
import { Resolver } from './resolver.js';

/** Carries the local work of a branch onto its remote, whatever has happened there since. */
export async function merge(request: MergeRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const selectors = (request.only ?? []).map(parseSelector);
  const { movefile, remote: name } = loadForRemote(request);
  checkDatabaseWritable(movefile, name, 'merge');
  const files = request.sendsUploads && !readForbidden(movefile, name, 'push').has('uploads');
  const both = movefile.readWithLocal(name, { database: true, address: true, files });
  await withProject(movefile, both, controls, async (project, [source, destination]) => {
    const branch = requireBranch(project, name);
    const resolver = new Resolver({ ...request, action: 'merge' }, controls);
    const setting = {
      destination,
      command: `merge ${name}`,
      choices: request,
      project,
      controls,
      writesDatabase: true,
    } as const;
    const { outcome, found } = await withCheckedLock(setting, async (write) => {
      const local = await source.connect();
      checkBranchEnds(branch, local, write.database);
      const database = await planMerge(write, local, {
        request: { ...request, sendsUploads: files },
        selectors,
        branch,
        resolver,
      });
      tell(database.found, resolver, reporter);
      const done = await carryOut(write, {
        destination,
        database,
        folders: database.found.folders,
        meeting: name,
      });
      const last = done.plan.database?.kind === 'rows' ? done.plan.database.found : database.found;
      if (!done.isSimulated) await followMerge(write, local, branch, last);
      return { outcome: done, found: last };
    });

    const changes = describeChanges(found.result.changes);
    if (request.simulate && changes.length > 0) reporter.result(formatMergeChanges(changes));
    const {
      held,
      skipped,
      result: { leftOut },
      unsent,
    } = found;
    const next =
      unsent > 0 ? [`The merged media need ${count(unsent, 'file')}, which this run did not send.`] : [];
    report(setting, { ...outcome, advice: [...outcome.advice, ...next] }, `Merged local into ${name}`, {
      action: 'merge',
      changes,
      conflicts: [],
      resolved: resolver.resolved,
      held,
      leftOut,
      skipped,
    });
  });
}

/** Says what stays behind, before anything is asked. */
function tell(
  { held, skipped, result, stocks, withheld }: Merged,
  resolver: Resolver,
  reporter: Reporter,
): void {
  resolver.tell(result.leftOut);
  if (held.length > 0) reporter.note(formatHeld(held));
  if (stocks.length > 0)
    reporter.warn(
      `The local site has had orders, so check the stock that is sent: ${listSome(stocks.map(onOneLine), 20)}.`,
    );
  if (withheld.length > 0)
    reporter.warn(
      `Edits of what safe_copy has masked are not sent, so the real values stay: ${listSome(withheld.map(onOneLine), 20)}.`,
    );
  if (skipped.length > 0)
    reporter.note(`Skipped, as sessions, queues or by merge.ignore: ${listSome(skipped, 20)}.`);
}

/** Puts the merged work in the base, and reserves ids in the tables that are new to it. */
async function followMerge(
  { journal, project: { store }, database, controls: { reporter } }: DatabaseWrite,
  local: DatabaseSite,
  branch: Branch,
  { base, newTables, aliases, advance, noteOwnRows }: Merged,
): Promise<void> {
  const merged = {
    ...branch,
    snapshots: [advance()],
    aliases,
  } satisfies Branch;
  changeBranch(
    store,
    { ...branch, snapshots: [base] },
    merged,
    hasChanged(journal.facts) ? journal.facts.run.id : undefined,
  );
  if (noteOwnRows) await tryOrWarn(reporter, 'note which rows are your own', noteOwnRows);
  if (newTables.size === 0) return;
  await tryOrWarn(reporter, 'reserve ids in the new tables', async () => {
    const names = new Map([...newTables].map(([{ name }, remoteName]) => [remoteName, name]));
    const blocks = await reserveBlocks(local, database.site, names, branch.reserve ?? USUAL_RESERVE);
    saveBranch(store, { ...merged, blocks: { ...branch.blocks, ...blocks } });
  });
}
