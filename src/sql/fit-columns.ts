import type { Bytes } from '../support/bytes.js';
import { applyEdits, type Edit } from '../support/edits.js';
import type { Dialect } from './server.js';
import { parseDefinition } from './statement.js';
import { isColumnItem } from './table.js';
import { findSyntax, hasSyntax, splitList, type Token } from './tokens.js';

/** Rewrites the columns of a CREATE TABLE that a server would refuse, or give another meaning. */
export function fitColumns(text: Bytes, dialect: Dialect): Bytes {
  const definition = parseDefinition(text);
  if (definition?.type !== 'TABLE') return text;
  const columns = splitList(definition.tokens, definition.target.next + 1).items.filter(isColumnItem);
  return applyEdits(
    text,
    columns.flatMap((column) => [
      ...fitTimestamp(column, dialect),
      ...fitVisibility(column, text, dialect),
      ...fitType(column),
    ]),
  );
}

/** Only MySQL 8 and later know the short name that they print. */
const fitType = ([, type]: Token[]): Edit[] =>
  type?.syntax === 'GEOMCOLLECTION' ? [{ start: type.start, end: type.end, text: 'geometrycollection' }] : [];

/** Some servers make a timestamp with no default follow the clock. Only an administrator can switch that off. */
function fitTimestamp(column: Token[], { hasLegacyTimestamps }: Dialect): Edit[] {
  const nullWord = column.find((_, index) => hasSyntax(column, index - 1, 'NOT', 'NULL'));
  if (!hasLegacyTimestamps || !hasSyntax(column, 1, 'TIMESTAMP') || !nullWord) return [];
  if (column.some(({ syntax }) => syntax === 'DEFAULT' || syntax === 'AS')) return [];
  const { end } = nullWord;
  return [{ start: end, end, text: " DEFAULT '0000-00-00 00:00:00'" }];
}

function fitVisibility(column: Token[], text: Bytes, { isMariaDb, lacksInvisible }: Dialect): Edit[] {
  const token = column.slice(1).find(({ syntax }) => syntax === 'INVISIBLE');
  if (!token) return [];
  if (lacksInvisible) return [{ start: token.start, end: token.end, text: '' }];
  // MariaDB skips MySQL's versioned comment, and hides only a column that it can fill by itself.
  const [start, end] = [token.start - '/*!80023 '.length, token.end + ' */'.length];
  const fillsItself =
    findSyntax(column, 'NOT', 'NULL') === -1 ||
    column.some(({ syntax }) => /^(?:DEFAULT|AUTO_INCREMENT)$/.test(syntax));
  return isMariaDb && fillsItself && /^\/\*!8\d{4} INVISIBLE \*\/$/.test(text.slice(start, end))
    ? [{ start, end, text: 'INVISIBLE' }]
    : [];
}
