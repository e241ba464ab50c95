import { about } from '../../database/connection.js';
import { joinAliases, narrowAliases } from '../../merge/aliases.js';
import { rewindBase, type Undoing } from '../../merge/base-undo.js';
import {
  changeBranch,
  readBranch,
  readBranchChange,
  readEndedBranch,
  revertBranch,
  revertEarlierBranch,
  saveBranch,
  type Branch,
  type BranchChange,
} from '../../merge/branch.js';
import { LOCAL } from '../../movefile/movefile.js';
import { findCounter } from '../../snapshot/diff.js';
import { mayHaveChangedDatabase, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { Failure } from '../../support/errors.js';
import { readCounters, setCounter } from '../landing/counters.js';
import type { BranchPlan, Comparison } from '../plan.js';
import type { Write } from '../setting.js';
import { planBranchEnding, recordBranchChange } from './ending.js';

/** A local database from before the branch is not of it. One from its own time only replaces later work. */
export async function planBranchUndo(
  write: Write,
  undone: Run,
  restored: Snapshot | undefined,
): Promise<BranchPlan | undefined> {
  const branch = readBranch(write.project.store);
  if (!branch || !write.destination.isLocal || !restored) return undefined;
  const stays = isOfBranch(undone, branch);
  const plan = await planBranchEnding(write, {
    local: write.database,
    prefix: await write.destination.findPrefix(),
    isReplaced: (table) => !stays || indexTables(restored).has(table),
    successor: stays ? restored : undefined,
  });
  return plan && { ...plan, stays };
}

/** Takes back what a run did to the branch. `tables` is given where whole tables were restored. */
export async function followRollback(
  write: Write,
  undone: Run,
  rows: Undoing,
  tables?: Comparison,
): Promise<void> {
  const {
    journal,
    destination,
    project: { store },
  } = write;
  const branch = readBranch(store);
  const [ended, change] = [readEndedBranch(store, undone.id), readBranchChange(store, undone.id)];
  if (ended && !branch) return reopenBranch(write, ended, undone);
  if (!destination.isLocal && change) followRemoteUndo(write, undone, change, rows);
  if (!destination.isLocal || !branch || !tables || !isOfBranch(undone, branch)) return;
  await keepCounters(write, branch, tables.current);
  if (!change) return;
  const { run } = journal.facts;
  const restored = new Set(run.database?.scope);
  // Undoing this rollback must restore the same tables, also those that it found as they were.
  recordBranchChange(write, tables.current);
  const aliases = [
    narrowAliases(change.aliases ?? {}, (table) => restored.has(table)),
    narrowAliases(branch.aliases ?? {}, (table) => !restored.has(table)),
  ];
  changeBranch(
    store,
    branch,
    {
      ...branch,
      snapshots: [rewindBase(store.packs, branch.snapshots[0], change.snapshots, tables.target, restored)],
      blocks: { ...change.blocks, ...branch.blocks },
      aliases: joinAliases(...aliases),
    },
    run.id,
  );
}

/** Until a cut rollback is finished, the local tables may be older than the base, so that live rows would look deleted. */
export function requireFinishedUndo({ history, store }: Project, branch: Branch): void {
  const last = history.list(LOCAL).find(({ database }) => database && !database.isRowByRow);
  const id =
    last && last.status !== 'done' && mayHaveChangedDatabase(last)
      ? /^rollback (.*)/.exec(last.command)?.[1]
      : undefined;
  const undone = history.list(LOCAL).find((run) => run.id === id);
  if (undone && (readBranchChange(store, undone.id) || !isOfBranch(undone, branch)))
    throw new Failure(
      `The rollback of run ${undone.id} did not finish, so the local site may not fit the branch.`,
      {
        hint: 'Finish it with: wordmove rollback',
      },
    );
}

const isOfBranch = ({ startedAt }: Run, branch: Branch): boolean =>
  startedAt > branch.startedAt && !branch.gaps?.some(([from, to]) => startedAt >= from && startedAt <= to);

/** Makes the undone work mergeable again, whichever state of the branch the local site is or may be put in. */
function followRemoteUndo(
  { journal, destination, project: { store, history } }: Write,
  undone: Run,
  change: BranchChange,
  rows: Undoing,
): void {
  for (const { id } of history.list(LOCAL).filter(({ startedAt }) => startedAt > undone.startedAt))
    revertEarlierBranch(store, id, change, rows);
  const branch = readBranch(store);
  if (branch?.environment !== destination.name) return;
  journal.note({ changedBranch: true });
  journal.save();
  changeBranch(store, branch, revertBranch(store, branch, change, rows), journal.facts.run.id);
}

/** The ids that were used since may have been merged, so a counter in its block does not go back. */
async function keepCounters({ database }: Write, { blocks }: Branch, before: Snapshot): Promise<void> {
  const counters = database ? await readCounters(database.site.database) : new Map<string, bigint>();
  const statements = before.tables.flatMap(({ name, definition }) => {
    const [next, [first = 1n, last = 0n]] = [
      BigInt(findCounter(definition)),
      blocks[name]?.map(BigInt) ?? [],
    ];
    return next >= first && next <= last && (counters.get(name) ?? next) < next
      ? [setCounter(name, next)]
      : [];
  });
  if (statements.length > 0)
    await database?.site.database.execute(about('keep the counters in the reserved ids', ...statements));
}

function reopenBranch(
  { journal, destination, project, controls: { reporter } }: Write,
  ended: Branch,
  undone: Run,
): void {
  const { run } = journal.facts;
  // The pulled rows of a spared table would count as local work.
  if (destination.isLocal && run.spared?.excludeTables?.length)
    return reporter.warn(
      `Some tables were spared, so the branch is not restored. For that, run: wordmove rollback ${undone.id}`,
    );
  const later = project.history
    .list(LOCAL)
    .filter(
      (other) =>
        other.startedAt > undone.startedAt && mayHaveChangedDatabase(other) && !other.database?.isRowByRow,
    );
  const [last, first] = [later[0], later.at(-1)];
  if (!destination.isLocal && first && last?.command !== `rollback ${first.id}`)
    return reporter.warn(
      `The branch of ${ended.environment} stays ended, since run ${first.id} has replaced local tables. To open it, undo that run and then ${undone.id} again.`,
    );
  saveBranch(project.store, { ...ended, gaps: [...(ended.gaps ?? []), [undone.startedAt, run.startedAt]] });
  reporter.note(`The branch of ${ended.environment} that run ${undone.id} ended is open again.`);
}
