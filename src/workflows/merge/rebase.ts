import { replaceRows } from '../../merge/base.js';
import type { Branch } from '../../merge/branch.js';
import { SAME_SITE } from '../../merge/crossing.js';
import { findClaims } from '../../merge/holding.js';
import { mergeThings, type MergeResult } from '../../merge/merge.js';
import { modelTables, TableModel, type Side, type Sides } from '../../merge/model.js';
import { createNoiseFilter, type NoiseFilter } from '../../merge/noise.js';
import { Presumptions } from '../../merge/presumptions.js';
import { addRepairs } from '../../merge/repairs.js';
import { SideTables } from '../../merge/tables.js';
import { Things } from '../../merge/things.js';
import { pairTwins } from '../../merge/twins.js';
import { findSharedFiles } from '../../merge/uploads.js';
import { listWork } from '../../merge/work.js';
import { findCounter } from '../../snapshot/diff.js';
import { scanRecords, type RowChange } from '../../snapshot/rows.js';
import {
  hasOtherRows,
  indexTables,
  overlaySnapshot,
  sortRanges,
  type Snapshot,
  type TableSnapshot,
} from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { toRow, type Row } from '../../sql/records.js';
import type { Bytes } from '../../support/bytes.js';
import { groupBy } from '../../support/lists.js';
import type { Resolver } from './resolver.js';
import {
  alterBase,
  findMismatch,
  outline,
  refuseStructures,
  type Mismatch,
  type TableSides,
} from './structures.js';

export interface Rebased {
  /** The local tables that change. */
  target: Snapshot;
  base: Snapshot;
  /** Statements for the local site, once it has them. */
  repairs: Bytes[];
  leftOut: MergeResult['leftOut'];
  detached: string[];
  /** The tables that had handed out no id locally. */
  uncounted: string[];
  /** What a merge would have held back, and the remote has changed too. */
  gaveWay: string[];
  /** The same, where the local value stays. */
  disputed: string[];
  /** Whether none of the local work has given way. */
  keptWork: boolean;
}

type SharedTable = TableSides & { remote: TableSnapshot };

interface Rebasing {
  branch: Branch;
  resolver: Resolver;
  packs: Packs;
  prefixes: (string | undefined)[];
  /** With what the movefile adds. */
  ignores: NoiseFilter;
}

/** Merges the local work onto the remote's database, which a pull has put in the local site's terms. */
export async function rebase(sides: Sides<Snapshot>, rebasing: Rebasing): Promise<Rebased> {
  const { branch, resolver, packs, ignores, prefixes } = rebasing;
  const { shared, taken } = sortTables(sides, rebasing);
  const index = (side: Side): Map<string, TableSnapshot> =>
    indexTables({ tables: shared.flatMap((table) => table[side] ?? []), programs: [] });
  const tables = new SideTables(packs, {
    base: index('base'),
    local: index('local'),
    remote: index('remote'),
  });
  const models = modelTables(shared.map(({ local }) => local));
  const things = new Things(
    tables,
    { ...SAME_SITE, isReserved: () => false },
    pairTwins(models, tables, branch.aliases),
  );
  // What is never merged is still the local site's own, and so is its login.
  const usual = createNoiseFilter({}, prefixes);
  const isNoise: NoiseFilter['isNoise'] = (model, row) =>
    usual.isNoise(model, row) && row.meta_key !== 'session_tokens';
  const work = listWork(models.values(), things, { ...usual, isNoise });
  const takenFiles = findSharedFiles(work, things);
  const presumptions = new Presumptions(findClaims(work, things), things, ignores);
  const resolve = (): Promise<MergeResult> =>
    resolver.resolve(
      (verdicts) => mergeThings(work, { things, verdicts, isNoise, takenFiles, detaches: true }),
      (question) => presumptions.settle(question),
    );
  let result = await resolve();
  if (presumptions.giveUpStock()) result = await resolve();

  const theirs = shared.map(({ local, remote }) => ({ ...remote, definition: local.definition }));
  const { changes, recounts } = addRepairs(result.changes, { tables: theirs, programs: [] }, packs);
  const byTable = groupBy(
    changes.filter(({ after }) => after),
    ({ table }) => table,
  );
  const oldBases = indexTables(sides.base);
  return {
    target: {
      tables: [...theirs.map((table) => applyChanges(packs, table, byTable.get(table.name) ?? [])), ...taken],
      programs: [],
    },
    base: overlaySnapshot(sides.base, {
      tables: [
        ...theirs.map((table) =>
          keepDefinition(
            replaceRows(packs, table, presumptions.listDisputed(table.name)),
            oldBases.get(table.name),
          ),
        ),
        ...taken,
      ],
      programs: [],
    }),
    repairs: recounts,
    leftOut: result.leftOut,
    detached: result.detached,
    uncounted: shared.flatMap(({ base, local }) =>
      base && findCounter(base.definition) === findCounter(local.definition) ? [local.name] : [],
    ),
    gaveWay: [...presumptions.gaveWay],
    disputed: [...presumptions.disputed.values()],
    keptWork: result.kept.size === 0 && resolver.resolved.every(({ kept }) => kept === 'local'),
  };
}

/** A change of a key that only the local site has made must still show against the base. */
const keepDefinition = (table: TableSnapshot, old: TableSnapshot | undefined): TableSnapshot =>
  old && outline(old) === outline(table) ? { ...table, definition: old.definition } : table;

/** `shared` tables are merged row by row. Those that are `taken` come as the remote has them. All others stay. */
function sortTables(
  sides: Sides<Snapshot>,
  { branch, packs, ignores }: Rebasing,
): { shared: SharedTable[]; taken: TableSnapshot[] } {
  const [bases, locals] = [indexTables(sides.base), indexTables(sides.local)];
  const shared: SharedTable[] = [];
  const taken: TableSnapshot[] = [];
  const mismatches = new Map<string, Mismatch>();
  for (const remote of sides.remote.tables) {
    const [base, local] = [bases.get(remote.name), locals.get(remote.name)];
    if (!local && !base) taken.push(remote);
    if (!local || ignores.isNoiseTable(remote.name)) continue;
    const mismatch = outline(remote) === outline(local) ? undefined : findMismatch({ base, local, remote });
    if (!mismatch) shared.push({ base: alterBase(packs, { base, local, remote }), local, remote });
    else if (mismatch === 'theirs' && base && !hasOtherRows(base, local)) taken.push(remote);
    else if (mismatch !== 'ours' || !base || hasOtherRows(base, remote))
      mismatches.set(remote.name, mismatch);
  }
  const remotes = indexTables(sides.remote);
  for (const local of sides.local.tables.filter(({ name }) => !remotes.has(name)))
    if (findMismatch({ base: bases.get(local.name), local }) === 'subsite')
      mismatches.set(local.name, 'subsite');
  refuseStructures(mismatches, branch.environment);
  return { shared, taken };
}

/** No server is there to number the new meta rows, so they get the numbers above all others. */
function applyChanges(packs: Packs, table: TableSnapshot, changes: readonly RowChange[]): TableSnapshot {
  const { shape, surrogate } = new TableModel(table.definition);
  if (!surrogate || changes.length === 0)
    return replaceRows(
      packs,
      table,
      changes.map(({ before, after = [] }) => [before, after]),
    );
  const ranges = table.layout.by === 'key' ? sortRanges(Object.keys(table.ranges)).slice(-1) : undefined;
  let highest = 0n;
  for (const record of scanRecords(packs, table, ranges)) {
    const id = BigInt(toRow(shape, record)[surrogate] ?? 0);
    if (id > highest) highest = id;
  }
  const number = (row: Row): Row =>
    row[surrogate] === null ? { ...row, [surrogate]: String(++highest) } : row;
  return replaceRows(
    packs,
    table,
    changes.map(({ before, after = [] }) => [before, after.map(number)]),
  );
}
