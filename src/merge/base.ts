import { RangeWriter } from '../snapshot/range-writer.js';
import { Ranges } from '../snapshot/ranges.js';
import { scanRecords } from '../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { toRecord, type Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { TableModel } from './model.js';
import type { Thing, Things } from './things.js';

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
