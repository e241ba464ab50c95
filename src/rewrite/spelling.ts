import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { escapeRegExp } from '../support/words.js';
import {
  backslashes,
  entities,
  NAMED_ENTITIES,
  percent,
  regularExpression,
  toHex,
  unescape,
} from './escapings.js';

const BACKSLASH = String.raw`(?:\\|%(?:25)*5[cC])`;

/** Regular expression source that matches `text` under any stack of JSON, percent and HTML escaping. */
export function matchAnySpelling(text: string): string {
  return [...text]
    .map((character) => (/[\w.-]/.test(character) ? escapeRegExp(character) : matchCharacter(character)))
    .join('');
}

/** The same, where letters, digits, dots and hyphens may be escaped too. That is rare, and slow to search for. */
export const matchLooseSpelling = (text: string): string => [...text].map(matchCharacter).join('');

export const SLASH = matchAnySpelling('/');
export const COLON = matchAnySpelling(':');

/** Any match of `matchLooseTrace` has one of these. */
export const LOOSE_MARKS = [
  'u00',
  '\\.',
  '\\-',
  '%5C.',
  '%5c.',
  '%5C-',
  '%5c-',
  '%2E',
  '%2e',
  '%2D',
  '%2d',
  '%25',
  '&#',
];

/** Regular expression source for what is present, ignoring case, wherever `text` has a spelling that is only loose. */
export function matchLooseTrace(text: string): string {
  const plain = [...new Set(`${text.toLowerCase()}${text}`.match(/[\w.-]/g))];
  const codes = plain.map((character) => toHex(character.charCodeAt(0), 2));
  // With the next character, since a dot after a backslash is common enough.
  const marks = [...text.matchAll(/([.-])(?=(\w?))/g)].map(([, mark = '', next]) => {
    const code = mark.charCodeAt(0);
    return `(?:(?:\\\\|5c)${escapeRegExp(mark)}|%(?:25)*${toHex(code, 2)}|&#(?:0*${code}|x${toHex(code, 2)});)${next}`;
  });
  return [`u00(?:${codes.join('|') || '(?!)'})`, ...new Set(marks)].join('|');
}

/**
 * Regular expression source for a part of `text` that is present however `text` is escaped, in SQL too.
 * It lets nearly all of a dump pass unopened.
 */
export function matchTrace(text: string): string {
  const stretches = text.match(/[\w.-]+(?:\/[\w.-]+)*/g) ?? [''];
  return matchAnySpelling(
    stretches.reduce((longest, stretch) => (stretch.length > longest.length ? stretch : longest)),
  );
}

/** Escapes `text` in the way that `sample` is escaped, layer by layer. */
export function spellLike(
  sample: Bytes,
  text: Bytes,
  isPlain: (sample: Bytes) => boolean = () => false,
): Bytes {
  const outermost = /(?<!\\)\\[.:-]/.test(sample)
    ? regularExpression
    : [backslashes, percent, entities].find(({ pattern }) => sample.search(pattern) !== -1);
  if (!outermost || isPlain(sample)) return text;
  return outermost.imitate(sample)(spellLike(unescape(outermost, sample), text, isPlain));
}

const AHEAD = new RegExp(`${BACKSLASH}*[^]{0,32}`, 'y');

/** The few characters from `index` on, as a reader would see them. */
export function readAfter(text: Bytes, index: number): string {
  AHEAD.lastIndex = index;
  return unspell(AHEAD.exec(text)![0]);
}

/** The few characters before `index`, as a reader would see them. */
export const readBefore = (text: Bytes, index: number, length = 48): string =>
  unspell(text.slice(Math.max(0, index - length), index));

function unspell(text: Bytes): string {
  const withoutPercents = unescape(percent, text.replace(/%(?:25)+(?=[0-9a-f]{2})/gi, '%'));
  const once = withoutPercents.replace(/\\+/g, '\\').replaceAll('\\Z', ' ');
  return toText(unescape(entities, unescape(backslashes, unescape(regularExpression, once))));
}

function matchCharacter(character: string): string {
  const bytes = [...toBytes(character)];
  const inPercents = bytes.map((byte) => `%(?:25)*${matchHex(byte.charCodeAt(0), 2)}`).join('');
  const itself = `(?:${escapeRegExp(bytes.join(''))}|${inPercents})`;
  if (character === '\\') return `${itself}{1,2}`;

  const units = character.split('').map((unit) => `${BACKSLASH}+u${matchHex(unit.charCodeAt(0), 4)}`);
  const control = /^"\\([bfnrt])"$/.exec(JSON.stringify(character))?.[1];
  const code = character.charCodeAt(0);
  const spellings = [
    `/"':.-`.includes(character) ? `${BACKSLASH}*${itself}` : itself,
    units.join(''),
    ...(control ? [`${BACKSLASH}+${control}`] : []),
    ...(`/:&"'<>.-`.includes(character) ? [`&#(?:0*${code}|x${matchHex(code, 2)});`] : []),
  ];
  // The named entity comes first, or `&` would match just the start of `&amp;`.
  return `(?:${[NAMED_ENTITIES.get(character) ?? [], spellings].flat().join('|')})`;
}

function matchHex(code: number, width: number): string {
  return toHex(code, width).replace(/[a-f]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

/** Put before a pattern that may start with backslashes, it keeps a long run of them from being searched again and again. */
export const NOT_INSIDE_BACKSLASHES = `(?<!${BACKSLASH}(?=${BACKSLASH}))`;
