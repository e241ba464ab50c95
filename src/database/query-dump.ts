import type { DumpPart } from '../sql/dump-reader.js';
import { formatReplay } from '../sql/export.js';
import { quoteName } from '../sql/quote.js';
import { readShape, selectHash, selectRecord, type RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { narrowCatalog, readCatalog } from './catalog.js';
import type { Connection, DumpRequest } from './connection.js';
import { findPagingKey, selectAfter } from './pages.js';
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

/** Each page is read at another moment, so none may depend on how many rows came before it. */
async function* readInPages(connection: Connection, shape: Table): AsyncGenerator<RowRecord[], void> {
  const key = findPagingKey(shape);
  if (!key) return yield* readInSlices(connection, shape);
  let last: RowRecord | undefined;
  for (let size = 200; ;) {
    const after = last ? `WHERE ${selectAfter(shape, key, last)}` : '';
    let [rows, bytes] = [0, 0];
    for await (const records of readRecords(
      connection,
      shape,
      `${after} ${orderByKey(shape)} LIMIT ${size}`,
    )) {
      rows += records.length;
      bytes = records.reduce((sum, record) => sum + record.length, bytes);
      last = records.at(-1) ?? last;
      yield records;
    }
    if (rows < size) return;
    size = Math.max(1, Math.min(size * 8, Math.floor((PAGE_BYTES * rows) / bytes)));
  }
}

/** By a hash of the key, or of the whole row where there is none. Each slice scans the table. */
async function* readInSlices(connection: Connection, shape: Table): AsyncGenerator<RowRecord[], void> {
  const { columns, primaryKey, name } = shape;
  const [[bytes] = []] = await connection.query(
    [`SELECT IFNULL(SUM(LENGTH(${selectRecord(columns)})), 0) FROM ${quoteName(name)}`],
    `measure ${name}`,
  );
  const slices = Math.max(1, Math.ceil(Number(bytes) / PAGE_BYTES));
  const key = columns.filter((column) => primaryKey.includes(column.name));
  const hashed = `IFNULL(${selectHash(selectRecord(key.length > 0 ? key : columns))}, 0) % ${slices}`;
  for (let slice = 0; slice < slices; slice++)
    yield* readRecords(connection, shape, `WHERE ${hashed} = ${slice} ${orderByKey(shape)}`);
}
