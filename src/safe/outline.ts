import type { Connection } from '../database/connection.js';
import { scanSerialized } from '../php/serialized.js';
import { quoteText } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';

/** An option's value, as its record has it. */
export const OPTION_BYTES = 'CONVERT(CONVERT(option_value USING utf8mb4) USING binary)';

/** A serialized option with every string blanked but for some known words, at the same length. */
export interface Outline {
  name: Bytes;
  /** The SHA-256 of the real value. */
  hash: string;
  /** Undefined if it is broken, or has more than 1,000 strings. */
  text?: Bytes;
}

const DIGITS = `(${Array.from({ length: 10 }, (_, digit) => `SELECT ${digit} d`).join(' UNION ALL ')})`;
const NUMBERS = `(SELECT 1 + a.d + 10 * b.d + 100 * c.d n FROM ${DIGITS} a, ${DIGITS} b, ${DIGITS} c)`;

/**
 * The server cuts each value where a string begins, and sends of each piece its length, the syntax that ends it, and
 * the word that `selectWord` makes of its string. So the shape of a value is known, and none of its secrets has travelled.
 */
export async function readOutlines(
  connection: Connection,
  table: Bytes,
  condition: Bytes,
  selectWord: (content: Bytes) => Bytes,
): Promise<Outline[]> {
  const [text, cut] = ['CONVERT(option_value USING utf8mb4)', quoteText(':"')];
  const pieces = `SELECT option_name name, SHA2(${OPTION_BYTES}, 256) digest, n, SUBSTRING_INDEX(SUBSTRING_INDEX(${text}, ${cut}, n), ${cut}, -1) piece
    FROM ${table} JOIN ${NUMBERS} numbers ON 2 * (n - 1) <= LENGTH(${text}) - LENGTH(REPLACE(${text}, ${cut}, ''))
    WHERE ${condition} AND option_value LIKE 'a:%' LIMIT 1000000`;
  const tail = `SUBSTRING_INDEX(piece, '"', -1)`;
  const content = `LOWER(LEFT(piece, CHAR_LENGTH(piece) - CHAR_LENGTH(${tail}) - 1))`;
  const rows = await connection.queryBytes(
    [
      `SELECT name, digest, LENGTH(piece), IF(${tail} REGEXP '^[a;:][-+.:;{}0-9abdisENO]*$', ${tail}, ''), ${selectWord(content)} FROM (${pieces}) pieces ORDER BY name, n`,
    ],
    "read the shape of the gateways' settings",
  );
  return [...groupBy(rows, ([name]) => name)].map(([name, group]) => {
    const outline = group
      .map(([, , length, end = '', word = '']) => toPiece(Number(length), word, end))
      .join(':"');
    const { outcome, end } = scanSerialized(outline, 0);
    return {
      name,
      hash: group[0][1] ?? '',
      text: outcome === 'whole' && end === outline.length ? outline : undefined,
    };
  });
}

function toPiece(length: number, word: Bytes, end: Bytes): Bytes {
  if (end.length >= length) return end;
  return end ? `${word.padEnd(length - end.length - 1)}"${end}` : ' '.repeat(length);
}
