import { toText, type Bytes } from '../support/bytes.js';
import type { Column } from './table.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** MariaDB keeps JSON in this kind of text column. */
export const mayHoldJson = ({ type, collation }: Column): boolean =>
  type === 'JSON' || (type === 'LONGTEXT' && collation === 'utf8mb4_bin');

/** Equal for two texts of one JSON value. MySQL respaces JSON, sorts its keys, and respells its escapes and numbers. */
export function describeJson(text: Bytes): string {
  // As strings, large integers keep their digits, as far as MySQL keeps them.
  const isWhole = (token: string): boolean =>
    /^-?\d{1,20}$/.test(token) && BigInt(token) >= -(2n ** 63n) && BigInt(token) < 2n ** 64n;
  const tag = (token: string): string =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"n${isWhole(token) ? token : Number(token)}"`;
  const sortKeys = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  try {
    return `json ${JSON.stringify(JSON.parse(toText(text).replace(STRING_OR_NUMBER, tag)), sortKeys)}`;
  } catch {
    return `text ${text}`;
  }
}
