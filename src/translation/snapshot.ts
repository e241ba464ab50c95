import { formatProgram, toStatement } from '../database/dump-parts.js';
import { isSameShape } from '../snapshot/diff.js';
import type { Translated } from '../snapshot/memory.js';
import { Recorder } from '../snapshot/recorder.js';
import { pickRanges, replayRows } from '../snapshot/replay.js';
import { findChangedRanges, indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { pace } from '../support/pace.js';
import type { Translation } from './translation.js';

export function describeTranslation(
  source: Snapshot,
  target: Snapshot,
  translation: Translation,
): Translated {
  return {
    snapshots: [source, target],
    keys: Object.fromEntries(source.tables.map(({ name }) => [name, translation.findKey(name)])),
  };
}

/** Puts a snapshot through the very code that a full move's dump goes through. */
export async function translateSnapshot(
  packs: Packs,
  source: Snapshot,
  translation: Translation,
  earlier: Translated | undefined,
  signal: AbortSignal,
): Promise<Snapshot> {
  const [earlierSources, earlierTargets] = [
    indexTables(earlier?.snapshots[0]),
    indexTables(earlier?.snapshots[1]),
  ];
  const layouts = new Map(source.tables.map(({ name, layout }) => [translation.renameTable(name), layout]));
  const recorder = new Recorder(packs, ({ name }) => layouts.get(name)!);
  const reused = new Map<string, TableSnapshot['ranges']>();
  const pass = (part: DumpPart): void =>
    translation.apply(part).forEach((translated) => recorder.add(translated));

  for (const table of source.tables) {
    const name = translation.renameTable(table.name);
    const isComparable = earlier?.keys[table.name] === translation.findKey(table.name);
    const kept = isComparable
      ? findReusable(
          table,
          earlierSources.get(table.name),
          earlierTargets.get(name),
          translation.isRowByRow(table.name),
          packs,
        )
      : undefined;
    reused.set(name, kept?.ranges ?? {});
    pass(toStatement(table.definition));
    if (kept?.remaining.length === 0) translation.noteUnchanged(table.name);
    for await (const rows of pace(
      replayRows(packs, kept ? pickRanges(table, kept.remaining) : table),
      signal,
    ))
      pass(rows);
  }
  source.programs.flatMap(formatProgram).forEach(pass);
  translation.finish().forEach((part) => recorder.add(part));
  const target = recorder.finish();
  return {
    ...target,
    tables: target.tables.map((table) => ({
      ...table,
      ranges: { ...reused.get(table.name), ...table.ranges },
    })),
  };
}

function findReusable(
  table: TableSnapshot,
  source: TableSnapshot | undefined,
  target: TableSnapshot | undefined,
  isRowByRow: boolean,
  packs: Packs,
): { ranges: TableSnapshot['ranges']; remaining: string[] } | undefined {
  if (
    !source ||
    !target ||
    !isSameShape(table, source) ||
    JSON.stringify(table.layout) !== JSON.stringify(target.layout)
  )
    return undefined;
  const lost = Object.entries(target.ranges).flatMap(([range, checksum]) =>
    packs.has(checksum) ? [] : [range],
  );
  const changed = new Set([...findChangedRanges(source.ranges, table.ranges), ...lost]);
  // Rewriting a text key can move its row to another range.
  if (changed.size > 0 && (table.layout.by === 'hash' || !isRowByRow)) return undefined;
  return {
    ranges: Object.fromEntries(Object.entries(target.ranges).filter(([range]) => !changed.has(range))),
    remaining: [...changed],
  };
}
