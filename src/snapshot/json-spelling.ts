import { describeJson, spellAsKept } from '../sql/json.js';
import { encodeRecord, readShape, toRecord, toRow, type Row, type Value } from '../sql/records.js';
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
  // Without a key, a row's range depends on its spelling.
  if (
    names.length === 0 ||
    (shape.primaryKey.length === 0 && table.layout.by === 'hash' && table.layout.ranges > 1)
  )
    return table;
  const describe = (value: Value | undefined): Value => (value ? describeJson(value, spellAsKept) : null);
  const key = shape.primaryKey.length > 0 ? shape.primaryKey : shape.columns.map(({ name }) => name);
  const identify = (row: Row): string =>
    encodeRecord(key.map((name) => (names.includes(name) ? describe(row[name]) : (row[name] ?? null))));
  const changed = findChangedRanges(own.ranges, table.ranges).filter((range) =>
    [own, table].every(({ ranges: { [range]: checksum } }) => checksum && packs.has(checksum)),
  );
  const writer = new RangeWriter(packs, shape, table.layout);
  let hasRespelled = false;
  for (const range of changed) {
    const rows = new Map(
      [...scanRecords(packs, own, [range])]
        .map((record) => toRow(ownShape, record))
        .map((row) => [identify(row), row]),
    );
    for (const record of scanRecords(packs, table, [range])) {
      const row = toRow(shape, record);
      const present = rows.get(identify(row));
      for (const name of names) {
        const spelling = present?.[name];
        if (!spelling || spelling === row[name] || describe(spelling) !== describe(row[name])) continue;
        row[name] = spelling;
        hasRespelled = true;
      }
      writer.add(toRecord(shape, row));
    }
  }
  const ranges = { ...table.ranges, ...writer.finish() };
  return hasRespelled ? { ...table, ranges } : table;
}
