import type { Undoing } from '../../merge/base.js';
import {
  changeBranch,
  readBranch,
  readEndedBranch,
  revertBranch,
  saveBranch,
  type Branch,
} from '../../merge/branch.js';
import { LOCAL } from '../../movefile/movefile.js';
import { mayHaveChangedDatabase, type Run } from '../../snapshot/history.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import type { BranchPlan } from '../plan.js';
import type { Write } from '../setting.js';
import { planBranchEnding } from './ending.js';

/** A local database from before the branch is not of it. One from its own time only replaces later work. */
export async function planBranchUndo(
  write: Write,
  undone: Run,
  restored: Snapshot | undefined,
): Promise<BranchPlan | undefined> {
  const branch = readBranch(write.project.store);
  if (!branch || !write.destination.isLocal || !restored) return undefined;
  const stays = undone.startedAt > (branch.resumedAt ?? branch.startedAt);
  const plan = await planBranchEnding(write, {
    local: write.database,
    prefix: await write.destination.findPrefix(),
    isReplaced: (table) => !stays || indexTables(restored).has(table),
    successor: stays ? restored : undefined,
  });
  return plan && { ...plan, stays };
}

/** Takes back what a run did to the branch, so that undone work can be merged again. */
export function followRollback(write: Write, undone: Run, rows: Omit<Undoing, 'isRestored'>): void {
  const {
    journal,
    destination,
    project: { store },
    controls: { reporter },
  } = write;
  const { run } = journal.facts;
  const branch = readBranch(store);
  const ended = branch ? undefined : readEndedBranch(store, undone.id);
  const { isRowByRow, scope = [], written = scope } = undone.database ?? {};
  // Rows that came into the base later, and are now gone from the local site, would look deleted.
  const isRestored = (table: string): boolean =>
    destination.isLocal && !isRowByRow && written.includes(table);
  const earlier =
    branch &&
    undone.startedAt >= branch.startedAt &&
    revertBranch(store, branch, undone.id, { ...rows, isRestored });
  // The pulled rows of a spared table would count as local work.
  if ((ended ?? earlier) && destination.isLocal && run.spared?.excludeTables?.length)
    return reporter.warn(
      `Some tables were spared, so the branch is not restored. For that, run: wordmove rollback ${undone.id}`,
    );
  if (ended) reopenBranch(write, ended, undone);
  if (!earlier) return;
  journal.note({ changedBranch: true });
  // Undoing this rollback must restore the same tables, also those that it found as they were.
  journal.save({
    database:
      run.database && destination.isLocal && !isRowByRow
        ? { ...run.database, written: run.database.scope }
        : run.database,
  });
  changeBranch(store, branch, earlier, run.id);
}

function reopenBranch(
  { journal, destination, project, controls: { reporter } }: Write,
  ended: Branch,
  undone: Run,
): void {
  const later = project.history
    .list(LOCAL)
    .filter(
      (run) => run.startedAt > undone.startedAt && mayHaveChangedDatabase(run) && !run.database?.isRowByRow,
    );
  const [last, first] = [later[0], later.at(-1)];
  if (!destination.isLocal && first && last?.command !== `rollback ${first.id}`)
    return reporter.warn(
      `The branch of ${ended.environment} stays ended, since run ${first.id} has replaced local tables. To open it, undo that run and then ${undone.id} again.`,
    );
  saveBranch(project.store, {
    ...ended,
    resumedAt: destination.isLocal ? journal.facts.run.startedAt : ended.resumedAt,
  });
  reporter.note(`The branch of ${ended.environment} that run ${undone.id} ended is open again.`);
}
