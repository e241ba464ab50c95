import { toText, type Bytes } from '../support/bytes.js';
import type { Column } from './table.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

const LATER = 'wordmove: a later key';

/** MariaDB keeps JSON in this kind of text column. */
export const mayHoldJson = ({ type, collation }: Column): boolean =>
  type === 'JSON' || (type === 'LONGTEXT' && collation === 'utf8mb4_bin');

/** As text, large integers keep their digits. */
const spellExactly = (number: string): string => (/^-?\d+$/.test(number) ? number : String(Number(number)));

/** MySQL keeps an integer of 64 bits, and about 15 digits of any other number. */
export const spellAsKept = (number: string): string =>
  /^-?\d{1,20}$/.test(number) && BigInt(number) >= -(2n ** 63n) && BigInt(number) < 2n ** 64n
    ? number
    : String(Number(Number(number).toPrecision(15)));

/** Equal for two texts of one JSON value. MySQL respaces JSON, sorts its keys, and respells its escapes and numbers. */
export function describeJson(text: Bytes, spell = spellExactly): string {
  const tag = (token: string): string =>
    token.startsWith('"') ? `"s${token.slice(1)}` : `"n${spell(token)}"`;
  const sortKeys = (_: string, value: unknown): unknown =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(
          Object.entries(value)
            .filter(([key]) => key !== `s${LATER}`)
            .sort(([a], [b]) => (a < b ? -1 : 1)),
        )
      : value;
  try {
    return `json ${JSON.stringify(JSON.parse(toText(text).replace(STRING_OR_NUMBER, tag)), sortKeys)}`;
  } catch {
    return `text ${text}`;
  }
}

/** Of a key that an object has twice, MySQL 5.7 keeps the first, and all others the last. This marks the later ones, which `describeJson` then leaves out. */
export function markLaterKeys(text: Bytes): Bytes {
  const objects: Set<string>[] = [];
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|[{}]/g, (token, colon?: string) => {
    if (token === '{') objects.push(new Set());
    if (token === '}') objects.pop();
    const [key, seen] = [token.slice(0, -(colon?.length ?? 0)), objects.at(-1)];
    if (!colon || !seen) return token;
    return seen.has(key) ? `"${LATER}":` : (seen.add(key), token);
  });
}
