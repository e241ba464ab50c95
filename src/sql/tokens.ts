import { toText, type Bytes } from '../support/bytes.js';
import { isNonEmpty, type NonEmpty } from '../support/lists.js';
import { decodeString, findQuotedEnd } from './literals.js';
import type { Span } from './rows.js';

export interface Token extends Span {
  kind: 'word' | 'name' | 'string' | 'symbol';
  /** A word in capitals, or a symbol. Empty for quoted text, which is therefore never taken for syntax. */
  syntax: string;
  /** The text that it stands for, unquoted. */
  value: string;
}

// A versioned comment, /*!50003 like this */, is code to the server, so only its markers are skipped.
const NEXT =
  /[ \t\r\n\f\v]+|\/\*M?!\d*|\*\/(?!\*)|(?:#|--(?=[\0- ]|$))[^\n]*|(\/\*)|([\w$\x80-\xff]+)|([^])/y;

/** Splits one statement into tokens. For statements about structure; rows have a faster scanner. */
export function tokenize(text: Bytes): Token[] {
  const tokens: Token[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    NEXT.lastIndex = start;
    const [whole, comment, word, symbol] = NEXT.exec(text)!;
    end = start + whole.length;
    if (comment) {
      const close = text.indexOf('*/', end);
      end = close === -1 ? text.length : close + 2;
    } else if (word) {
      tokens.push({ kind: 'word', syntax: word.toUpperCase(), value: toText(word), start, end });
    } else if (symbol && '\'"`'.includes(symbol)) {
      const close = findQuotedEnd(text, start);
      end = close === -1 ? text.length : close;
      const content = text.slice(start + 1, end - 1);
      const value = toText(
        symbol === '`' ? content.replaceAll('``', '`') : decodeString(content, symbol).text,
      );
      tokens.push({ kind: symbol === '`' ? 'name' : 'string', syntax: '', value, start, end });
    } else if (symbol) {
      tokens.push({ kind: 'symbol', syntax: symbol, value: symbol, start, end });
    }
  }
  return tokens;
}

/** Whether the tokens from `index` on are these words and symbols. */
export function hasSyntax(tokens: readonly Token[], index: number, ...expected: string[]): boolean {
  return expected.every((syntax, offset) => tokens[index + offset]?.syntax === syntax);
}

/** Where these words and symbols first stand together, or -1. */
export function findSyntax(tokens: readonly Token[], ...expected: string[]): number {
  return tokens.findIndex((_, index) => hasSyntax(tokens, index, ...expected));
}

/** The tokens that are outside all parentheses. */
export function listOutermost(tokens: readonly Token[]): Token[] {
  let depth = 0;
  return tokens.filter(({ syntax }) => (syntax === '(' ? depth++ : syntax === ')' ? --depth : depth) === 0);
}

export interface QualifiedName extends Span {
  name: string;
  database?: string;
  /** The index of the token after it. */
  next: number;
}

/** Reads `name` or `database.name`. */
export function readName(tokens: readonly Token[], index: number): QualifiedName | undefined {
  const isQualified = hasSyntax(tokens, index + 1, '.');
  const [first, last] = [tokens[index], tokens[isQualified ? index + 2 : index]];
  if (!first || !last || first.kind === 'symbol' || last.kind === 'symbol') return undefined;
  const database = isQualified ? first.value : undefined;
  return {
    name: last.value,
    database,
    start: first.start,
    end: last.end,
    next: index + (isQualified ? 3 : 1),
  };
}

/** What stands between two commas of a list. */
export type Item = NonEmpty<Token>;

/** Splits at commas outside parentheses, from `index` to the parenthesis that closes the list or to the end. */
export function splitList(tokens: readonly Token[], index: number): { items: Item[]; next: number } {
  let item: Token[] = [];
  const items = [item];
  for (let depth = 0, token; (token = tokens[index]); index++) {
    if (token.syntax === '(') depth++;
    if (token.syntax === ')' && depth-- === 0) break;
    if (token.syntax === ',' && depth === 0) items.push((item = []));
    else item.push(token);
  }
  return { items: items.filter(isNonEmpty), next: index + 1 };
}
