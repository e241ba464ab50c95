import { quoteName } from '../../sql/quote.js';
import { findSyntax, readName, type Item } from '../../sql/tokens.js';
import type { Bytes } from '../../support/bytes.js';
import { lastOf } from '../../support/lists.js';

/** A foreign key, or a CHECK on MySQL. Their names are unique in a whole database, so a staged copy cannot have them yet. */
export interface Constraint {
  table: string;
  kind: 'FOREIGN KEY' | 'CHECK';
  name?: string;
  /** The table that a foreign key refers to, unless that is in another database. */
  parent?: string;
  write(name: string | undefined, parent?: string): Bytes;
}

/** Reads one item of a CREATE TABLE or ALTER TABLE, if it is such a constraint. */
export function parseConstraint(
  table: string,
  text: Bytes,
  item: Item,
  includeChecks: boolean,
): Constraint | undefined {
  const tokens = item[0]?.syntax === 'ADD' ? item.slice(1) : item;
  const isNamed = tokens[0]?.syntax === 'CONSTRAINT' && !/^(?:FOREIGN|CHECK)$/.test(tokens[1]?.syntax ?? '');
  const label = isNamed ? tokens[1] : undefined;
  const first = tokens[isNamed ? 2 : tokens[0]?.syntax === 'CONSTRAINT' ? 1 : 0];
  if (first?.syntax !== 'FOREIGN' && !(first?.syntax === 'CHECK' && includeChecks && isNamed))
    return undefined;

  const kind = first.syntax === 'CHECK' ? 'CHECK' : 'FOREIGN KEY';
  const reference = kind === 'CHECK' ? undefined : readName(tokens, findSyntax(tokens, 'REFERENCES') + 1);
  const write = (name: string | undefined, parent?: string): Bytes => {
    const { end } = lastOf(item);
    const body =
      reference && parent
        ? text.slice(first.start, reference.start) + quoteName(parent) + text.slice(reference.end, end)
        : text.slice(first.start, end);
    // MySQL wraps NOT ENFORCED in a versioned comment, whose end lies past the last token.
    const closer = body.lastIndexOf('/*!') > body.lastIndexOf('*/') && /ENFORCED$/i.test(body) ? ' */' : '';
    return `${name === undefined ? '' : `CONSTRAINT ${quoteName(name)} `}${body}${closer}`;
  };
  return {
    table,
    kind,
    name: label?.value,
    parent: reference?.database ? undefined : reference?.name,
    write,
  };
}
