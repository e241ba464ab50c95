import type { Bytes } from '../support/bytes.js';
import { hasSyntax, readName, splitList, tokenize, type Token } from './tokens.js';

const MODIFIER = /^(?:IGNORE|INTO|LOW_PRIORITY|HIGH_PRIORITY|DELAYED|QUICK)$/;
const BEFORE_A_STATEMENT = /^(?:;|BEGIN|THEN|ELSE|DO|LOOP|REPEAT|ROW)$/;

/** The tables of its own database that a trigger writes, each with the columns that a plain statement lists. */
export function listTriggerWrites(sql: Bytes): { table: string; columns: string[] }[] {
  const tokens = tokenize(sql).filter(({ syntax }) => !MODIFIER.test(syntax));
  return tokens.flatMap(({ syntax }, index) => {
    const deletes = hasSyntax(tokens, index, 'DELETE', 'FROM');
    const startsStatement =
      BEFORE_A_STATEMENT.test(tokens[index - 1]?.syntax ?? '') ||
      /^(?:FOLLOWS|PRECEDES)$/.test(tokens[index - 2]?.syntax ?? '');
    if (!startsStatement || !(deletes || /^(?:INSERT|REPLACE|UPDATE)$/.test(syntax))) return [];
    const target = readName(tokens, index + (deletes ? 2 : 1));
    return target && target.database === undefined
      ? [{ table: target.name, columns: listColumns(tokens.slice(target.next)) }]
      : [];
  });
}

/** From just after the table's name. */
function listColumns(tokens: readonly Token[]): string[] {
  const hasList =
    hasSyntax(tokens, 0, 'SET') || (hasSyntax(tokens, 0, '(') && !hasSyntax(tokens, 1, 'SELECT'));
  const end = tokens.findIndex(({ syntax }) => /^(?:;|WHERE|ON|ORDER)$/.test(syntax));
  const { items } = splitList(tokens.slice(0, end === -1 ? undefined : end), 1);
  return hasList ? items.flatMap((item) => readName(item, 0)?.name ?? []) : [];
}
