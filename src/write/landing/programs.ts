import type { DialectAdapter } from '../../sql/dialect.js';
import { quoteName, quoteText } from '../../sql/quote.js';
import { findTriggerTable, type Definition, type ObjectType } from '../../sql/statement.js';
import { hasSyntax, type QualifiedName } from '../../sql/tokens.js';
import type { Bytes } from '../../support/bytes.js';
import { applyEdits, type Edit } from '../../support/edits.js';
import type { Command } from '../../database/connection.js';
import { LENIENT_MODE } from './row-loader.js';

/** A view, trigger, routine or event. */
export interface Program {
  type: ObjectType;
  name: string;
  /** A trigger's table. */
  table?: string;
  /** Every name that it mentions. */
  mentions: Set<string>;
  /** The commands that create it, under another name and on another table if those are given. */
  create(name?: string, table?: string): [setMode: Command, create: Command, resetMode: Command];
}

interface Surroundings {
  adapter: DialectAdapter;
  sqlMode: string;
  /** Names that point into the source's database must point into the destination's instead. */
  sourceDatabase?: string;
}

export function readProgram(
  definition: Definition,
  { adapter, sqlMode, sourceDatabase }: Surroundings,
): Program {
  const { type, target, text, tokens } = definition;
  const table = findTriggerTable(definition);
  const bodyStart = table?.next ?? target.next;
  const qualifiers = tokens.flatMap((token, index): Edit[] => {
    const dot = tokens[index + 1];
    const isOwn =
      index >= bodyStart &&
      token.value === sourceDatabase &&
      dot?.syntax === '.' &&
      !hasSyntax(tokens, index - 1, '.');
    // In `shop`.`id`, shop may as well be a table. Three parts, or a place after FROM and its like, settle it.
    const isDatabase =
      hasSyntax(tokens, index + 3, '.') ||
      hasSyntax(tokens, index + 3, '(') ||
      /^(?:FROM|JOIN|INTO|UPDATE|CALL)$/.test(tokens[index - 1]?.syntax ?? '');
    return isOwn && isDatabase ? [{ start: token.start, end: dot.end, text: '' }] : [];
  });
  const orReplace =
    type === 'VIEW' && !hasSyntax(tokens, 1, 'OR') ? [{ ...tokens[0], text: 'CREATE OR REPLACE' }] : [];
  const edits = [...orReplace, ...adapter.findEdits(tokens), ...qualifiers];
  const purpose = `create the ${type.toLowerCase()} ${target.name}`;

  const write = (name = target.name, tableName = table?.name): Bytes => {
    // The server keeps a program's text as it is given, so a name that stays is not requoted.
    const rename = (old: QualifiedName | undefined, text = ''): Edit[] =>
      old && (old.database || old.name !== text) ? [{ ...old, text: quoteName(text) }] : [];
    const names = [...rename(target, name), ...rename(table, tableName)];
    return applyEdits(
      text,
      [...edits, ...names].sort((a, b) => a.start - b.start),
    );
  };
  const create: Program['create'] = (name, tableName) => [
    { sql: `SET sql_mode = ${quoteText(type === 'VIEW' ? '' : adapter.adaptSqlMode(sqlMode))}`, purpose },
    { sql: write(name, tableName), purpose },
    { sql: `SET sql_mode = '${LENIENT_MODE}'`, purpose },
  ];
  return {
    type,
    name: target.name,
    table: table?.name,
    mentions: new Set(tokens.slice(bodyStart).map(({ value }) => value)),
    create,
  };
}
