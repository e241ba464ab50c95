import { createChangeFilter, type Undoing } from '../../merge/base-undo.js';
import {
  changeBranch,
  readBranch,
  readBranchChange,
  revertBranch,
  revertEarlierBranch,
  type Branch,
  type BranchChange,
} from '../../merge/branch.js';
import { LOCAL } from '../../movefile/movefile.js';
import { readUndone, type History, type Run } from '../../snapshot/history.js';
import type { Store } from '../../snapshot/store/store.js';
import type { Write } from '../setting.js';

/**
 * Makes the undone work mergeable again, in each state of the branch that the local site is or may be put in.
 * The base may go back only where the local tables still hold that work, or live rows would look deleted.
 */
export function followRemoteUndo(write: Write, undone: Run, change: BranchChange, rows: Undoing): void {
  const {
    journal,
    destination,
    project: { store, history },
    controls,
  } = write;
  const later = listLocalRuns(history)
    .filter(({ startedAt }) => startedAt > undone.startedAt)
    .reverse();
  const isRedo = readUndone(undone) !== undefined;
  const findOlder = (run: Run): Run | undefined =>
    history.list(LOCAL).find(({ id, startedAt }) => id === readUndone(run) && startedAt < undone.startedAt);
  const mayHaveLostWork = ({ id }: Run): boolean => isRedo && !readBranchChange(store, id)?.keptWork;
  const parting = later.find(
    (run) => mayHaveLostWork(run) || findOlder(run) || /^branch \S+$/.test(run.command),
  );
  for (const { id } of parting ? later.slice(0, later.indexOf(parting) + 1) : later)
    revertEarlierBranch(store, id, change, rows);
  const branch = readBranch(store);
  if (branch?.environment !== destination.name) return;
  const isLater = branch.startedAt > undone.startedAt;
  const rewinds = later
    .filter((run) => !later.some((other) => readUndone(other) === run.id))
    .flatMap((run) => findOlder(run) ?? []);
  if (isLater && !isRedo)
    controls.reporter.warn(
      'The open branch is newer than that merge, so it does not hold its work as unmerged.',
    );
  if (!isLater && later.some(mayHaveLostWork))
    return controls.reporter.warn(
      'The local tables have been replaced since, so the base lacks these rows. Run "wordmove branch --refresh" before you edit them.',
    );
  if (isLater) return;
  const reverted = rewinds[0]
    ? revertRewound(store, branch, change, rewinds[0], rows)
    : revertBranch(store, branch, change, rows);
  journal.note({ changedBranch: true });
  journal.save();
  changeBranch(store, branch, reverted, journal.facts.run.id);
}

/** The local tables have gone back to before the run `older`, so what the merge sent is work only against the base from then. */
function revertRewound(store: Store, branch: Branch, merge: BranchChange, older: Run, rows: Undoing): Branch {
  const [before] = readBranchChange(store, older.id)?.snapshots ?? branch.snapshots;
  const isOfMerge = createChangeFilter(store.packs, merge.snapshots);
  const isKept = (table: string, id: string): boolean => rows.isKept(table, id) || !isOfMerge(table, id);
  return revertBranch(
    store,
    branch,
    { snapshots: [before, branch.snapshots[0]], pairs: branch.aliases },
    { ...rows, isKept },
  );
}

/** Those that replaced tables, newest first. */
export const listLocalRuns = (history: History): Run[] =>
  history.list(LOCAL).filter(({ database }) => database && !database.isRowByRow);
