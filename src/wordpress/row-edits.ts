import type { Rows } from '../sql/dump-reader.js';
import { readValue } from '../sql/literals.js';
import { quoteBytes } from '../sql/quote.js';
import { locateValues } from '../sql/rows.js';
import type { Column } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';

/** Gives new values for some of a row's columns, or nothing to leave it. */
export type RowEditor = (read: (column: string) => Bytes | undefined) => Record<string, Bytes> | undefined;

export function editRows(part: Rows, columns: readonly Column[], edit: RowEditor): Rows {
  const names = columns.map(({ name }) => name);
  return { ...part, rows: part.rows.map((row) => editRow(row, names, edit)) };
}

/** `edit` reads `source`, which may be the row as it was earlier. */
export function editRow(row: Bytes, names: readonly string[], edit: RowEditor, source = row): Bytes {
  const spans = locateValues(row);
  const sourceSpans = source === row ? spans : locateValues(source);
  const read = (column: string): Bytes | undefined => {
    const span = sourceSpans[names.indexOf(column)];
    return span && readValue(source.slice(span.start, span.end));
  };
  const edits = Object.entries(edit(read) ?? {}).flatMap(([column, value]) => {
    const span = spans[names.indexOf(column)];
    return span && readValue(row.slice(span.start, span.end)) !== value
      ? [{ ...span, text: quoteBytes(value) }]
      : [];
  });
  return applyEdits(
    row,
    edits.sort((a, b) => a.start - b.start),
  );
}
