import type { DumpPart } from '../sql/dump-reader.js';
import { formatReplay } from '../sql/export.js';
import { quoteName } from '../sql/quote.js';
import { decodeRecord, isInteger, readShape, selectRecord, type RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { narrowCatalog, readCatalog } from './catalog.js';
import type { Connection, DumpRequest } from './connection.js';
import { requireWholeRecord } from './read-records.js';
import { createRowFormatter, orderPrograms, formatProgram, toStatement } from './dump-parts.js';
import { beginView, END_VIEW } from './structure.js';

const PAGE_BYTES = 2 * 1024 * 1024;

/** A dump made of queries, for a connection that has no mysqldump, or values that it would round. */
export function dumpByQueries(connection: Connection, request: DumpRequest): AsyncIterable<Bytes> {
  return formatReplay(readParts(connection, request));
}

async function* readParts(
  connection: Connection,
  { needsLock, leaveOut, isForDiffing }: DumpRequest,
): AsyncGenerator<DumpPart[]> {
  const catalog = narrowCatalog(await readCatalog(connection), (name) => !leaveOut.includes(name));
  const { definitions, programs } = await beginView(connection, catalog, needsLock);
  for (const definition of definitions) {
    const shape = readShape(definition);
    const replay = createRowFormatter(shape, isForDiffing);
    yield [toStatement(definition)];
    for await (const records of connection.isStepwise
      ? readInPages(connection, shape)
      : readRecords(connection, shape, orderByKey(shape))) {
      if (records.length > 0) yield [replay(records)];
    }
  }
  yield orderPrograms(programs).flatMap(formatProgram);
  await connection.query(END_VIEW, 'end the read');
}

const orderByKey = ({ primaryKey }: Table): Bytes =>
  primaryKey.length > 0 ? `ORDER BY ${primaryKey.map(quoteName).join(',')}` : '';

async function* readRecords(
  connection: Connection,
  shape: Table,
  clauses: Bytes,
): AsyncGenerator<RowRecord[]> {
  for await (const rows of connection.stream(
    [`SELECT ${selectRecord(shape.columns)} FROM ${quoteName(shape.name)} ${clauses}`],
    `read the rows of ${shape.name}`,
  )) {
    const records = rows.map(([record]) => record);
    for (const record of records) requireWholeRecord(record, shape, connection.site);
    yield records;
  }
}

/** After the last key where that is one integer, which rows that come and go cannot disturb. Else by position. */
async function* readInPages(connection: Connection, shape: Table): AsyncGenerator<RowRecord[]> {
  const keyIndex =
    shape.primaryKey.length === 1
      ? shape.columns.findIndex((column) => column.name === shape.primaryKey[0] && isInteger(column))
      : -1;
  const key = shape.columns[keyIndex];
  let last: RowRecord | undefined;
  for (let offset = 0, size = 200; ;) {
    const after =
      key && last ? `WHERE ${quoteName(key.name)} > ${BigInt(decodeRecord(last)[keyIndex]!)}` : '';
    let [rows, bytes] = [0, 0];
    for await (const records of readRecords(
      connection,
      shape,
      `${after} ${orderByKey(shape)} LIMIT ${size} OFFSET ${keyIndex === -1 ? offset : 0}`,
    )) {
      [rows, bytes, last] = [
        rows + records.length,
        records.reduce((sum, record) => sum + record.length, bytes),
        records.at(-1) ?? last,
      ];
      yield records;
    }
    if (rows < size) return;
    [offset, size] = [
      offset + rows,
      Math.max(1, Math.min(size * 8, Math.floor((PAGE_BYTES * rows) / bytes))),
    ];
  }
}
