import { quoteName } from '../sql/quote.js';
import { formatValue, isInteger, toRow, type Row, type RowRecord } from '../sql/records.js';
import type { Column, Table } from '../sql/table.js';
import { toBuffer, type Bytes } from '../support/bytes.js';

/** The primary key's columns, if a value that was read compares with them as ORDER BY sorts them. An ENUM's does not. */
export function findPagingKey({ columns, primaryKey }: Table): Column[] | undefined {
  const key = primaryKey.flatMap((name) => columns.find((column) => column.name === name) ?? []);
  const isComparable = (column: Column): boolean =>
    isInteger(column) ||
    /^(?:DATE(?:TIME)?|TIMESTAMP|DECIMAL|(?:VAR)?BINARY)$/.test(column.type) ||
    (/CHAR$/.test(column.type) && /^(?:utf8|ascii|latin1)/.test(column.charset ?? ''));
  return key.length > 0 && key.length === primaryKey.length && key.every(isComparable) ? key : undefined;
}

/** A condition for the rows whose key comes after that of `last`. Older servers use no index for (a, b) > (1, 2). */
export function selectAfter(shape: Table, key: readonly Column[], last: RowRecord): Bytes {
  const row = toRow(shape, last);
  const compare = (column: Column, operator: string): Bytes =>
    `${quoteName(column.name)} ${operator} ${formatKey(column, row)}`;
  return key
    .map((column, index) => [...key.slice(0, index).map((one) => compare(one, '=')), compare(column, '>')])
    .map((conditions) => `(${conditions.join(' AND ')})`)
    .join(' OR ');
}

const formatKey = (column: Column, row: Row): Bytes =>
  /CHAR$/.test(column.type)
    ? `_utf8mb4 x'${toBuffer(row[column.name] ?? '').toString('hex')}'`
    : formatValue(column, row);
