import { quoteName } from '../sql/quote.js';
import { isWholeRecord, selectRecord, type RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import type { Connection } from './connection.js';

export const orderBy = (columns: readonly string[]): Bytes =>
  columns.length > 0 ? `ORDER BY ${columns.map(quoteName).join(',')}` : '';

export async function* readRecords(
  connection: Connection,
  shape: Table,
  clauses: Bytes,
): AsyncGenerator<RowRecord[], void> {
  for await (const rows of connection.stream(
    [`SELECT ${selectRecord(shape.columns)} FROM ${quoteName(shape.name)} ${clauses}`],
    `read the rows of ${shape.name}`,
  )) {
    const records = rows.map(([record]) => record);
    for (const record of records) requireWholeRecord(record, shape, connection.site);
    yield records;
  }
}

export function reportOversize({ name }: Table, site: string): Failure {
  return new Failure(
    `A row of ${name} is larger than the server's max_allowed_packet, so it cannot be compared or backed up.`,
    {
      site,
      hint: 'Raise max_allowed_packet, or run with --full --no-backup.',
    },
  );
}

/** For a record that a server has sent. A wrong one would later be written to a site with its columns shifted. */
export function requireWholeRecord(record: RowRecord, shape: Table, site: string): void {
  if (isWholeRecord(record, shape.columns.length)) return;
  if (record === 'NULL') throw reportOversize(shape, site);
  throw new Failure(
    `A row of ${shape.name} arrived in a form that does not have its ${shape.columns.length} columns.`,
    {
      site,
      hint: "Check that no option of the database's client or proxy changes its output. Or leave that table out with --exclude-tables.",
    },
  );
}
