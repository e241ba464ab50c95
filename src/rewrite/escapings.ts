import { isUtf8 } from 'node:buffer';
import { toBuffer, toBytes, toText, type Bytes } from '../support/bytes.js';
import { Decoded } from '../support/decoded.js';

export type Encoder = (text: Bytes) => Bytes;

/** One way in which text is escaped inside other text. */
export interface Escaping {
  /** Matches one escape. */
  pattern: RegExp;
  decodeOne(escape: Bytes): Bytes;
  /** Writers differ in what they escape, so an encoder imitates a sample. */
  imitate(sample: Bytes): Encoder;
}

export function decode(escaping: Escaping, source: Bytes): Decoded {
  const decoded = new Decoded(source);
  for (const { 0: escape, index } of source.matchAll(escaping.pattern)) {
    decoded.addEscape(index, index + escape.length, escaping.decodeOne(escape));
  }
  return decoded.finish();
}

export const unescape = (escaping: Escaping, text: Bytes): Bytes =>
  text.replace(escaping.pattern, (escape) => escaping.decodeOne(escape));

export const toHex = (code: number, width: number): string => code.toString(16).padStart(width, '0');

const fromHex = (digits: string): string => String.fromCharCode(Number.parseInt(digits, 16));

const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', 0: '\0' };

/** JSON strings, and the `\'` and `\0` of PHP's addslashes. */
export const backslashes: Escaping = {
  pattern: /\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}|\\u[0-9a-fA-F]{4}|\\["'\\/bfnrt0]/g,
  decodeOne(escape) {
    const letter = escape.charAt(1);
    return letter === 'u'
      ? toBytes(escape.split('\\u').slice(1).map(fromHex).join(''))
      : (CONTROLS[letter] ?? letter);
  },
  imitate(sample) {
    const escapesSlashes = /(?<!\\)(?:\\\\)*\\\//.test(sample) || !sample.includes('/');
    const escapesUnicode = !/[\x80-\xff]/.test(sample) && (escapesSlashes || /\\u(?!00[0-7])/.test(sample));
    const asCodes = new Map(
      [...sample.matchAll(/\\u(00[2-7][0-9a-f])/gi)].map(([escape, hex = '']) => [fromHex(hex), escape]),
    );
    const encodeOne = (found: Bytes): Bytes => {
      if (found >= '\x80')
        return escapesUnicode && isUtf8(toBuffer(found)) ? spellAsCodes(toText(found)) : found;
      const asCode = asCodes.get(found);
      if (asCode) return asCode;
      return found === '/' && escapesSlashes ? '\\/' : JSON.stringify(found).slice(1, -1);
    };
    return (text) => text.replace(/[\x80-\xff]+|[^\w .-]/g, encodeOne);
  },
};

export const percent: Escaping = {
  pattern: /%[0-9a-fA-F]{2}/g,
  decodeOne: (escape) => fromHex(escape.slice(1)),
  imitate(sample) {
    const isLowerCase = /%(?:[0-9a-f][a-f]|[a-f]\d)/.test(sample);
    const leftBare = new Set([...`/:@=!*'()`].filter((character) => sample.includes(character)));
    if (leftBare.has('/') && !/%3a/i.test(sample)) leftBare.add(':');
    const space = sample.includes(' ') ? ' ' : sample.includes('+') && !sample.includes('%20') ? '+' : '%20';
    const encodeOne = (character: string): string => {
      if (character === ' ' || leftBare.has(character)) return character === ' ' ? space : character;
      const hex = toHex(character.charCodeAt(0), 2);
      return `%${isLowerCase ? hex : hex.toUpperCase()}`;
    };
    return (text) => text.replace(/[^\w.~-]/g, encodeOne);
  },
};

/** A regular expression, as redirect rules and caching plugins store them. */
export const regularExpression: Escaping = {
  pattern: /\\[./:-]/g,
  decodeOne: (escape) => escape.charAt(1),
  imitate(sample) {
    // PHP's preg_quote escapes both of these, and people neither.
    const quotesAll = /\\[:-]/.test(sample);
    const isEscaped = (character: string): boolean =>
      sample.includes(`\\${character}`) || (!sample.includes(character) && character !== '/' && quotesAll);
    return (text) =>
      text.replace(/[./:-]/g, (character) => (isEscaped(character) ? `\\${character}` : character));
  },
};

export const NAMED_ENTITIES = new Map(
  Object.entries({ '&': '&amp;', '"': '&quot;', '<': '&lt;', '>': '&gt;', "'": '&apos;' }),
);

const ENTITY_MEANINGS = new Map([...NAMED_ENTITIES].map(([character, entity]) => [entity, character]));

export const entities: Escaping = {
  pattern: /&(?:amp|quot|lt|gt|apos|#\d{1,5}|#[xX][0-9a-fA-F]{1,4});/g,
  decodeOne(escape) {
    const named = ENTITY_MEANINGS.get(escape);
    if (named) return named;
    return toBytes(String.fromCodePoint(Number(escape.slice(2, -1).replace(/^x/i, '0x'))));
  },
  imitate(sample) {
    const seen = [...sample.matchAll(this.pattern)].map(
      ([escape]) => [this.decodeOne(escape), escape] as const,
    );
    const spellings = new Map([...NAMED_ENTITIES, ["'", '&#039;'], ...seen]);
    return (text) => text.replace(/[&"<>'/:]/g, (character) => spellings.get(character) ?? character);
  },
};

/** The content of PHP's `S:` strings. */
export const hexBackslashes: Escaping = {
  pattern: /\\[0-9a-fA-F]{2}/g,
  decodeOne: (escape) => fromHex(escape.slice(1)),
  imitate: () => (text) => text.replace(/[^ -[\]-~]/g, (byte) => `\\${toHex(byte.charCodeAt(0), 2)}`),
};

// What MySQL's latin1, which is Windows-1252, makes of the bytes 0x80 to 0x9F.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** A UTF-8 dump of a site that talks latin1 to its database: each byte that PHP saw has become a character. */
export const latin1AsUtf8: Escaping = {
  pattern: /[\xc2-\xdf][\x80-\xbf]|\xe2[\x80-\xbf]{2}/g,
  decodeOne(sequence) {
    const character = toText(sequence);
    const index = WINDOWS_1252.indexOf(character);
    if (index >= 0) return String.fromCharCode(0x80 + index);
    return character <= '\xff' ? character : sequence;
  },
  imitate: () => (text) =>
    toBytes(text.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80))),
};

function spellAsCodes(text: string): Bytes {
  return text.replace(/[^]/g, (unit) => `\\u${toHex(unit.charCodeAt(0), 4)}`);
}
