import {
  decodeRecord,
  encodeRecord,
  holdsBytes,
  readShape,
  type RowRecord,
  type Value,
} from '../sql/records.js';
import { isSameShape } from './diff.js';
import { RangeWriter } from './range-writer.js';
import { findKeyIndexes } from './ranges.js';
import { scanRecords } from './rows.js';
import { findChangedRanges, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

/** For a backup whose binary values have a ? for some bytes: takes each from the live row, where that fits the rest of it. */
export function mendFromLive(
  backup: TableSnapshot,
  live: TableSnapshot | undefined,
  packs: Packs,
): TableSnapshot {
  if (!live || !isSameShape(backup, live)) return backup;
  const shape = readShape(backup.definition);
  const keyIndexes = findKeyIndexes(shape);
  const isBytes = shape.columns.map(holdsBytes);
  // The key itself may be damaged.
  const identify = (values: Value[]): RowRecord =>
    encodeRecord(keyIndexes.map((index) => (isBytes[index] ? blur(values[index]) : (values[index] ?? null))));
  const changed = findChangedRanges(backup.ranges, live.ranges);
  // A mended key can move its row to another hashed range.
  const groups =
    backup.layout.by === 'key'
      ? changed.map((range) => [range])
      : [Object.keys({ ...backup.ranges, ...live.ranges })];

  const writer = new RangeWriter(packs, shape, backup.layout);
  for (const ranges of groups) {
    const candidates = new Map<RowRecord, Value[] | undefined>();
    for (const record of scanRecords(packs, live, ranges)) {
      const values = decodeRecord(record);
      candidates.set(identify(values), candidates.has(identify(values)) ? undefined : values);
    }
    for (const record of scanRecords(packs, backup, ranges)) {
      const values = decodeRecord(record);
      const present = candidates.get(identify(values)) ?? [];
      const mend = (value: Value, index: number): Value => {
        const now = present[index];
        return now && isBytes[index] && value?.includes('?') && blur(value) === blur(now) ? now : value;
      };
      writer.add(encodeRecord(values.map(mend)));
    }
  }
  const redone = new Set(groups.flat());
  const untouched = Object.entries(backup.ranges).filter(([range]) => !redone.has(range));
  return { ...backup, ranges: { ...Object.fromEntries(untouched), ...writer.finish() } };
}

const blur = (value: Value | undefined): Value => value?.replace(/[\x80-\xff]/g, '?') ?? null;
