import type { Bytes } from '../support/bytes.js';
import { findQuotedEnd } from './literals.js';

const enum Kind {
  Unusual,
  Plain,
  Quote,
  Open,
  Close,
  Comma,
  Minus,
  Hex,
}

const KINDS = new Uint8Array(256);
for (const [kind, pattern] of [
  [Kind.Plain, /[\w \t\r\n.+]/],
  [Kind.Quote, /['"]/],
  [Kind.Open, /\(/],
  [Kind.Close, /\)/],
  [Kind.Comma, /,/],
  [Kind.Minus, /-/],
  [Kind.Hex, /x/i],
] as const) {
  for (let code = 0; code < 128; code++) if (pattern.test(String.fromCharCode(code))) KINDS[code] = kind;
}

/** Finds where the rows of an INSERT end. This loop sees every byte of a dump that is outside a string. */
export class RowScanner {
  /** Whether a row so far held anything but literals: a call, a comment, a variable. */
  sawExpression = false;
  sawHex = false;

  /** `start` is at the row's `(`. Gives -1 if the text ends first. `commas` receives where its values end. */
  findEnd(text: Bytes, start: number, commas?: number[]): number {
    let depth = 0;
    for (let index = start; index < text.length; index++) {
      const kind = KINDS[text.charCodeAt(index)] as Kind;
      if (kind === Kind.Plain) continue;
      if (kind === Kind.Comma) {
        if (depth === 1) commas?.push(index);
      } else if (kind === Kind.Quote) {
        index = findQuotedEnd(text, index) - 1;
        if (index < 0) return -1;
      } else if (kind === Kind.Close) {
        if (--depth === 0) return index + 1;
      } else if (kind === Kind.Open) {
        if (depth++ > 0) this.sawExpression = true;
      } else if (kind === Kind.Hex) {
        this.sawHex = true;
      } else if (kind === Kind.Unusual || text[index + 1] === '-') {
        this.sawExpression = true;
      }
    }
    return -1;
  }
}

export interface Span {
  start: number;
  end: number;
}

/** Where each value of one whole row stands, without the spaces around it. */
export function locateValues(row: Bytes): Span[] {
  const ends: number[] = [];
  new RowScanner().findEnd(row, 0, ends);
  ends.push(row.length - 1);
  return ends.map((end, index) => {
    let start = (ends[index - 1] ?? 0) + 1;
    while (start < end && row.charCodeAt(start) <= 32) start++;
    while (end > start && row.charCodeAt(end - 1) <= 32) end--;
    return { start, end };
  });
}

export const splitValues = (row: Bytes): Bytes[] =>
  locateValues(row).map(({ start, end }) => row.slice(start, end));
