import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { isNonEmpty } from '../support/lists.js';
import { escapeRegExp } from '../support/words.js';

/** One rsync include or exclude rule. */
export interface Rule {
  isInclude: boolean;
  pattern: string;
}

interface Piece {
  /** As written in a pattern that has wildcards. */
  source: Bytes;
  /** Set if it matches just this byte. */
  literal?: Bytes;
  repeats: boolean;
  accepts(byte: Bytes): boolean;
}

/** A pattern of rsync's, as an automaton. A state is the number of pieces matched so far. */
export class Pattern {
  private readonly pieces: Piece[];
  private readonly isAnchored: boolean;
  private readonly isForFolders: boolean;
  /** `folder/***` matches the folder too. */
  private readonly includesFolder: boolean;

  constructor(readonly text: string) {
    this.isAnchored = text.startsWith('/');
    this.isForFolders = text.length > 1 && text.endsWith('/');
    const body = toBytes(text.slice(this.isAnchored ? 1 : 0, this.isForFolders ? -1 : undefined));
    this.includesFolder = body.endsWith('***');
    this.pieces = /[*?[]/.test(body) ? splitPieces(body) : [...body].map(createLiteral);
  }

  /** `path` is relative to the root, with no slash at either end. */
  matches(path: string, isFolder: boolean): boolean {
    if (this.isForFolders && !isFolder) return false;
    return this.advance(isFolder && this.includesFolder ? `${path}/` : path).has(this.pieces.length);
  }

  /** Patterns that, with `folder` as the root, match what this one matches below `folder`. */
  rebase(folder: string): string[] {
    const ending = this.isForFolders ? '/' : '';
    const remainders = [...this.advance(`${folder}/`)]
      .filter((state) => this.isAnchored || state > 0)
      .flatMap((state) => {
        const rest = this.pieces.slice(state);
        if (!isNonEmpty(rest)) return [];
        // A slash here would be the second in a row, which no path has.
        return rest[0].literal === '/' ? [] : [`/${toText(writePieces(rest))}${ending}`];
      });
    return this.isAnchored ? remainders : [this.text, ...remainders];
  }

  private advance(path: string): Set<number> {
    // rsync lets a leading `**/` match no folder at all.
    const startsAnywhere = !this.isAnchored && this.pieces[0]?.source.startsWith('**');
    let states = this.close([0]);
    for (const byte of toBytes(startsAnywhere ? `/${path}` : path)) {
      const next: number[] = [];
      for (const state of states) {
        const piece = this.pieces[state];
        if (piece?.accepts(byte)) next.push(piece.repeats ? state : state + 1);
      }
      states = this.close(byte === '/' && !this.isAnchored ? [...next, 0] : next);
    }
    return states;
  }

  private close(states: number[]): Set<number> {
    const closed = new Set(states);
    for (const state of closed) if (this.pieces[state]?.repeats) closed.add(state + 1);
    return closed;
  }
}

/** A pattern for exactly this path. */
export function escapePattern(path: string): string {
  return /[*?[]/.test(path) ? path.replace(/[*?[\\]/g, '\\$&') : path;
}

const CLASSES: Record<string, string> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  blank: ' \\t',
  cntrl: '\\0-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@\\[-`{-~',
  space: ' \\t-\\r',
  upper: 'A-Z',
  xdigit: '0-9a-fA-F',
};

function splitPieces(body: Bytes): Piece[] {
  const sources =
    body.match(/\*+|\[(?:[!^]|(?![!^]))(?:\[:\w+:\]|\\[^]|[^\\])(?:\[:\w+:\]|\\[^]|[^\]\\])*\]|\\[^]|[^]/g) ??
    [];
  return sources.map((source): Piece => {
    if (source.startsWith('*'))
      return { source, repeats: true, accepts: (byte) => byte !== '/' || source.length > 1 };
    if (source === '?') return { source, repeats: false, accepts: (byte) => byte !== '/' };
    // rsync lets a pattern with an unclosed bracket or a last backslash match nothing.
    if (source === '[' || source === '\\') return { source, repeats: false, accepts: () => false };
    return source.startsWith('[') ? createClass(source) : createLiteral(source.slice(-1));
  });
}

function createLiteral(byte: Bytes): Piece {
  return {
    source: /[*?[\\]/.test(byte) ? `\\${byte}` : byte,
    literal: byte,
    repeats: false,
    accepts: (other) => other === byte,
  };
}

function createClass(source: Bytes): Piece {
  const isNegated = /^\[[!^]/.test(source);
  const quote = (byte: string): string => escapeRegExp(byte).replace('-', '\\-');
  const members = source
    .slice(isNegated ? 2 : 1, -1)
    .replace(/\[:(\w+):\]|\\?([^])(?:-\\?([^]))?/g, (_, name?: string, first = '', last?: string) => {
      if (name) return CLASSES[name] ?? '';
      return last && last > first ? `${quote(first as string)}-${quote(last)}` : quote(first as string);
    });
  const set = new RegExp(`[${members}]`);
  return { source, repeats: false, accepts: (byte) => byte !== '/' && set.test(byte) !== isNegated };
}

function writePieces(pieces: Piece[]): Bytes {
  const isLiteral = pieces.every(({ literal }) => literal !== undefined);
  return isLiteral
    ? escapePattern(pieces.map(({ literal }) => literal).join(''))
    : pieces.map(({ source }) => source).join('');
}
