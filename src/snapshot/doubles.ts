import { encodeRecord, readShape, toRow, type RowRecord } from '../sql/records.js';
import { requireDefinition } from '../sql/statement.js';
import { parseKeys } from '../sql/table.js';
import { detach } from '../support/bytes.js';
import { RangeWriter } from './range-writer.js';
import { scanRecords } from './rows.js';
import { sortRanges, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

/**
 * A table whose ranges are from different moments can hold one unique value twice, as a transient that was made again
 * does, and then cannot be loaded. This keeps the first row with each value in the `preferred` ranges, and no other.
 */
export function dropDoubles(
  packs: Packs,
  table: TableSnapshot,
  preferred: readonly string[] = Object.keys(table.ranges),
): TableSnapshot {
  const { unique } = parseKeys(requireDefinition(table.definition));
  if (unique.length === 0 || preferred.length === 0) return table;
  const shape = readShape(table.definition);
  const [first, seen] = [new Set(preferred), new Set<string>()];
  const isDouble = (record: RowRecord, range: string): boolean => {
    const row = toRow(shape, record);
    const values = unique.flatMap((names, index) =>
      names.some((name) => row[name] == null)
        ? []
        : [index + ' ' + encodeRecord(names.map((name) => row[name] ?? null))],
    );
    if (values.some((value) => seen.has(value))) return true;
    if (first.has(range)) for (const value of values) seen.add(detach(value));
    return false;
  };
  const ranges = { ...table.ranges };
  const writer = new RangeWriter(packs, shape, table.layout);
  for (const range of new Set([...sortRanges([...first]), ...Object.keys(table.ranges)])) {
    const records = [...scanRecords(packs, table, [range])];
    const kept = records.filter((record) => !isDouble(record, range));
    if (kept.length === records.length) continue;
    delete ranges[range];
    for (const record of kept) writer.add(record);
  }
  return { ...table, ranges: { ...ranges, ...writer.finish() } };
}
