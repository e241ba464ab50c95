import { RangeWriter } from '../snapshot/range-writer.js';
import { scanRecords } from '../snapshot/rows.js';
import type { TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { encodeRecord, isInteger, readShape, toRow, type Row, type Value } from '../sql/records.js';
import { requireDefinition } from '../sql/statement.js';
import type { Column, Table } from '../sql/table.js';
import { findSyntax, splitList, type Token } from '../sql/tokens.js';
import { toBytes } from '../support/bytes.js';

const ZEROS: Record<string, string> = {
  DATE: '0000-00-00',
  DATETIME: '0000-00-00 00:00:00',
  TIMESTAMP: '0000-00-00 00:00:00',
  TIME: '00:00:00',
  FLOAT: '0',
  DOUBLE: '0',
};

/** What an ALTER to the definition of `model` makes of a table. */
export function reshapeTable(packs: Packs, table: TableSnapshot, model: TableSnapshot): TableSnapshot {
  const [old, shape] = [readShape(table.definition), readShape(model.definition)];
  const { definition, layout } = model;
  const sources = shape.columns.map((column) => [column, findSource(column, old, shape)] as const);
  const isAsItWas = sources.every(([column, source]) => !source || !isWidened(source, column));
  if (hasColumnsOf(table, model) && isAsItWas && String(old.primaryKey) === String(shape.primaryKey))
    return { ...table, definition };
  const defaults = readNewDefaults(table, model);
  const writer = new RangeWriter(packs, shape, layout);
  for (const record of scanRecords(packs, table)) {
    const row = toRow(old, record);
    const values = sources.map(([column, source]) =>
      source ? convert(row[source.name] ?? null, source, column) : (defaults[column.name] ?? null),
    );
    writer.add(encodeRecord(values));
  }
  return { ...table, definition, layout, ranges: writer.finish() };
}

/** What existing rows get in each column that `model` has added. */
export function readNewDefaults(table: TableSnapshot, model: TableSnapshot): Row {
  const [old, shape] = [readShape(table.definition), readShape(model.definition)];
  const { tokens, target } = requireDefinition(model.definition);
  const { items } = splitList(tokens, target.next + 1);
  return Object.fromEntries(
    shape.columns
      .filter((column) => !findSource(column, old, shape))
      .map((column) => [
        column.name,
        readDefault(column, items.find(([first]) => first?.value === column.name) ?? []),
      ]),
  );
}

/** A new name counts as a renaming where it follows the same column as a name that is gone. */
function findSource(column: Column, old: Table, shape: Table): Column | undefined {
  const find = ({ columns }: Table, name: string): Column | undefined =>
    columns.find((one) => one.name === name);
  const same = find(old, column.name);
  if (same) return same;
  const before = shape.columns[shape.columns.indexOf(column) - 1];
  const anchor = before && findSource(before, old, shape);
  const next = before && !anchor ? undefined : old.columns[anchor ? old.columns.indexOf(anchor) + 1 : 0];
  return next && !find(shape, next.name) ? next : undefined;
}

const isWidened = (old: Column, column: Column): boolean =>
  column.type === 'DECIMAL' &&
  (old.type === 'DECIMAL' || isInteger(old)) &&
  (column.decimals ?? 0) > (old.decimals ?? 0);

function convert(value: Value, old: Column, column: Column): Value {
  if (value === null || !isWidened(old, column)) return value;
  const [whole, fraction = ''] = value.split('.');
  return `${whole}.${fraction.padEnd(column.decimals ?? 0, '0')}`;
}

export function hasColumnsOf(table: TableSnapshot, model: TableSnapshot): boolean {
  const list = ({ definition }: TableSnapshot): string =>
    JSON.stringify(readShape(definition).columns.map(({ name }) => name));
  return list(table) === list(model);
}

function readDefault(column: Column, item: readonly Token[]): Value {
  const index = findSyntax(item, 'DEFAULT');
  const [first, ...rest] = index === -1 ? [] : item.slice(index + 1);
  if (first?.kind === 'string') return toBytes(first.value);
  if (first) {
    const words = [first, ...rest].map(({ value, start }, at, all) =>
      start === all[at - 1]?.end ? value : ` ${value}`,
    );
    return /^ (-?\d[\d.]*)/.exec(words.join(''))?.[1] ?? null;
  }
  if (findSyntax(item, 'NOT', 'NULL') === -1) return null;
  if (column.type === 'ENUM') return toBytes(item[3]?.value ?? '');
  if (column.type === 'DECIMAL') return (0).toFixed(column.decimals ?? 0);
  return isInteger(column) ? '0' : (ZEROS[column.type] ?? '');
}
