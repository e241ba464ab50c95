import { describeJson, markLaterKeys, spellAsKept } from '../sql/json.js';
import { encodeRecord, readShape, toRecord, toRow, type Row, type Value } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { RangeWriter } from './range-writer.js';
import { scanRecords } from './rows.js';
import { findChangedRanges, indexTables, type Snapshot, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

/**
 * `target`, with the spelling of `current` for each JSON value that differs only as MySQL rewrites it.
 * A table that has none stays the very same object.
 */
export function keepJsonSpelling(packs: Packs, current: Snapshot, target: Snapshot): Snapshot {
  const existing = indexTables(current);
  const tables = target.tables.map((table) => {
    const own = existing.get(table.name);
    const isComparable =
      own &&
      /\bjson\b/i.test(own.definition + table.definition) &&
      JSON.stringify(own.layout) === JSON.stringify(table.layout);
    return isComparable ? respell(packs, own, table) : table;
  });
  return { ...target, tables };
}

function respell(packs: Packs, own: TableSnapshot, table: TableSnapshot): TableSnapshot {
  const [ownShape, shape] = [readShape(own.definition), readShape(table.definition)];
  const findType = (name: string): string | undefined =>
    ownShape.columns.find((column) => column.name === name)?.type;
  const names = shape.columns
    .filter(({ name, type }) => [type, findType(name)].sort().join() === 'JSON,LONGTEXT')
    .map(({ name }) => name);
  if (names.length === 0) return table;
  const describe = (value: Value | undefined): Value => (value ? describeJson(value, spellAsKept) : null);
  const isKeyed = shape.primaryKey.length > 0;
  const key = isKeyed ? shape.primaryKey : shape.columns.map(({ name }) => name);
  const identify = (row: Row): string =>
    encodeRecord(key.map((name) => (names.includes(name) ? describe(row[name]) : (row[name] ?? null))));
  const changed = findChangedRanges(own.ranges, table.ranges);
  if (
    changed.length === 0 ||
    ![own, table].every(({ ranges }) => Object.values(ranges).every((one) => packs.has(one)))
  )
    return table;
  const writer = new RangeWriter(packs, shape, table.layout);
  let hasRespelled = false;
  // Without a key, a row's range depends on its spelling, so the table is read whole.
  for (const ranges of isKeyed ? changed.map((range) => [range]) : [undefined]) {
    const rows = groupBy(
      [...scanRecords(packs, own, ranges)].map((record) => toRow(ownShape, record)),
      identify,
    );
    for (const record of scanRecords(packs, table, ranges)) {
      const row = toRow(shape, record);
      const present = rows.get(identify(row))?.shift();
      for (const name of names) {
        const spelling = present?.[name];
        if (
          !spelling ||
          spelling === row[name] ||
          ![spelling, markLaterKeys(spelling)].map(describe).includes(describe(row[name]))
        )
          continue;
        row[name] = spelling;
        hasRespelled = true;
      }
      writer.add(toRecord(shape, row));
    }
  }
  const ranges = { ...(isKeyed ? table.ranges : {}), ...writer.finish() };
  return hasRespelled ? { ...table, ranges } : table;
}
