import { hash } from 'node:crypto';
import { quoteName } from '../sql/quote.js';
import { decodeRecord, encodeRecord, isInteger, selectRecord, type RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import type { RangeLayout } from './snapshot.js';

/** Where the key's columns are among the table's. A table with no key is keyed by the whole row. */
export function findKeyIndexes({ columns, primaryKey }: Table): number[] {
  const indexes = primaryKey.map((name) =>
    columns.findIndex((column) => column.name.toLowerCase() === name.toLowerCase()),
  );
  return indexes.length > 0 && !indexes.includes(-1) ? indexes : columns.map((_, index) => index);
}

/** The column that ranges can run along, if there is one. */
export function findRangeColumn(shape: Table): string | undefined {
  const [column] = findKeyIndexes(shape).map((index) => shape.columns[index]);
  return column && isInteger(column) && column.name.toLowerCase() === shape.primaryKey[0]?.toLowerCase()
    ? column.name
    : undefined;
}

/** A table's ranges, worked out alike here and in SQL. */
export class Ranges {
  private readonly keyIndexes: number[];
  private readonly valuesNeeded: number;

  constructor(
    private readonly shape: Table,
    private readonly layout: RangeLayout,
    /** Format 1 divided by MD5. */
    private readonly algorithm: 'sha256' | 'md5' = 'sha256',
  ) {
    this.keyIndexes = findKeyIndexes(shape);
    this.valuesNeeded =
      Math.max(...(layout.by === 'key' ? this.keyIndexes.slice(0, 1) : this.keyIndexes)) + 1;
  }

  find(record: RowRecord | Buffer): string {
    const { layout, keyIndexes } = this;
    if (layout.by === 'hash' && layout.ranges === 1) return '0';
    if (layout.by === 'key' && keyIndexes[0] === 0) {
      const id = readLeadingId(record);
      if (id !== undefined) return String(Math.trunc(id / layout.width));
    }
    const values = decodeRecord(record.toString('latin1'), this.valuesNeeded);
    if (layout.by === 'hash') {
      const digest = hash(
        this.algorithm,
        toBuffer(encodeRecord(keyIndexes.map((index) => values[index] ?? null))),
      );
      return String(Number.parseInt(digest.slice(0, 4), 16) % layout.ranges);
    }
    const key = values[keyIndexes[0]!] ?? '0';
    const isHuge = key.length > 15 && /^-?\d+$/.test(key);
    return String(isHuge ? BigInt(key) / BigInt(layout.width) : Math.trunc(Number(key) / layout.width) || 0);
  }

  /** A row's range, in SQL. */
  select(): Bytes {
    const { layout, shape } = this;
    if (layout.by === 'key') return `${this.quoteRangeColumn()} DIV ${BigInt(layout.width)}`;
    const key = selectRecord(this.keyIndexes.map((index) => shape.columns[index]!));
    return `CAST(CONV(LEFT(SHA2(${key},256),4),16,10) AS UNSIGNED) % ${layout.ranges}`;
  }

  /** A condition for the rows of these ranges, which are in order. */
  where(ranges: readonly string[]): Bytes {
    const { layout } = this;
    const numbers = ranges.map(BigInt);
    if (numbers.length === 0) return 'FALSE';
    if (layout.by === 'hash') return `${this.select()} IN (${numbers.join(',')})`;
    const width = BigInt(layout.width);
    const runs: [bigint, bigint][] = [];
    for (const number of numbers) {
      const run = runs.at(-1);
      if (run?.[1] === number - 1n) run[1] = number;
      else runs.push([number, number]);
    }
    // DIV rounds toward zero, so range 0 reaches both ways.
    const toCondition = ([first, last]: [bigint, bigint]): Bytes =>
      `${this.quoteRangeColumn()} BETWEEN ${first > 0n ? first * width : (first - 1n) * width + 1n} AND ${last < 0n ? last * width : (last + 1n) * width - 1n}`;
    return `(${runs.map(toCondition).join(' OR ')})`;
  }

  /** A layout by key is only given to a table that has such a column. */
  private quoteRangeColumn(): Bytes {
    return quoteName(findRangeColumn(this.shape)!);
  }
}

/** A shortcut for the commonest record, whose first value is a number of up to nine digits. */
function readLeadingId(record: RowRecord | Buffer): number | undefined {
  const readDigit = (at: number): number =>
    (typeof record === 'string' ? record.charCodeAt(at) : record[at]!) - 48;
  const isDigit = (digit: number): boolean => digit >= 0 && digit <= 9;
  const length = readDigit(0);
  if (!isDigit(length) || isDigit(readDigit(1))) return undefined;
  let id = 0;
  for (let at = 2; at < 2 + length; at++) {
    if (!isDigit(readDigit(at))) return undefined;
    id = id * 10 + readDigit(at);
  }
  return id;
}
