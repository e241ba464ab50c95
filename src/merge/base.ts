import { isSameShape } from '../snapshot/diff.js';
import { RangeWriter } from '../snapshot/range-writer.js';
import { Ranges } from '../snapshot/ranges.js';
import { scanRecords } from '../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { toRecord, toRow, type Row } from '../sql/records.js';
import { groupByModel } from './families.js';
import { TableModel } from './model.js';
import { reverseChange } from './reverse.js';
import { Things, type Thing } from './things.js';

/** The base, with the settled things as the local site has them. What was left out stays a change. */
export function advanceBase(
  packs: Packs,
  base: Snapshot,
  newTables: readonly TableSnapshot[],
  settled: readonly Thing[],
): Snapshot {
  const groups = [...groupByModel(settled)];
  const tables = [...base.tables, ...newTables.map((table) => ({ ...table, ranges: {} }))].map((table) => {
    const [model, things = []] = groups.find(([{ name }]) => name === table.name) ?? [];
    return model
      ? replaceRows(
          packs,
          table,
          model,
          things.map(({ base: old, local }) => [old, local]),
        )
      : table;
  });
  return { ...base, tables };
}

/** The base without its change from `before` to `after`. What later runs have put in it stays. */
export function revertBase(packs: Packs, base: Snapshot, before: Snapshot, after: Snapshot): Snapshot {
  const [old, left, present] = [indexTables(before), indexTables(after), indexTables(base)];
  const isEqual = (a?: TableSnapshot, b?: TableSnapshot): boolean => JSON.stringify(a) === JSON.stringify(b);
  const tables = [...new Set([...present.keys(), ...old.keys()])].flatMap((name) => {
    const [was, became, is] = [old.get(name), left.get(name), present.get(name)];
    if (isEqual(was, became)) return is ?? [];
    if (!was || !became || !is || isEqual(became, is)) return was ?? [];
    return isSameShape(was, became) && isSameShape(became, is) ? revertRows(packs, was, became, is) : was;
  });
  return { ...base, tables };
}

function revertRows(
  packs: Packs,
  was: TableSnapshot,
  became: TableSnapshot,
  is: TableSnapshot,
): TableSnapshot {
  const model = new TableModel(is.definition);
  const index = (table: TableSnapshot): Map<string, TableSnapshot> => new Map([[table.name, table]]);
  const things = new Things(packs, { base: index(became), local: index(was), remote: index(is) });
  const changed = things.load(
    model,
    things.listChanged(model, () => false),
  );
  return replaceRows(
    packs,
    is,
    model,
    changed.map(({ base, local, remote }) => [remote, reverseChange(model, local, base, remote)]),
  );
}

function replaceRows(
  packs: Packs,
  table: TableSnapshot,
  model: TableModel,
  replacements: readonly [old: Row[], fresh: Row[]][],
): TableSnapshot {
  const all = replacements.flat(2);
  const ids = new Set(all.map((row) => model.identify(row)));
  const ranges = new Ranges(model.shape, table.layout);
  const touched = new Set(all.map((row) => ranges.find(toRecord(model.shape, row))));
  const writer = new RangeWriter(packs, model.shape, table.layout);
  for (const record of scanRecords(packs, table, [...touched]))
    if (!ids.has(model.identify(toRow(model.shape, record)))) writer.add(record);
  for (const [, fresh] of replacements) for (const row of fresh) writer.add(toRecord(model.shape, row));
  const untouched = Object.entries(table.ranges).filter(([range]) => !touched.has(range));
  return { ...table, ranges: { ...Object.fromEntries(untouched), ...writer.finish() } };
}
