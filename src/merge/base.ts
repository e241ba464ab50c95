import { RangeWriter } from '../snapshot/range-writer.js';
import { Ranges } from '../snapshot/ranges.js';
import { scanRecords } from '../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { toRecord, type Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { TableModel, type Sides } from './model.js';
import { reshapeTable } from './reshape.js';
import { SideTables } from './tables.js';
import { Things, type Thing } from './things.js';
import { findFormat, mergeMembers, mergeValue } from './values.js';

/** The base, with the settled things as the local site has them. What was left out stays a change. */
export function advanceBase(
  packs: Packs,
  { base, local }: Record<'base' | 'local', Snapshot>,
  settled: readonly Thing[],
  things: Things,
): Snapshot {
  const [byTable, locals] = [groupBy(settled, ({ model }) => model.name), indexTables(local)];
  const advance = (table: TableSnapshot): TableSnapshot => {
    const [group, own] = [byTable.get(table.name), locals.get(table.name)];
    if (!group || !own) return table;
    const differences = things.tables.compare(group[0].model);
    if (
      differences.size > 2 * group.length ||
      group.some(({ isWithheld }) => isWithheld) ||
      group[0].model.shape.primaryKey.length === 0
    )
      return replaceRows(
        packs,
        table,
        group.map((thing) => [thing.base, thing.local]),
      );
    // Where most is merged, it is less work to take the rest out of the local table.
    const ids = new Set(group.map(({ id }) => id));
    const rest = [...differences].flatMap(([id, rows]): [Row[], Row[]][] =>
      ids.has(id) ? [] : [[rows.local, rows.base]],
    );
    return { ...replaceRows(packs, own, rest), definition: table.definition };
  };
  return { ...base, tables: base.tables.map(advance) };
}

/** How an undo has gone. */
export interface Undoing {
  /** Whether a local table is again exactly what it was. */
  isRestored: (table: string) => boolean;
  /** Whether the remote has kept a thing as it was. */
  isKept: (table: string, id: string) => boolean;
  isForced: boolean;
}

/** The base without its change from `before` to `after`. What later runs have put in it stays, as it does on the remote. */
export function revertBase(
  packs: Packs,
  base: Snapshot,
  [before, after]: [Snapshot, Snapshot],
  undoing: Undoing,
): Snapshot {
  const [old, left, present] = [indexTables(before), indexTables(after), indexTables(base)];
  const tables = [...new Set([...present.keys(), ...old.keys()])].flatMap((name) => {
    const [was, became, is] = [old.get(name), left.get(name), present.get(name)];
    if (undoing.isRestored(name)) return was ?? [];
    if (JSON.stringify(was) === JSON.stringify(became)) return is ?? [];
    if (!became || !is) return was ?? [];
    const start = was ?? { ...became, ranges: {} };
    const reverted = revertRows(
      packs,
      { base: reshapeTable(packs, became, is), local: reshapeTable(packs, start, is), remote: is },
      undoing,
    );
    return was || Object.keys(reverted.ranges).length > 0 ? reverted : [];
  });
  return { ...base, tables };
}

/** Takes out the first rows of each pair, which must be exactly as stored, and puts in the second. */
export function replaceRows(
  packs: Packs,
  table: TableSnapshot,
  replacements: readonly [old: Row[], fresh: Row[]][],
): TableSnapshot {
  if (replacements.length === 0) return table;
  const { shape } = new TableModel(table.definition);
  const ranges = new Ranges(shape, table.layout);
  const sort = (rows: Row[]): Map<string, Row[]> => groupBy(rows, (row) => ranges.find(toRecord(shape, row)));
  const [going, coming] = [
    sort(replacements.flatMap(([old]) => old)),
    sort(replacements.flatMap(([, fresh]) => fresh)),
  ];
  const touched = new Set([...going.keys(), ...coming.keys()]);
  const writer = new RangeWriter(packs, shape, table.layout);
  for (const range of touched) {
    const old = new Set(going.get(range)?.map((row) => toRecord(shape, row)));
    for (const record of scanRecords(packs, table, [range])) if (!old.has(record)) writer.add(record);
    for (const row of coming.get(range) ?? []) writer.add(toRecord(shape, row));
  }
  const untouched = Object.entries(table.ranges).filter(([range]) => !touched.has(range));
  return { ...table, ranges: { ...Object.fromEntries(untouched), ...writer.finish() } };
}

/** A merge in which the base is what the run made, and the local side what was before it. */
function revertRows(
  packs: Packs,
  tables: Sides<TableSnapshot>,
  { isKept, isForced }: Undoing,
): TableSnapshot {
  const model = new TableModel(tables.remote.definition);
  const index = (table: TableSnapshot): Map<string, TableSnapshot> => new Map([[model.name, table]]);
  const things = new Things(
    new SideTables(packs, {
      base: index(tables.base),
      local: index(tables.local),
      remote: index(tables.remote),
    }),
  );
  const ids = things.listChanged(model, () => false).filter((id) => !isKept(model.name, id));
  return replaceRows(
    packs,
    tables.remote,
    things.load(model, ids).map((thing) => [thing.remote, revertThing(thing, isForced)]),
  );
}

function revertThing({ model, base, local, remote }: Thing, isForced: boolean): Row[] {
  if (model.isSame(base, remote)) return local;
  const [[written], [old], [now]] = [base, local, remote];
  if (model.shape.primaryKey.length === 0 || Math.max(base.length, local.length, remote.length) > 1)
    return mergeMembers({ base, local, remote }, (row) => model.describeContent(row)).members;
  if (!written || !old || !now) return local;
  const revert = (name: string): [string, Row[string]] => {
    const values = { base: written[name], local: old[name], remote: now[name] };
    return [name, mergeValue(values, () => (isForced ? 'local' : 'remote'), findFormat(now, name)) ?? null];
  };
  return [Object.fromEntries(Object.keys(now).map(revert))];
}
