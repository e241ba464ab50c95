import type { Bytes } from '../support/bytes.js';
import { Decoded } from '../support/decoded.js';

const BACKSLASH = 92;
const MEANINGS: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Where the string or backticked name that opens at `start` ends, or -1 if the text ends first. */
export function findQuotedEnd(text: Bytes, start: number): number {
  const quote = text[start]!;
  for (let close = text.indexOf(quote, start + 1); close !== -1; close = text.indexOf(quote, close + 1)) {
    let before = close;
    while (text.charCodeAt(before - 1) === BACKSLASH) before--;
    if ((close - before) % 2 === 1 && quote !== '`') continue;
    if (text[close + 1] !== quote) return close + 1;
    close++;
  }
  return -1;
}

/** Decodes what stands between a string's quotes. */
export function decodeString(content: Bytes, quote: string): Decoded {
  const decoded = new Decoded(content);
  let backslash = content.indexOf('\\');
  let doubled = content.indexOf(quote);
  while (backslash !== -1 || doubled !== -1) {
    const isBackslash = doubled === -1 || (backslash !== -1 && backslash < doubled);
    const start = isBackslash ? backslash : doubled;
    const character = content[start + 1] ?? '';
    decoded.addEscape(start, start + 2, isBackslash ? (MEANINGS[character] ?? character) : quote);
    if (backslash !== -1 && backslash < start + 2) backslash = content.indexOf('\\', start + 2);
    if (doubled !== -1 && doubled < start + 2) doubled = content.indexOf(quote, start + 2);
  }
  return decoded.finish();
}

/** The part of a value that holds its data. */
export interface Literal {
  start: number;
  end: number;
  /** `'`, `"`, or `hex`. */
  form: string;
}

const INTRODUCER = /(?:_\w+\s*|N(?='))?(?:(0x)|(?:x|UNHEX\()(')|(?=['"]))/iy;
const HEX_DIGITS = /[0-9a-f]*/iy;

/** Finds the data in `'a'`, `_binary 'a'`, `0x61`, `x'61'` or `UNHEX('61')`. Numbers and NULL have none. */
export function findLiteral(value: Bytes): Literal | undefined {
  INTRODUCER.lastIndex = 0;
  const match = INTRODUCER.exec(value);
  if (!match) return undefined;
  const start = match[0].length;
  if (!match[1] && !match[2])
    return { start: start + 1, end: findQuotedEnd(value, start) - 1, form: value.charAt(start) };
  HEX_DIGITS.lastIndex = start;
  HEX_DIGITS.test(value);
  return (HEX_DIGITS.lastIndex - start) % 2 === 0
    ? { start, end: HEX_DIGITS.lastIndex, form: 'hex' }
    : undefined;
}

/** The bytes that a value stands for; a number or NULL is given as written. */
export function readValue(value: Bytes): Bytes {
  const literal = findLiteral(value);
  if (!literal) return value;
  const content = value.slice(literal.start, literal.end);
  return literal.form === 'hex'
    ? Buffer.from(content, 'hex').toString('latin1')
    : decodeString(content, literal.form).text;
}
