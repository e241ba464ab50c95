import { findCounter } from '../snapshot/diff.js';
import { Ranges } from '../snapshot/ranges.js';
import { scanRecords } from '../snapshot/rows.js';
import { findChangedRanges, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { encodeRecord, sliceRecord, toRecord, toRow, type Row, type RowRecord } from '../sql/records.js';
import { detach } from '../support/bytes.js';
import { addToGroup } from '../support/lists.js';
import type { Side, Sides, TableModel } from './model.js';

/** The rows of one thing that only the base has, and those that only the local site has. */
export type Difference = Record<'base' | 'local', Row[]>;

/** The stored rows of three sides. Tables go by their local name on each. */
export class SideTables {
  private readonly differences = new Map<string, Map<string, Difference>>();
  private readonly indexes = new Map<string, Map<RowRecord, string[]>>();

  constructor(
    private readonly packs: Packs,
    private readonly tables: Sides<ReadonlyMap<string, TableSnapshot>>,
  ) {}

  has(side: Side, { name }: TableModel): boolean {
    return this.tables[side].has(name);
  }

  /** The rows that are wanted. Only records that match `trace` are opened. */
  *scan(side: Side, model: TableModel, isWanted: (row: Row) => boolean, trace?: RegExp): Generator<Row> {
    for (const record of scanRecords(this.packs, this.tables[side].get(model.name)))
      if ((trace?.test(record) ?? true) && isWanted(toRow(model.shape, record)))
        yield toRow(model.shape, detach(record));
  }

  /** The records in which `column` has one of the values. They hold on to their whole range until detached. */
  *select(
    side: Side,
    model: TableModel,
    column: string,
    values: ReadonlySet<string>,
  ): Generator<RowRecord, void> {
    const index = model.shape.columns.findIndex(({ name }) => name === column);
    const wanted = new Set([...values].map((value) => encodeRecord([value])));
    for (const record of this.listAround(side, model, column, values))
      if (wanted.has(sliceRecord(record, index, index + 1))) yield record;
  }

  /** For many small lookups in one column: the first reads the whole table, and the others only their ranges. */
  *lookUp(
    side: Side,
    model: TableModel,
    column: string,
    values: readonly string[],
  ): Generator<RowRecord, void> {
    const table = this.tables[side].get(model.name);
    if (table?.layout.by === 'key' && model.shape.primaryKey[0] === column)
      return yield* this.select(side, model, column, new Set(values));
    const position = model.shape.columns.findIndex(({ name }) => name === column);
    const read = (record: RowRecord): RowRecord => sliceRecord(record, position, position + 1);
    const name = `${side} ${model.name} ${column}`;
    const index = this.indexes.get(name) ?? new Map<RowRecord, string[]>();
    for (const range of this.indexes.has(name) ? [] : Object.keys(table?.ranges ?? {}))
      for (const value of new Set([...scanRecords(this.packs, table, [range])].map(read)))
        addToGroup(index, detach(value), range);
    this.indexes.set(name, index);
    const wanted = new Set(values.map((value) => encodeRecord([value])));
    const ranges = new Set([...wanted].flatMap((value) => index.get(value) ?? []));
    for (const record of scanRecords(this.packs, table, [...ranges]))
      if (wanted.has(read(record))) yield record;
  }

  /** The same as `select`, among others: those of the same ranges if `column` leads the key, and else all. */
  listAround(side: Side, model: TableModel, column: string, values: Iterable<string>): Iterable<RowRecord> {
    const table = this.tables[side].get(model.name);
    if (table?.layout.by !== 'key' || model.shape.primaryKey[0] !== column)
      return scanRecords(this.packs, table);
    const ranges = new Ranges(model.shape, table.layout);
    const wanted = [...values].map((value) => ranges.find(toRecord(model.shape, { [column]: value })));
    return scanRecords(this.packs, table, [...new Set(wanted)]);
  }

  /** Whether a table has handed out an id locally since the branch began, also to a row that is gone again. */
  hasCounted(pattern: RegExp): boolean {
    return [...this.tables.local].some(
      ([name, { definition }]) =>
        pattern.test(name) &&
        findCounter(definition) !== findCounter(this.tables.base.get(name)?.definition ?? definition),
    );
  }

  /** By the id of each thing that differs. */
  compare(model: TableModel): ReadonlyMap<string, Difference> {
    const known = this.differences.get(model.name);
    if (known) return known;
    const differences = new Map<string, Difference>();
    for (const [slice, surplus] of this.listSurplus(model.name)) {
      const record = detach(slice);
      const id = model.identifyRecord(record);
      const difference = differences.get(id) ?? { base: NO_ROWS, local: NO_ROWS };
      const side = surplus > 0 ? 'base' : 'local';
      for (let copy = 0; copy < Math.abs(surplus); copy++)
        difference[side] = append(difference[side], toRow(model.shape, record));
      differences.set(id, difference);
    }
    this.differences.set(model.name, differences);
    return differences;
  }

  /** Each record that differs, with how many more of it the base has. */
  *listSurplus(name: string): Generator<[RowRecord, number]> {
    const [base, local] = [this.tables.base.get(name), this.tables.local.get(name)];
    const isAligned = JSON.stringify(base?.layout) === JSON.stringify(local?.layout) || !base || !local;
    const changed = findChangedRanges(base?.ranges ?? {}, local?.ranges ?? {});
    for (const ranges of isAligned ? changed.map((range) => [range]) : [undefined]) {
      const [old, fresh] = [
        [...scanRecords(this.packs, base, ranges)],
        [...scanRecords(this.packs, local, ranges)],
      ];
      const balance = new Map<RowRecord, number>();
      const weigh = (record: RowRecord | undefined, step: number): unknown =>
        record !== undefined && balance.set(record, (balance.get(record) ?? 0) + step);
      // Most rows stand where they stood, and comparing them is cheaper than hashing them.
      for (let index = 0; index < Math.max(old.length, fresh.length); index++) {
        if (old[index] === fresh[index]) continue;
        weigh(old[index], 1);
        weigh(fresh[index], -1);
      }
      for (const entry of balance) if (entry[1] !== 0) yield entry;
    }
  }
}

/** Shared by all that have none, and never added to. */
export const NO_ROWS: Row[] = [];

/** An array that has been pushed to keeps room for 16 more, and nearly all of these hold one row. */
export const append = (rows: Row[], row: Row): Row[] => (rows.length === 0 ? [row] : (rows.push(row), rows));
