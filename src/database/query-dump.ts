import type { DumpPart } from '../sql/dump-reader.js';
import { formatReplay } from '../sql/export.js';
import { readShape } from '../sql/records.js';
import type { Bytes } from '../support/bytes.js';
import { narrowCatalog, readCatalog } from './catalog.js';
import type { Connection, DumpRequest } from './connection.js';
import { readInPages } from './pages.js';
import { orderBy, readRecords } from './read-records.js';
import { createRowFormatter, orderPrograms, formatProgram, toStatement } from './dump-parts.js';
import { beginView, END_VIEW } from './structure.js';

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
      ? readInPages(connection, definition, isForDiffing)
      : readRecords(connection, shape, orderBy(shape.primaryKey))) {
      if (records.length > 0) yield [replay(records)];
    }
  }
  yield orderPrograms(programs).flatMap(formatProgram);
  await connection.query(END_VIEW, 'end the read');
}
