import { about } from '../../database/connection.js';
import { readCounters, setCounters } from '../../database/counters.js';
import { joinAliases, narrowAliases } from '../../merge/aliases.js';
import { createChangeFilter, rewindBase, type Undoing } from '../../merge/base-undo.js';
import {
  changeBranch,
  readBranch,
  readBranchChange,
  readEndedBranch,
  saveBranch,
  type Branch,
} from '../../merge/branch.js';
import { LOCAL } from '../../movefile/movefile.js';
import { findCounter } from '../../snapshot/diff.js';
import { mayHaveChangedDatabase, readUndone, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import { Failure } from '../../support/errors.js';
import type { BranchPlan, Comparison } from '../plan.js';
import type { Write } from '../setting.js';
import { planBranchEnding, recordBranchChange } from './ending.js';
import { followRemoteUndo, listLocalRuns } from './unmerging.js';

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
  if (ended && !branch) {
    reopenBranch(write, ended, undone);
    return destination.isLocal && tables ? keepCounters(write, ended, tables.current) : undefined;
  }
  if (!destination.isLocal && change) followRemoteUndo(write, undone, change, rows);
  if (!destination.isLocal || !branch || !tables || !isOfBranch(undone, branch)) return;
  await keepCounters(write, branch, tables.current);
  if (!change) return;
  const { run } = journal.facts;
  const isMerged = createMergeFilter(write.project, undone);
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
      snapshots: [
        rewindBase(store.packs, branch.snapshots[0], change.snapshots, tables.target, {
          names: restored,
          isMerged,
        }),
      ],
      blocks: { ...change.blocks, ...branch.blocks },
      aliases: joinAliases(...aliases),
    },
    run.id,
  );
}

/** After a rollback or refresh that was cut, the local tables may not fit the base, so that live rows would look deleted or new. */
export function requireFinishedUndo({ history, store }: Project, branch: Branch): void {
  const [last] = listLocalRuns(history);
  if (!last || last.status === 'done' || !mayHaveChangedDatabase(last)) return;
  if (last.command.endsWith(' --refresh') && !readBranchChange(store, last.id))
    throw new Failure(`The refresh ${last.id} did not finish, so the local site may not fit the branch.`, {
      hint: 'Undo it with "wordmove rollback", and refresh again.',
    });
  const undone = history.list(LOCAL).find((run) => run.id === readUndone(last));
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

/** Tells whether a thing has been merged since a run, and not taken back. An undo may have kept it. */
function createMergeFilter({ history, store }: Project, since: Run): (table: string, id: string) => boolean {
  const later = history
    .list()
    .filter(({ startedAt, environment }) => startedAt > since.startedAt && environment !== LOCAL);
  const filters = new Map(
    later.map(({ id }) => [id, createChangeFilter(store.packs, readBranchChange(store, id)?.snapshots)]),
  );
  return (table, id) => {
    const stands = (run: Run): boolean =>
      filters.get(run.id)?.(table, id) === true &&
      !later.some((other) => readUndone(other) === run.id && stands(other));
    return later.some((run) => run.command.startsWith('merge ') && stands(run));
  };
}

/** The ids that were used since may have been merged, so a counter in its block does not go back. */
async function keepCounters({ database }: Write, { blocks }: Branch, before: Snapshot): Promise<void> {
  if (!database) return;
  const { database: connection } = database.site;
  const counters = await readCounters(connection);
  const lifts = before.tables.flatMap(({ name, definition }) => {
    const [next, [first = 1n, last = 0n]] = [
      BigInt(findCounter(definition)),
      blocks[name]?.map(BigInt) ?? [],
    ];
    return next >= first && next <= last && (counters.get(name) ?? next) < next
      ? [[name, next] as const]
      : [];
  });
  const statements = await setCounters(connection, lifts);
  if (statements.length > 0)
    await connection.execute(about('keep the counters in the reserved ids', ...statements));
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
