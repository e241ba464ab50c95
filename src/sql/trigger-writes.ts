import type { Bytes } from '../support/bytes.js';
import { hasSyntax, readName, splitList, tokenize } from './tokens.js';

/** The tables of its own database that a trigger writes, each with the columns that the statement lists. */
export function listTriggerWrites(sql: Bytes): { table: string; columns: string[] }[] {
  const tokens = tokenize(sql).filter(({ syntax }) => syntax !== 'IGNORE');
  return tokens.flatMap(({ syntax }, index) => {
    const adds = (syntax === 'INSERT' || syntax === 'REPLACE') && hasSyntax(tokens, index + 1, 'INTO');
    const deletes = hasSyntax(tokens, index, 'DELETE', 'FROM');
    const target = readName(tokens, index + (adds || deletes ? 2 : 1));
    if (!target || target.database !== undefined) return [];
    const sets = hasSyntax(tokens, target.next, 'SET');
    if (!adds && !deletes && !(syntax === 'UPDATE' && sets)) return [];
    const hasList =
      adds && hasSyntax(tokens, target.next, '(') && !hasSyntax(tokens, target.next + 1, 'SELECT');
    const end = tokens.findIndex(
      (token, at) => at > index && [';', 'WHERE', 'ON', 'ORDER'].includes(token.syntax),
    );
    const { items } = splitList(tokens.slice(0, end === -1 ? undefined : end), target.next + 1);
    const names = hasList || sets ? items.flatMap((item) => readName(item, 0)?.name ?? []) : [];
    return [{ table: target.name, columns: names }];
  });
}
