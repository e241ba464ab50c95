import { hash } from 'node:crypto';
import { decodeRecord, encodeRecord, readShape, toRow, type RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import { toBuffer } from '../support/bytes.js';
import { pace } from '../support/pace.js';
import {
  countLosses,
  createValuableReader,
  holdsValuables,
  isSameThing,
  type Loss,
} from '../wordpress/losses.js';
import { isSameShape, type Delta, type TableChange } from './diff.js';
import { RangeWriter, readRange } from './range-writer.js';
import { findKeyIndexes } from './ranges.js';
import { pickRanges } from './replay.js';
import { countTableRows, findChangedRanges, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

interface TablePreview {
  name: string;
  add: number;
  change: number;
  lose: number;
  structure: 'same' | 'new' | 'changed' | 'dropped';
}

export interface DeltaPreview {
  tables: TablePreview[];
  /** How many orders, users, comments and so on only the destination has. */
  lost: Record<string, number>;
}

interface Comparing {
  signal: AbortSignal;
  /** A guid then does not say which site made a post. */
  rewritesGuids: boolean;
}

export async function previewDelta(
  packs: Packs,
  delta: Pick<Delta, 'tables'>,
  comparing: Comparing,
): Promise<{ preview: DeltaPreview; losses: Loss[] }> {
  const losses: Loss[] = [];
  const tables: TablePreview[] = [];
  for (const change of delta.tables) {
    const { name, before, after } = change;
    const structure = !before ? 'new' : !after ? 'dropped' : change.ranges ? 'same' : 'changed';
    const preview: TablePreview = {
      name,
      add: before || !after ? 0 : countTableRows(after),
      change: 0,
      lose: 0,
      structure,
    };
    if (before) await countRowChanges(packs, before, after, preview, losses, comparing);
    if (structure !== 'same' || preview.add + preview.change + preview.lose > 0) tables.push(preview);
  }
  return { preview: { tables, lost: countLosses(losses) }, losses };
}

/** Reads only the ranges in which something can be lost. */
export async function findLosses(
  packs: Packs,
  changes: readonly TableChange[],
  comparing: Comparing,
): Promise<Loss[]> {
  const tables = changes.flatMap(({ name, before, after }) => {
    if (!before || !holdsValuables(name)) return [];
    const isAlike = after && isSameShape(before, after);
    return [{ name, before, after: isAlike ? pickRanges(after, Object.keys(before.ranges)) : after }];
  });
  return (await previewDelta(packs, { tables }, comparing)).losses;
}

async function countRowChanges(
  packs: Packs,
  before: TableSnapshot,
  after: TableSnapshot | undefined,
  preview: TablePreview,
  losses: Loss[],
  { signal, rewritesGuids }: Comparing,
): Promise<void> {
  const shape = readShape(before.definition);
  const afterRanges = after ? await conformTo(packs, after, before, signal) : {};
  const keyOf = createKeyReader(shape);
  const identify = createValuableReader(shape.name);
  for await (const range of pace(findChangedRanges(before.ranges, afterRanges), signal)) {
    const arriving = new Map<string, { digest: string; thing?: Loss }[]>();
    for (const records of readRange(packs, afterRanges[range])) {
      for (const record of records) {
        const twins = arriving.get(keyOf(record)) ?? [];
        twins.push({ digest: digest(record), thing: identify?.(toRow(shape, record)) });
        arriving.set(keyOf(record), twins);
        preview.add++;
      }
    }
    for (const records of readRange(packs, before.ranges[range])) {
      for (const record of records) {
        const successor = arriving.get(keyOf(record))?.pop();
        if (successor) preview.add--;
        if (successor?.digest === digest(record)) continue;
        preview[successor ? 'change' : 'lose']++;
        // Both sides may have given one id to different things.
        const thing = identify?.(toRow(shape, record));
        if (thing && !isSameThing(thing, successor?.thing, rewritesGuids)) losses.push(thing);
      }
    }
  }
}

/** The ranges that `table` would have with the columns and layout of `model`. */
async function conformTo(
  packs: Packs,
  table: TableSnapshot,
  model: TableSnapshot,
  signal: AbortSignal,
): Promise<TableSnapshot['ranges']> {
  const [own, wanted] = [table, model].map(({ definition }) => readShape(definition)) as [Table, Table];
  const describe = ({ columns, primaryKey }: Table, { layout }: TableSnapshot): string =>
    JSON.stringify([columns.map(({ name }) => name), primaryKey, layout]);
  if (describe(own, table) === describe(wanted, model)) return table.ranges;
  const positions = wanted.columns.map(({ name }) => own.columns.findIndex((column) => column.name === name));
  const writer = new RangeWriter(packs, wanted, model.layout);
  for await (const checksum of pace(Object.values(table.ranges), signal)) {
    for (const records of readRange(packs, checksum)) {
      for (const values of records.map((record) => decodeRecord(record)))
        writer.add(encodeRecord(positions.map((position) => values[position] ?? null)));
    }
  }
  return writer.finish();
}

function createKeyReader(shape: Table): (record: RowRecord) => string {
  const indexes = findKeyIndexes(shape);
  if (indexes.length === shape.columns.length) return digest;
  const needed = Math.max(...indexes) + 1;
  return (record) => {
    const values = decodeRecord(record, needed);
    return encodeRecord(indexes.map((index) => values[index] ?? null));
  };
}

const digest = (record: RowRecord): string => hash('sha1', toBuffer(record), 'base64');
