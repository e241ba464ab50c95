import { quoteName } from '../sql/quote.js';
import {
  formatValue,
  isInteger,
  readShape,
  selectRecord,
  toRow,
  type Row,
  type RowRecord,
} from '../sql/records.js';
import { requireDefinition } from '../sql/statement.js';
import { parseKeys, type Column, type Table } from '../sql/table.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import type { Connection } from './connection.js';
import { orderBy, readRecords } from './read-records.js';

const PAGE_BYTES = 2 * 1024 * 1024;
const MOST_BYTES_AT_ONCE = 16 * 1024 * 1024;

/** Such a row is deleted and made again under another id all the time, and would be read under both. */
const LASTING_NAME = /^(?:option_name|session_key)$/;

export const hasLastingNames = ({ columns }: Table): boolean =>
  columns.some(({ name }) => LASTING_NAME.test(name));

/** For a connection that reads each page at another moment. So a page starts after a key, and by position only as a last resort. */
export async function* readInPages(
  connection: Connection,
  definition: Bytes,
  needsKeyOrder = false,
): AsyncGenerator<RowRecord[], void> {
  const shape = readShape(definition);
  const key = findPagingKey(shape, parseKeys(requireDefinition(definition)).unique, needsKeyOrder);
  const order = orderBy(key?.map(({ name }) => name) ?? shape.primaryKey);
  if (!key && (await measure(connection, shape)) <= MOST_BYTES_AT_ONCE)
    return yield* readRecords(connection, shape, order);
  let last: RowRecord | undefined;
  for (let offset = 0, size = 200; ;) {
    const after = key && last ? `WHERE ${selectAfter(shape, key, last)}` : '';
    let [rows, bytes] = [0, 0];
    for await (const records of readRecords(
      connection,
      shape,
      `${after} ${order} LIMIT ${size} OFFSET ${offset}`,
    )) {
      rows += records.length;
      bytes = records.reduce((sum, record) => sum + record.length, bytes);
      last = records.at(-1) ?? last;
      yield records;
    }
    if (rows < size) return;
    if (!key) offset += rows;
    size = Math.max(1, Math.min(size * 8, Math.floor((PAGE_BYTES * rows) / bytes)));
  }
}

async function measure(connection: Connection, { name, columns }: Table): Promise<number> {
  const select = `SELECT IFNULL(SUM(LENGTH(${selectRecord(columns)})), 0) FROM ${quoteName(name)}`;
  return Number((await connection.query([select], `measure ${name}`))[0]?.[0]);
}

/** A value that was read must compare with its columns as ORDER BY sorts them, which an ENUM's does not. */
function findPagingKey(
  { columns, primaryKey }: Table,
  unique: string[][],
  needsKeyOrder: boolean,
): Column[] | undefined {
  const isComparable = (column: Column): boolean =>
    isInteger(column) ||
    /^(?:DATE(?:TIME)?|TIMESTAMP|DECIMAL|(?:VAR)?BINARY)$/.test(column.type) ||
    (/CHAR$/.test(column.type) && /^(?:utf8|ascii|latin1)/.test(column.charset ?? ''));
  const lasting = needsKeyOrder ? [] : unique.filter((names) => LASTING_NAME.test(names.join()));
  for (const names of [...lasting, primaryKey, ...unique]) {
    const key = names.flatMap((name) => columns.find((column) => column.name === name) ?? []);
    if (
      key.length > 0 &&
      key.length === names.length &&
      key.every((one) => one.isRequired && isComparable(one))
    )
      return key;
  }
  return undefined;
}

/** A condition for the rows whose key comes after that of `last`. Older servers use no index for (a, b) > (1, 2). */
function selectAfter(shape: Table, key: readonly Column[], last: RowRecord): Bytes {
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
