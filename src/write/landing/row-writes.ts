import type { RowChange } from '../../snapshot/rows.js';
import { mayNeedLenience, needsLenience } from '../../sql/lenience.js';
import { quoteName } from '../../sql/quote.js';
import { formatValue, isInteger, pickRecord, type Row } from '../../sql/records.js';
import type { Column, Table } from '../../sql/table.js';
import type { Bytes } from '../../support/bytes.js';
import { groupBy, subtract } from '../../support/lists.js';
import { matchRows, splitIntoStatements } from './row-checks.js';
import { setRowMode } from './row-loader.js';

/** A row, and the columns of it that are written. */
interface Writing {
  row: Row;
  columns: Column[];
  old?: Row;
}

/** The statements that make one table's changes, many rows to each. */
export class RowWrites {
  private readonly deleted: Row[] = [];
  private updated: Writing[] = [];
  private readonly inserted: Writing[] = [];
  private readonly name: Bytes;
  private readonly key: Column[];
  /** Set if one integer is the key. Without that, rows are updated and deleted one by one. */
  private readonly id?: Column;

  constructor(
    readonly shape: Table,
    private readonly unique: readonly string[][],
    changes: readonly RowChange[],
  ) {
    const { columns, primaryKey } = shape;
    this.name = quoteName(shape.name);
    this.key = primaryKey.length > 0 ? columns.filter(({ name }) => primaryKey.includes(name)) : columns;
    this.id = primaryKey.length === 1 ? this.key.find(isInteger) : undefined;
    for (const { before, after } of changes) if (after) this.sort(before, after);
    if (unique.length > 0) this.liftSwaps();
  }

  *deletes(): Generator<Bytes> {
    for (const rows of this.id
      ? splitIntoStatements(this.deleted, () => 0)
      : this.deleted.map((row) => [row]))
      yield `DELETE FROM ${this.name} WHERE ${matchRows(this.key, this.shape, rows)} LIMIT ${rows.length}`;
  }

  *updates(): Generator<Bytes> {
    // A CASE gives all its values one type, which could round a fraction or recode bytes.
    const isPlain = (column: Column): boolean =>
      isInteger(column) || /CHAR$|TEXT$|^DATE|^TIMESTAMP$/.test(column.type);
    for (const { rows, columns } of this.batch(
      this.updated,
      (all) => this.id !== undefined && all.every(isPlain),
    )) {
      const [first = {}] = rows;
      const { id } = this;
      const format = (column: Column): Bytes =>
        id && rows.length > 1
          ? `CASE ${quoteName(id.name)} ${rows.map((row) => `WHEN ${formatValue(id, row)} THEN ${formatValue(column, row)}`).join(' ')} END`
          : formatValue(column, first);
      const list = columns.map((column) => `${quoteName(column.name)} = ${format(column)}`).join(', ');
      const where = matchRows(this.key, this.shape, rows);
      yield* guard(`UPDATE ${this.name} SET ${list} WHERE ${where} LIMIT ${rows.length}`, rows, columns);
    }
  }

  /** Rows that bring their id go first, so that the counter cannot hand it out. */
  *inserts(): Generator<Bytes> {
    const hasKey = ({ row }: Writing): boolean =>
      this.key.every(({ name, isCounter }) => !isCounter || row[name] != null);
    for (const writings of [this.inserted.filter(hasKey), this.inserted.filter((one) => !hasKey(one))]) {
      for (const { rows, columns } of this.batch(writings, () => true)) {
        const names = columns.map(({ name }) => quoteName(name)).join();
        const values = rows
          .map((row) => `(${columns.map((column) => formatValue(column, row)).join()})`)
          .join();
        yield* guard(`INSERT INTO ${this.name} (${names}) VALUES ${values}`, rows, columns);
      }
    }
  }

  private sort(before: readonly Row[], after: readonly Row[]): void {
    const unmatched = [...before];
    for (const row of after) {
      const index = unmatched.findIndex((old) => this.key.every(({ name }) => old[name] === row[name]));
      const [old] = index === -1 ? [] : unmatched.splice(index, 1);
      const given = this.shape.columns.filter(({ name }) => row[name] !== undefined);
      const differs = ({ name }: Column): boolean => row[name] !== old?.[name];
      if (!old) this.inserted.push({ row, columns: given });
      else if (given.some(differs))
        this.updated.push({
          old,
          row,
          columns: given.filter((column) => differs(column) || column.followsClock),
        });
    }
    for (const row of unmatched) this.deleted.push(row);
  }

  /** Rows that take each other's unique values cannot be updated in any order, so they are deleted and made again. */
  private liftSwaps(): void {
    const describe = (row: Row): string[] =>
      this.unique.map((key) => `${key.join()} ${pickRecord(row, key)}`.toLowerCase());
    const listLeft = ({ row, old = row }: Writing): string[] =>
      subtract(describe(old), describe(row), String);
    const taken = new Set(this.updated.flatMap(({ row }) => describe(row)));
    const lifted = new Set(
      this.updated.filter((writing) => listLeft(writing).some((value) => taken.has(value))),
    );
    this.updated = this.updated.filter((writing) => !lifted.has(writing));
    for (const { row, old = row } of lifted) {
      this.deleted.push(old);
      this.inserted.push({ row, columns: this.shape.columns.filter(({ name }) => row[name] !== undefined) });
    }
  }

  private *batch(
    writings: readonly Writing[],
    mayJoin: (columns: Column[]) => boolean,
  ): Generator<{ rows: Row[]; columns: Column[] }> {
    const describe = ({ row, columns }: Writing): string =>
      `${isOdd(row, columns)} ${columns.map(({ name }) => name).join()}`;
    for (const group of groupBy(writings, describe).values()) {
      const [{ columns }] = group;
      const measure = (row: Row): number =>
        columns.reduce((bytes, { name }) => bytes + 32 + (row[name]?.length ?? 0), 0);
      const all = group.map(({ row }) => row);
      for (const rows of mayJoin(columns) ? splitIntoStatements(all, measure) : all.map((row) => [row]))
        yield { rows, columns };
    }
  }
}

const isOdd = (row: Row, columns: readonly Column[]): boolean =>
  columns.some((column) => mayNeedLenience(column) && needsLenience(formatValue(column, row), column));

const guard = (statement: Bytes, rows: readonly Row[], columns: readonly Column[]): Bytes[] =>
  rows.some((row) => isOdd(row, columns)) ? [setRowMode(false), statement, setRowMode(true)] : [statement];
