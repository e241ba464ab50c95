import type { DumpPart } from '../sql/dump-reader.js';
import { formatReplay } from '../sql/export.js';
import { quoteName } from '../sql/quote.js';
import { readShape, selectRecord } from '../sql/records.js';
import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { narrowCatalog, readCatalog } from './catalog.js';
import type { Connection, DumpRequest } from './connection.js';
import { createRowReplayer, orderPrograms, replayProgram, toStatement } from './replay.js';
import { beginView, END_VIEW } from './structure.js';

/** A dump made of queries, for a connection that has no mysqldump. */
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
    const replay = createRowReplayer(shape, isForDiffing);
    const order = shape.primaryKey.length > 0 ? ` ORDER BY ${shape.primaryKey.map(quoteName).join(',')}` : '';
    yield [toStatement(definition)];
    for await (const rows of connection.stream(
      [`SELECT ${selectRecord(shape.columns)} FROM ${quoteName(shape.name)}${order}`],
      `read the rows of ${shape.name}`,
    )) {
      const records = rows.map(([record]) => record!);
      if (records.includes('NULL'))
        throw new Failure(`A row of ${shape.name} is larger than the server's max_allowed_packet.`, {
          site: connection.site,
          hint: 'Raise max_allowed_packet.',
        });
      if (records.length > 0) yield [replay(records)];
    }
  }
  yield orderPrograms(programs).flatMap(replayProgram);
  await connection.query(END_VIEW, 'end the read');
}
