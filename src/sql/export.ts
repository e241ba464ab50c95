import type { Bytes } from '../support/bytes.js';
import { applyEdits, type Edit } from '../support/edits.js';
import { joinParts, type DumpPart, type Rows } from './dump-reader.js';
import { quoteName } from './quote.js';
import { splitValues } from './rows.js';
import { findDefinerEnd, parseDefinition } from './statement.js';
import { findInsertedColumns, parseTable, type Column, type Table } from './table.js';
import { findSyntax, hasSyntax, tokenize, type Token } from './tokens.js';

/** Writes a part so that any client, and a user with rights on one database, can load it. */
export function formatLoadable(part: DumpPart): Bytes {
  if (part.kind === 'filler') return /^\/\*M?!999999/.test(part.text) ? '' : part.text;
  if (part.kind === 'rows') return joinParts([part]);
  const tokens = tokenize(part.text);
  const needsPrivileges =
    hasSyntax(tokens, 0, 'SET') && tokens.some(({ syntax }) => /^(?:GTID_PURGED|SQL_LOG_BIN)$/.test(syntax));
  return needsPrivileges ? '' : applyEdits(part.text, dropDefiner(tokens)) + part.ending;
}

/** MariaDB dumps the values of generated columns, and MySQL refuses them. */
export function leaveGeneratedToServer(row: Bytes, columns: readonly Column[]): Bytes {
  return `(${splitValues(row)
    .map((value, index) => (columns[index]?.isGenerated ? 'DEFAULT' : value))
    .join(',')})`;
}

export async function* withoutGeneratedValues(
  batches: AsyncIterable<DumpPart[]>,
): AsyncGenerator<DumpPart[]> {
  const tables = new Map<string, Table>();
  const clear = (part: DumpPart): DumpPart => {
    const definition = part.kind === 'statement' ? parseDefinition(part.text) : undefined;
    if (definition?.verb === 'CREATE' && definition.type === 'TABLE')
      tables.set(definition.target.name, parseTable(definition));
    if (part.kind !== 'rows') return part;
    const columns = findInsertedColumns(part.insert, tables.get(part.insert.table));
    if (!columns.some(({ isGenerated }) => isGenerated)) return part;
    return { ...part, rows: part.rows.map((row) => leaveGeneratedToServer(row, columns)) };
  };
  for await (const parts of batches) yield parts.map(clear);
}

/** Writes only what says something of the content, a row a line, so that equal databases give equal files. */
export function formatPortable(part: DumpPart): Bytes {
  if (part.kind === 'rows') return formatRowLines(part);
  if (part.kind === 'filler') return '';
  const tokens = tokenize(part.text);
  const type = parseDefinition(part.text, tokens);
  const text = applyEdits(part.text, [...dropDefiner(tokens), ...dropCounter(part.text, tokens)]).trim();
  if (type?.verb === 'CREATE')
    return part.ending === ';' ? `${text};\n` : `DELIMITER ;;\n${text};;\nDELIMITER ;\n`;
  if (hasSyntax(tokens, 0, 'DROP')) return `\n${text};\n`;
  if (!hasSyntax(tokens, 0, 'SET', 'SQL_MODE')) return '';
  // A trigger or routine is created under its own mode, and then the mode for rows comes back.
  return tokens[3]?.kind === 'string'
    ? `${text};\n`
    : tokens[4]?.syntax === 'SAVED_SQL_MODE'
      ? `SET ${ROW_MODE};\n`
      : '';
}

/** Writes definitions and rows that were read by queries as a dump that any client loads over what is there. */
export async function* formatReplay(batches: AsyncIterable<DumpPart[]>): AsyncGenerator<Bytes> {
  const format = (part: DumpPart): Bytes => {
    if (part.kind !== 'statement') return `${joinParts([part])};\n`;
    const { type, target, tokens = [] } = parseDefinition(part.text) ?? {};
    const text = applyEdits(part.text, dropDefiner(tokens));
    const drop = target ? `\nDROP ${type} IF EXISTS ${quoteName(target.name)};\n` : '';
    return drop + (part.ending === ';' ? `${text};\n` : `DELIMITER ;;\n${text}\n;;\nDELIMITER ;\n`);
  };
  yield PORTABLE_SETTINGS;
  for await (const parts of batches) yield parts.map(format).join('');
  yield DUMP_END;
}

export const DUMP_END = '\n-- Dump completed\n';

const ROW_MODE = "sql_mode = 'NO_AUTO_VALUE_ON_ZERO'";

export const PORTABLE_SETTINGS = `SET NAMES utf8mb4;
SET time_zone = '+00:00', foreign_key_checks = 0, ${ROW_MODE};
`;

function formatRowLines({ insert, rows }: Rows): Bytes {
  const head = `INSERT INTO ${quoteName(insert.table)}${insert.columns ? ` (${insert.columns.map(quoteName).join(',')})` : ''} VALUES `;
  return rows.map((row) => `${head}${row};\n`).join('');
}

export function dropDefiner(tokens: Token[]): Edit[] {
  const index = findSyntax(tokens.slice(0, 9), 'DEFINER', '=');
  const [first, last] = [tokens[index], tokens[(findDefinerEnd(tokens, index) ?? 0) - 1]];
  return first && last ? [{ start: first.start, end: last.end, text: '' }] : [];
}

/** The counter moves even when no row does. */
export function dropCounter(text: Bytes, tokens: Token[]): Edit[] {
  const index = findSyntax(tokens, 'AUTO_INCREMENT', '=');
  const start = tokens[index]?.start ?? 0;
  return index === -1
    ? []
    : [{ start: start - Number(text[start - 1] === ' '), end: tokens[index + 2]!.end, text: '' }];
}
