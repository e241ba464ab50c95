import type { SafeCopy } from '../movefile/safe-copy.js';
import { UsageError } from '../support/errors.js';
import { findNearest, listSome } from '../support/words.js';
import { holdsWords, selectIsMask } from './masks.js';
import type { SafeTable, Tables } from './tables.js';

const PERSONAL =
  /e_?mail(?:_?address)?$|^email(?!_(?:type|subject|body|content|template|status))|phone|mobile|(?:first|last|full|sur|user|customer|display)_?name|(?:^|_)ip(?:v[46])?(?:_|$)|ip_?addr|remote_?addr|address|street|post(?:al)?_?code|(?:^|_)zip|birth|(?:^|_)dob$|iban|passw|user_(?:login|pass)/i;

/** Masks the columns that the movefile names, and gives a warning for each that the database lacks. */
export function maskColumns(tables: Tables, columns: SafeCopy['columns']): string[] {
  return Object.entries(columns).flatMap(([path, kind]) => {
    const [name, column] = [path.slice(0, path.lastIndexOf('.')), path.slice(path.lastIndexOf('.') + 1)];
    const named = [...new Set([...tables.list(name), tables.find(name) ?? []].flat())];
    const found = named.filter((table) => table.has(column));
    for (const table of found) {
      if (kind === 'keep') table.show(column, { when: 'TRUE' });
      else
        table.mask(
          { [column]: kind },
          'row',
          undefined,
          table.hasId ? undefined : selectIsMask(kind, table.findColumn(column)!, 'row'),
        );
    }
    if (found.length > 0) return [];
    if (named[0]) throw reportNoColumn(path, named[0]);
    const message = `safe_copy.columns names ${path}, but there is no such table.`;
    // A slip in a table's name must not let its data through.
    const meant = tables.all.find((table) => isNear(table, name.toLowerCase()) && table.has(column));
    if (meant) throw new UsageError(message, { hint: `Did you mean ${meant.shape.name}.${column}?` });
    return [message];
  });
}

function reportNoColumn(path: string, { shape }: SafeTable): UsageError {
  const names = shape.columns.map(({ name }) => name);
  return new UsageError(`safe_copy.columns names ${path}, but ${shape.name} has no such column.`, {
    hint: `Its columns are: ${listSome(names, 30)}.`,
  });
}

function isNear({ shape: { name } }: SafeTable, typed: string): boolean {
  const endings = [name, ...[...name.matchAll(/_/g)].map(({ index }) => name.slice(index + 1))];
  return name.toLowerCase().includes(typed) || findNearest(typed, endings) !== undefined;
}

/** As `table.column`: those that look personal, in tables that nothing here knows. */
export function listUnmasked(tables: readonly SafeTable[]): string[] {
  return tables.flatMap(({ isKnown, shape, lens }) =>
    shape.columns
      .filter((column) => !isKnown && !lens.cases.has(column.name) && PERSONAL.test(column.name))
      .filter((column) => holdsWords(column) || /^DATE$|^BINARY$|^INET/.test(column.type))
      .map((column) => `${shape.name}.${column.name}`),
  );
}
