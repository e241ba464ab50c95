import type { DumpPart, Insert, Rows } from '../sql/dump-reader.js';
import { splitValues } from '../sql/rows.js';
import { parseDefinition } from '../sql/statement.js';
import { findInsertedColumns, parseTable, type Table } from '../sql/table.js';
import { tokenize } from '../sql/tokens.js';
import { PrefixChange } from './prefix.js';
import { editRows } from './row-edits.js';

const PLACEHOLDER = 'SERVMASK_PREFIX_';

/**
 * All-in-One WP Migration writes a placeholder for the site's prefix, also in keys that merely start with it.
 * Its dump does not say which prefix that was, unless a move has noted it there, so the usual one stands in.
 */
export async function* fillPlaceholder(
  batches: AsyncIterable<DumpPart[]>,
  prefix = 'wp_',
): AsyncGenerator<DumpPart[]> {
  const change = new PrefixChange({ prefixes: [PLACEHOLDER, prefix] }, []);
  const tables = new Map<string, Table>();
  const inserts = new WeakMap<Insert, Insert>();
  const fillRows = (part: Rows): Rows => {
    const { insert } = part;
    const column = /usermeta$/.test(insert.table) ? 'meta_key' : 'option_name';
    const swapDerived = change.findEditor(insert.table);
    const filled = swapDerived
      ? editRows(part, findInsertedColumns(insert, tables.get(insert.table)), (read) => {
          const key = read(column) ?? '';
          return (
            swapDerived(read) ??
            (key.startsWith(PLACEHOLDER) ? { [column]: change.renameTable(key) } : undefined)
          );
        })
      : part;
    const renamed = inserts.get(insert) ?? { ...insert, table: change.renameTable(insert.table) };
    inserts.set(insert, renamed);
    return { ...filled, insert: renamed };
  };
  const fill = (part: DumpPart): DumpPart => {
    if (part.kind === 'rows') {
      const mended = part.hasHex ? { ...part, rows: part.rows.map(mendEmptyHex) } : part;
      return part.insert.table.startsWith(PLACEHOLDER) ? fillRows(mended) : mended;
    }
    if (part.kind === 'filler' || !part.text.includes(PLACEHOLDER)) return part;
    const tokens = tokenize(part.text);
    const definition = parseDefinition(part.text, tokens);
    if (definition?.verb === 'CREATE' && definition.type === 'TABLE')
      tables.set(definition.target.name, parseTable(definition));
    return { ...part, text: change.renameIn(part.text, tokens, definition) };
  };
  for await (const parts of batches) yield parts.map(fill);
}

/** It writes an empty BLOB as a bare 0x, which a server takes for a column's name. */
const mendEmptyHex = (row: string): string =>
  /[(,]\s*0x\s*[,)]/.test(row)
    ? `(${splitValues(row)
        .map((value) => (value === '0x' ? "''" : value))
        .join(',')})`
    : row;
