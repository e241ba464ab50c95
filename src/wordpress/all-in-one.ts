import type { DumpPart, Insert, Rows } from '../sql/dump-reader.js';
import type { Value } from '../sql/records.js';
import { splitValues } from '../sql/rows.js';
import { parseDefinition } from '../sql/statement.js';
import { findInsertedColumns, parseTable, type Table } from '../sql/table.js';
import { tokenize } from '../sql/tokens.js';
import { detach, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { PrefixChange } from './prefix.js';
import { editRows } from './row-edits.js';

const PLACEHOLDER = 'SERVMASK_PREFIX_';
const PICKED_SITES = new RegExp(`^CREATE TABLE \\W?${PLACEHOLDER}(?:main|base)site_`);

/** Keys that a dump has both with the placeholder and with the prefix that stands in. A first reading finds them, and later ones keep them apart. */
export class KeyClashes {
  /** The names that one of each two has got. */
  readonly renamed = new Set<string>();
  private readonly seen = { filled: new Set<Bytes>(), literal: new Set<Bytes>() };

  /** A user's option has to follow the prefix, and an option is more likely read by its literal name. */
  settle(key: Bytes, table: string, user: Value | undefined, kind: 'filled' | 'literal'): Bytes {
    const id = detach(`${table} ${user} ${key}`);
    this.seen[kind].add(id);
    const givesWay = kind === (table.endsWith('usermeta') ? 'literal' : 'filled');
    return givesWay && this.seen.filled.has(id) && this.seen.literal.has(id) ? this.setAside(key) : key;
  }

  setAside(key: Bytes): Bytes {
    this.renamed.add(toText(`old_${key}`));
    return `old_${key}`;
  }
}

/**
 * All-in-One WP Migration writes a placeholder for the site's prefix, also in keys that merely start with it.
 * Its dump does not say which prefix that was, unless a move has noted it there, so the usual one stands in.
 */
export async function* fillPlaceholder(
  batches: AsyncIterable<DumpPart[]>,
  clashes: KeyClashes,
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
          const derived = swapDerived(read);
          const isFilled = key.startsWith(PLACEHOLDER);
          if (derived && !isFilled) return { [column]: clashes.setAside(key) };
          if (derived || !(isFilled || key.startsWith(prefix))) return derived;
          const user = column === 'meta_key' ? read('user_id') : undefined;
          const name = clashes.settle(
            change.renameTable(key),
            insert.table,
            user,
            isFilled ? 'filled' : 'literal',
          );
          return name === key ? undefined : { [column]: name };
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
    if (PICKED_SITES.test(part.text))
      throw new Failure('The dump is of sites that All-in-One WP Migration has picked from a network.', {
        hint: 'Export the whole network, or dump its tables with another program.',
      });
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
