import { readShape, type Row, type RowRecord } from '../sql/records.js';
import type { Bytes } from '../support/bytes.js';
import { groupBy, type NonEmpty } from '../support/lists.js';
import { readRange } from './range-writer.js';
import type { TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

/** The rows of a table that have the values of `match`, and what they are to become. With no `after`, they only have to be as they were. */
export interface RowChange {
  table: string;
  match: Row;
  before: Row[];
  after?: Row[];
  /** As the site's editors know it. */
  subject?: string;
  /** The local table and the id of the thing that was merged. */
  origin?: [table: string, id: string];
  /** The uploads that these rows name. */
  files?: string[];
  /** `after` has some of the destination's own changes. */
  isMixed?: boolean;
  /** It follows from the other changes, so it is neither shown nor taken back. */
  isDerived?: boolean;
}

/** Changes to single rows of a live database. */
export interface RowPlan {
  changes: RowChange[];
  /** The CREATE statements of tables to make first. */
  creates: Bytes[];
  /** Tables that the changes leave empty, to drop if they still are. */
  drops: string[];
  /** Statements to run last, in the same transaction. */
  recounts: Bytes[];
}

export function* scanRecords(
  packs: Packs,
  table: TableSnapshot | undefined,
  ranges = Object.keys(table?.ranges ?? {}),
): Generator<RowRecord> {
  for (const range of ranges) for (const records of readRange(packs, table?.ranges[range])) yield* records;
}

/** Those that are somebody's work. */
export const listEdits = (changes: readonly RowChange[]): (RowChange & { after: Row[] })[] =>
  changes.filter(
    (change): change is RowChange & { after: Row[] } => change.after !== undefined && !change.isDerived,
  );

export function listWrittenTables({ changes, creates, drops }: RowPlan): string[] {
  const changed = listEdits(changes).map(({ table }) => table);
  return [...new Set([...changed, ...creates.map((definition) => readShape(definition).name), ...drops])];
}

/** Those of one table that match by the same columns, and so can share a statement or a scan. */
export const groupByMatch = <Change extends RowChange>(
  changes: readonly Change[],
): Iterable<NonEmpty<Change>> =>
  groupBy(changes, ({ table, match }) => `${table} ${Object.keys(match).join()}`).values();
