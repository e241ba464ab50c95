import type { MaskKind } from '../movefile/safe-copy.js';
import { mayHoldJson } from '../sql/json.js';
import { quoteName, quoteText } from '../sql/quote.js';
import { isInteger } from '../sql/records.js';
import type { Column } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { escapeRegExp } from '../support/words.js';
import { MASKED_DOMAIN } from '../wordpress/safe-mark.js';

export type Mask = Exclude<MaskKind, 'keep'>;

/** Whose value it is: a word, and SQL for a number that tells it from all others. No mask depends on more. */
export interface Owner {
  noun: string;
  id: Bytes;
}

/** No mask is longer. */
const LONGEST = 60;

const FORMS: Record<Exclude<Mask, 'ip' | 'empty' | 'email'>, [before: string, after?: string]> = {
  name: ['Name '],
  first_name: ['First'],
  last_name: ['Last'],
  login: ['masked'],
  address: ['', ' Masked Street'],
  city: ['City '],
  postcode: ['ZIP'],
  // No country has this code.
  phone: ['+000 '],
  url: [`https://${MASKED_DOMAIN}/`],
  // It is no hash, so no password matches it.
  password: ['*masked'],
  text: ['masked-'],
};

/** Those that nobody would type. */
const PLAIN_MASK = new RegExp(
  String.raw`\b\w{0,40}(?:@|://)${escapeRegExp(MASKED_DOMAIN)}|^(?:\*?masked-?|\+000 )\d+$|\b\d+ Masked Street`,
);

/** The mask that a value holds, if any. `name` is its column's, or its meta key. */
export function findMask(name: string, value: Bytes): Bytes | undefined {
  const isOfPerson = /_name|author|company|city|postcode|zip/i.test(name);
  return (PLAIN_MASK.exec(value) ??
    (isOfPerson ? /^(?:Name |City |First|Last|ZIP)\d+$/.exec(value) : null))?.[0];
}

export const holdsWords = ({ type }: Column): boolean => /CHAR$|TEXT$|BLOB$|^VARBINARY$/.test(type);

/** SQL for the mask. Undefined if the column can hold none. */
export function selectMask(mask: Mask, column: Column, owner: Owner): Bytes | undefined {
  if (mayHoldJson(column)) return "'{}'";
  if (!holdsWords(column)) return selectBlank(column, owner);
  const text = selectText(mask, owner);
  const { size = LONGEST } = column;
  // The number alone keeps a unique key unique.
  return size < LONGEST ? `IF(LENGTH(${text}) <= ${size}, ${text}, RIGHT(${owner.id}, ${size}))` : text;
}

/** A condition for a value that is such a mask already. One made from a value would change if it were masked again. */
export function selectIsMask(mask: Mask, column: Column, noun: string): Bytes {
  if (mask === 'empty' || !holdsWords(column)) return 'FALSE';
  const [before, after = ''] = mask === 'ip' ? [''] : findForm(mask, noun);
  const pattern = mask === 'ip' ? '^2001:db8:' : `^${escapeRegExp(before)}[0-9]{12,}${escapeRegExp(after)}$`;
  return `CONVERT(${quoteName(column.name)} USING utf8mb4) REGEXP ${quoteText(pattern)}`;
}

const findForm = (mask: Exclude<Mask, 'ip' | 'empty'>, noun: string): [before: string, after?: string] =>
  mask === 'email' ? [noun, `@${MASKED_DOMAIN}`] : FORMS[mask];

function selectText(mask: Mask, { noun, id }: Owner): Bytes {
  if (mask === 'empty') return "''";
  // 2001:db8::/32 is set aside for documentation.
  if (mask === 'ip') return `INET6_NTOA(UNHEX(CONCAT('20010db800000000', LPAD(HEX(${id}), 16, '0'))))`;
  const [before, after = ''] = findForm(mask, noun);
  return `CONCAT(${quoteText(before)}, CAST(${id} AS UNSIGNED), ${quoteText(after)})`;
}

function selectBlank(column: Column, { id }: Owner): Bytes | undefined {
  if (!column.isRequired) return 'NULL';
  if (column.type === 'BIGINT' || column.type === 'INT') return `(CAST(${id} AS UNSIGNED) % 2147483647)`;
  if (isInteger(column)) return '0';
  if (column.type === 'DATE') return "'1970-01-01'";
  return column.type === 'DATETIME' && !column.size ? "'1970-01-01 00:00:00'" : undefined;
}
