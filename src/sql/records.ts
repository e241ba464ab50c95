import { hash } from 'node:crypto';
import { toBuffer, type Bytes } from '../support/bytes.js';
import { readValue } from './literals.js';
import { escapeBytes, quoteName } from './quote.js';
import { requireDefinition } from './statement.js';
import { isBinary, parseTable, type Column, type Table } from './table.js';

/**
 * A row as one string that a server and this machine can both build, and so both hash: for each column its
 * length, a comma and its bytes, or `-` for NULL, joined by commas. Text is in UTF-8.
 */
export type RowRecord = Bytes;

export type Value = Bytes | null;

/** Reads a CREATE TABLE. Generated columns are left out, since they follow from the others. */
export function readShape(definition: Bytes): Table {
  const table = parseTable(requireDefinition(definition));
  return { ...table, columns: table.columns.filter(({ isGenerated }) => !isGenerated) };
}

export function selectRecord(columns: readonly Column[]): Bytes {
  // CONCAT_WS skips a NULL, which the length before it shows. One text among its parts could make text of them all.
  const parts = columns.map((column) => {
    const value = selectValue(column);
    return `IFNULL(LENGTH(${value}),_binary'-'),${isInteger(column) ? value : `CONVERT(${value} USING binary)`}`;
  });
  return `CONCAT_WS(_binary',',${parts.join(',')})`;
}

/** The first 64 bits of the SHA-256, as a number. Newer servers have no MD5, and those under FIPS give zeros for it. */
export const selectHash = (bytes: Bytes): Bytes =>
  `CAST(CONV(LEFT(SHA2(${bytes},256),16),16,10) AS UNSIGNED)`;

export const hashRecord = (record: RowRecord): bigint =>
  BigInt(`0x${hash('sha256', toBuffer(record)).slice(0, 16)}`);

/** To be summed, which unlike XOR is not cancelled by twin rows. A row too long to hash makes the sum negative. */
export function selectRowHash({ columns }: Table): Bytes {
  return `IFNULL(${selectHash(selectRecord(columns))},-1000000000000000000000000000000)`;
}

/** Whether it parses into exactly so many values. */
export function isWholeRecord(record: RowRecord, columns: number): boolean {
  const [COMMA, MINUS, ZERO] = [44, 45, 48];
  let position = 0;
  for (let column = 0; column < columns; column++) {
    if (column > 0 && record.charCodeAt(position++) !== COMMA) return false;
    if (record.charCodeAt(position) === MINUS) {
      position++;
      continue;
    }
    const start = position;
    let length = 0;
    for (let digit; (digit = record.charCodeAt(position) - ZERO) >= 0 && digit <= 9; position++)
      length = length * 10 + digit;
    if (position === start || record.charCodeAt(position) !== COMMA) return false;
    position += 1 + length;
  }
  return position === record.length;
}

export function encodeRecord(values: readonly Value[]): RowRecord {
  let record = '';
  for (const value of values)
    record += `${record && ','}${value === null ? '-' : `${value.length},${value}`}`;
  return record;
}

/** Gives the first `limit` values, or all. */
export function decodeRecord(record: RowRecord, limit = Infinity): Value[] {
  const values: Value[] = [];
  for (let position = 0; position < record.length && values.length < limit; position++) {
    if (record[position] === '-') {
      values.push(null);
      position++;
      continue;
    }
    const start = record.indexOf(',', position) + 1 || record.length;
    position = start + (Number(record.slice(position, start - 1)) || 0);
    values.push(record.slice(start, position));
  }
  return values;
}

/** The record of the values from one index up to another, cut out without decoding any. */
export function sliceRecord(record: RowRecord, from: number, to: number): RowRecord {
  const [COMMA, MINUS, ZERO] = [44, 45, 48];
  let [start, position] = [0, 0];
  for (let index = 0; index < to && position < record.length; index++, position++) {
    if (index === from) start = position;
    let length = 0;
    for (
      let code;
      (code = record.charCodeAt(position++)) !== COMMA && code !== MINUS && position <= record.length;
    )
      length = length * 10 + code - ZERO;
    position += length;
  }
  return record.slice(start, position - 1);
}

/** A value as a dump writes it. */
export function parseValue(sql: Bytes): Value {
  return sql.length === 4 && sql.toUpperCase() === 'NULL' ? null : readValue(sql);
}

/** The row in SQL, parentheses included. */
export function formatRow(values: readonly Value[], columns: readonly Column[], useHex = false): Bytes {
  const format = (value: Value, index: number): Bytes => {
    const column = columns[index]!;
    if (value === null) return 'NULL';
    if (NUMERIC.test(column.type) && /^-?\d[\d.e+-]*$/.test(value)) return value;
    if (!holdsBytes(column) || value === '') return `'${escapeBytes(value)}'`;
    return useHex ? `0x${toBuffer(value).toString('hex').toUpperCase()}` : `_binary'${escapeBytes(value)}'`;
  };
  return `(${values.map(format).join(',')})`;
}

export const formatValue = (column: Column, row: Row): Bytes =>
  formatRow([row[column.name] ?? null], [column]).slice(1, -1);

export const isInteger = ({ type }: Column): boolean =>
  /^(?:(?:TINY|SMALL|MEDIUM|BIG)?INT|INTEGER)$/.test(type);

const NUMERIC = /^(?:(?:TINY|SMALL|MEDIUM|BIG)?INT|DECIMAL|FLOAT|DOUBLE)$/;

export const holdsBytes = (column: Column): boolean =>
  isBinary(column) || /^BIT$|^GEOM|POINT$|LINESTRING$|POLYGON$|^VECTOR$/.test(column.type);

function selectValue(column: Column): Bytes {
  // As bytes, no two of them can clash in their collations.
  const own = `CONVERT(${selectStored(column)} USING binary)`;
  const cases = column.cases?.map(
    ({ when, then }) => `WHEN ${when} THEN ${then ? `CONVERT(${then} USING binary)` : own}`,
  );
  return cases ? `CASE ${cases.join(' ')} ELSE ${own} END` : selectStored(column);
}

function selectStored(column: Column): Bytes {
  const name = quoteName(column.name);
  // A FLOAT prints with six digits, fewer than it has.
  if (column.type === 'FLOAT' && column.size === undefined) return `(${name}+0e0)`;
  if (/^(?:JSON|UUID|INET\d)$/.test(column.type)) return `CONVERT(${name} USING utf8mb4)`;
  const isText = /CHAR$|TEXT$|^ENUM$|^SET$/.test(column.type);
  return isText && !/^(?:utf8|ascii|binary)/.test(column.charset ?? '')
    ? `CONVERT(${name} USING utf8mb4)`
    : name;
}

export type Row = Record<string, Value>;

export function toRow({ columns }: Table, record: RowRecord): Row {
  const values = decodeRecord(record);
  const row: Row = {};
  columns.forEach(({ name }, index) => (row[name] = values[index] ?? null));
  return row;
}

export const toRecord = ({ columns }: Table, row: Row): RowRecord =>
  encodeRecord(columns.map(({ name }) => row[name] ?? null));

/** The record of just those columns. */
export const pickRecord = (row: Row, columns: readonly string[]): RowRecord =>
  encodeRecord(columns.map((name) => row[name] ?? null));
