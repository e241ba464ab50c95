import { isUtf8 } from 'node:buffer';
import { decodeString, findLiteral } from '../sql/literals.js';
import { escapeBytes } from '../sql/quote.js';
import { isBinary, type Column } from '../sql/table.js';
import { isAscii, toBuffer, toText, type Bytes } from '../support/bytes.js';
import { applyEdits, measureGrowth } from '../support/edits.js';
import { decode, latin1AsUtf8 } from './escapings.js';
import type { RewriteFinding } from './report.js';
import type { Rewrite, ValueRewriter } from './value.js';

export interface RewrittenCell {
  /** The value in SQL, spelled as it came. */
  sql: Bytes;
  replacements: number;
  flaw?: RewriteFinding['flaw'];
}

const BYTE_LIMITS: Record<string, number> = {
  TINYTEXT: 0xff,
  TINYBLOB: 0xff,
  TEXT: 0xffff,
  BLOB: 0xffff,
  MEDIUMTEXT: 0xffffff,
  MEDIUMBLOB: 0xffffff,
};

/** Rewrites one value of a row, given as SQL. Gives undefined if there is nothing to do or say. */
export function rewriteCell(sql: Bytes, column: Column, rewriter: ValueRewriter): RewrittenCell | undefined {
  const literal = findLiteral(sql);
  if (!literal) return undefined;
  const replaceContent = (content: Bytes): Bytes =>
    sql.slice(0, literal.start) + content + sql.slice(literal.end);
  const isHex = literal.form === 'hex';
  const source = sql.slice(literal.start, literal.end);
  if (!isHex && !rewriter.trace.test(source)) return undefined;
  const isText = column.type.endsWith('TEXT') && !isHex;
  const flatEdits = isText ? rewriter.matchInSql(source) : undefined;
  if (flatEdits && source.length + measureGrowth(flatEdits) <= (findLimit(column) ?? Infinity)) {
    return { sql: replaceContent(applyEdits(source, flatEdits)), replacements: flatEdits.length };
  }

  const decoded = isHex ? undefined : decodeString(source, literal.form);
  const value = decoded?.text ?? Buffer.from(source, 'hex').toString('latin1');
  if (isHex && !rewriter.trace.test(value)) return undefined;
  if ((isBinary(column) || (column.type === '' && (isHex || sql.startsWith('_binary')))) && isOpaque(value))
    return undefined;

  const { edits, replacements, flaw } = rewriteInEitherCharset(value, column, rewriter);
  if (edits.length === 0) return flaw && { sql, replacements, flaw };
  const content = decoded
    ? applyEdits(source, decoded.mapBack(edits, escapeBytes))
    : toHexLike(source, applyEdits(value, edits));
  const growth = measureGrowth(edits);
  const overflows = growth > 0 && isTooLong(column, value.length + growth, () => applyEdits(value, edits));
  return {
    sql: replaceContent(content),
    replacements,
    flaw: overflows ? 'too long' : flaw,
  };
}

/** An image or archive may hold the address too, but has offsets of its own that a replacement would break. */
function isOpaque(value: Bytes): boolean {
  return !/^[aOCs]:\d+:["{]/.test(value) && (/[\0-\x08\x0e-\x1a]/.test(value) || !isUtf8(toBuffer(value)));
}

/** Where DB_CHARSET is latin1, PHP's lengths count latin1 bytes, and fit only once the dump's UTF-8 is undone. */
function rewriteInEitherCharset(value: Bytes, column: Column, rewriter: ValueRewriter): Rewrite {
  const asDumped = rewriter.rewrite(value);
  if (asDumped.flaw !== 'broken' || isAscii(value) || isBinary(column)) return asDumped;
  const decoded = decode(latin1AsUtf8, value);
  if (column.charset !== 'latin1' && !isUtf8(toBuffer(decoded.text))) return asDumped;
  const asLatin1 = rewriter.rewrite(decoded.text);
  return asLatin1.flaw
    ? asDumped
    : { ...asLatin1, edits: decoded.mapBack(asLatin1.edits, latin1AsUtf8.imitate('')) };
}

function findLimit({ type, size }: Column): number | undefined {
  return type.endsWith('CHAR') || type.endsWith('BINARY') ? size : BYTE_LIMITS[type];
}

function isTooLong(column: Column, bytes: number, getValue: () => Bytes): boolean {
  const { type, charset } = column;
  const limit = findLimit(column);
  if (limit === undefined || bytes <= limit) return false;
  const countsCharacters = type.endsWith('CHAR') || (type.endsWith('TEXT') && charset === 'latin1');
  return !countsCharacters || [...toText(getValue())].length > limit;
}

function toHexLike(sample: Bytes, value: Bytes): Bytes {
  const hex = toBuffer(value).toString('hex');
  return /[a-f]/.test(sample) ? hex : hex.toUpperCase();
}
