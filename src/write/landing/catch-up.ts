import { selectWrittenSince, type Moment, type TableInfo } from '../../database/catalog.js';
import { dropDoubles } from '../../snapshot/doubles.js';
import type { Trail } from '../../snapshot/history.js';
import { RangeWriter } from '../../snapshot/range-writer.js';
import { Ranges } from '../../snapshot/ranges.js';
import { readTables, type Reading, type TableSource } from '../../snapshot/reader.js';
import { scanRecords } from '../../snapshot/rows.js';
import {
  findChangedRanges,
  indexTables,
  type Snapshot,
  type TableSnapshot,
} from '../../snapshot/snapshot.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { toText } from '../../support/bytes.js';

export interface CatchUp {
  trail: Trail;
  /** The work tables that exist. Still on their way, so that our own query can travel with that one. */
  workTables: Promise<TableInfo[]>;
  /** When the backup was read. Undefined if the commit is long past, so that the live tables say nothing about it. */
  time?: Moment;
}

/** Adds to a backup what visitors wrote between its reading and the commit. */
export async function catchUp(
  reading: Reading,
  backup: Snapshot,
  { trail, workTables, time }: CatchUp,
): Promise<Snapshot> {
  const tables = indexTables(backup);
  const [present, written] = await Promise.all([workTables, time ? listWritten(reading, trail, time) : []]);
  const kept = trail.kept.flatMap(({ table: live, names, ranges }) => {
    const table = tables.get(live);
    const from = names.find((name) => present.some((other) => other.name === name));
    return from && table ? [{ table, from, ranges }] : [];
  });

  const live: TableSource[] = written.flatMap((name) => tables.get(name) ?? []).map((table) => ({ table }));
  const read = await readTables(reading, [...live, ...kept]);

  for (const [index, now] of read.entries()) {
    const replaced = trail.kept.find(({ table }) => table === now.name)?.ranges;
    const isFromNow = (range: string): boolean =>
      index < live.length ? !replaced?.includes(range) : (replaced?.includes(range) ?? true);
    const old = tables.get(now.name)!;
    const isByMd5 = replaced && !trail.format && old.layout.by === 'hash';
    tables.set(now.name, isByMd5 ? blendByMd5(old, now, replaced, reading) : blend(old, now, isFromNow));
  }
  // What the run has deleted, a visitor may have made again at once under another id.
  for (const { table, ranges } of kept) {
    const blended = tables.get(table.name)!;
    if (ranges && findChangedRanges(table.ranges, blended.ranges).length > 0)
      tables.set(table.name, dropDoubles(reading.packs, blended, ranges));
  }
  return { ...backup, tables: [...tables.values()] };
}

/** Tables that others wrote during the run, and that still hold rows which the run did not replace. */
async function listWritten({ connection }: Reading, trail: Trail, time: Moment): Promise<string[]> {
  const touched = trail.kept.map(({ table }) => table);
  const rows = await connection.queryBytes(
    [`SELECT written, 1 FROM ${quoteName(trail.witness)}`, selectWrittenSince(time)],
    'look for late writes',
  );
  const written = rows.filter(([name, isWitnessed]) => isWitnessed || !touched.includes(toText(name)));
  return [...new Set(written.map(([name]) => toText(name)))];
}

function blend(old: TableSnapshot, now: TableSnapshot, isFromNow: (range: string) => boolean): TableSnapshot {
  const entries = [
    ...Object.entries(old.ranges).filter(([range]) => !isFromNow(range)),
    ...Object.entries(now.ranges).filter(([range]) => isFromNow(range)),
  ];
  return { ...old, ranges: Object.fromEntries(entries) };
}

/** For a run of format 1 that was killed: its trail numbers the ranges otherwise than its upgraded backup. */
function blendByMd5(
  old: TableSnapshot,
  kept: TableSnapshot,
  replaced: string[],
  { packs }: Reading,
): TableSnapshot {
  const shape = readShape(old.definition);
  const [ranges, numbers] = [new Ranges(shape, old.layout, 'md5'), new Set(replaced)];
  const writer = new RangeWriter(packs, shape, old.layout);
  for (const record of scanRecords(packs, old)) if (!numbers.has(ranges.find(record))) writer.add(record);
  for (const record of scanRecords(packs, kept)) writer.add(record);
  return { ...old, ranges: writer.finish() };
}
