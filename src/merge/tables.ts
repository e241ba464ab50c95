import { Ranges } from '../snapshot/ranges.js';
import { scanRecords } from '../snapshot/rows.js';
import { findChangedRanges, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { decodeRecord, isInteger, toRecord, toRow, type Row, type RowRecord } from '../sql/records.js';
import { detach } from '../support/bytes.js';
import { SIDES, type Side, type Sides, type TableModel } from './model.js';

/** The stored rows of three sides. Tables go by their local name on each. */
export class SideTables {
  constructor(
    private readonly packs: Packs,
    private readonly tables: Sides<ReadonlyMap<string, TableSnapshot>>,
  ) {}

  /** The rows that are wanted. Only records that match `trace` are opened. */
  *scan(side: Side, model: TableModel, isWanted: (row: Row) => boolean, trace?: RegExp): Generator<Row> {
    for (const record of scanRecords(this.packs, this.tables[side].get(model.name)))
      if ((trace?.test(record) ?? true) && isWanted(toRow(model.shape, record)))
        yield toRow(model.shape, detach(record));
  }

  /** The records in which `column` has one of the values. They hold on to their whole range until detached. */
  *select(side: Side, model: TableModel, column: string, values: ReadonlySet<string>): Generator<RowRecord> {
    const table = this.tables[side].get(model.name);
    const index = model.shape.columns.findIndex(({ name }) => name === column);
    if (!table || values.size === 0) return;
    const ranges = new Ranges(model.shape, table.layout);
    const isRanged = table.layout.by === 'key' && model.shape.primaryKey[0] === column;
    const wanted = new Set(
      [...(isRanged ? values : [])].map((value) => ranges.find(toRecord(model.shape, { [column]: value }))),
    );
    for (const record of scanRecords(this.packs, table, isRanged ? [...wanted] : undefined))
      if (values.has(decodeRecord(record, index + 1)[index] ?? '')) yield record;
  }

  list(side: Side, model: TableModel): Iterable<RowRecord> {
    return scanRecords(this.packs, this.tables[side].get(model.name));
  }

  /** The rows that the base has and the local site has not, or the reverse. They hold on to their whole range. */
  *listDiffering(model: TableModel): Generator<Row> {
    const [base, local] = SIDES.map((side) => this.tables[side].get(model.name));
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
      for (const [record, surplus] of balance) if (surplus !== 0) yield toRow(model.shape, record);
    }
  }
}

/** The column by which a table's things can be picked out without reading their whole key. */
export const findLeadingId = ({ shape, identity }: TableModel): string | undefined =>
  shape.columns.find((column) => column.name === identity[0] && isInteger(column))?.name;
