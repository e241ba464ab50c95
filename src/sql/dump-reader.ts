import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { escapeRegExp } from '../support/words.js';
import { NOTICE_START } from './detect.js';
import { findQuotedEnd } from './literals.js';
import { RowScanner } from './rows.js';
import { readName, splitList, tokenize } from './tokens.js';

export const MAX_ROW_BYTES = 256 * 1024 * 1024;
const MAX_INSERT_HEAD_BYTES = 1024 * 1024;

export interface Insert {
  /** `INSERT`, `INSERT IGNORE` or `REPLACE`. */
  verb: string;
  table: string;
  columns?: string[];
}

/** Some rows of one table. `leads[n]` stands before `rows[n]`: the start of an INSERT, or a comma. */
export interface Rows {
  kind: 'rows';
  insert: Insert;
  leads: Bytes[];
  rows: Bytes[];
  hasExpressions: boolean;
  /** Whether a value is in hexadecimal. Undefined if only those of binary columns can be. */
  hasHex?: boolean;
}

/** `ending` is the delimiter, and is empty where the dump stops without one. After rows, `text` is what is left of their INSERT. */
export interface Statement {
  kind: 'statement';
  text: Bytes;
  ending: Bytes;
}

/** White space, comments, DELIMITER lines and a client's warnings. */
interface Filler {
  kind: 'filler';
  text: Bytes;
}

export type DumpPart = Rows | Statement | Filler;

/** Splits a dump into parts, which joined give back every byte. Each chunk read gives a batch of them. The first `preamble` bytes are no SQL. */
export async function* readDump(
  chunks: AsyncIterable<Bytes> | Iterable<Bytes>,
  preamble = 0,
): AsyncGenerator<DumpPart[]> {
  const reader = new DumpReader(preamble);
  for await (const chunk of chunks) yield reader.push(chunk);
  yield reader.finish();
}

export function joinParts(parts: readonly DumpPart[]): Bytes {
  let text = '';
  for (const part of parts) {
    if (part.kind === 'rows') part.rows.forEach((row, index) => (text += part.leads[index]! + row));
    else text += part.kind === 'statement' ? part.text + part.ending : part.text;
  }
  return text;
}

const FILLER =
  /[ \t\r\n\f\v]+|\xef\xbb\xbf|(?:#|--(?=[\0- ]))[^\n]*\n|\/\*M?!999999\\-[^*\n]*\*\/|DELIMITER[ \t]+([!-~]+)[^\n]*\n/iy;
const NOTICE = new RegExp(`${NOTICE_START}[^\\n]*(\\n)?`, 'y');
const UNFINISHED_LINE = /(?:#|--(?![^\0- ])|DELIMITER[ \t])[^\n]*$/iy;
const NAME = String.raw`(?:\`[^\`]*\`(?:\`[^\`]*\`)*|"[^"\\]*"|[\w$\x80-\xff]+)`.replaceAll('\\`', '`');
const INSERT_HEAD = new RegExp(
  String.raw`(?:INSERT|REPLACE)\s+(?:(?:LOW_PRIORITY|DELAYED|HIGH_PRIORITY|IGNORE|INTO)\s+)*${NAME}(?:\.${NAME})?` +
    String.raw`(?:\s*\(\s*${NAME}(?:\s*,\s*${NAME})*\s*\))?\s*\bVALUES?\s*(?=\()`,
  'iy',
);

class DumpReader {
  private text: Bytes = '';
  private position = 0;
  private parts: DumpPart[] = [];
  private isFinished = false;
  /** An unfinished row is scanned again only once the text has doubled, which keeps a huge one linear. */
  private retryLength = 0;
  private delimiter = ';';
  private statementStop = findStops(';');
  private lastHead?: { text: Bytes; insert: Insert };
  /** Set while more rows of this INSERT may follow. */
  private insert?: Insert;

  constructor(private preamble: number) {}

  push(chunk: Bytes): DumpPart[] {
    this.text += chunk;
    return this.text.length < Math.min(this.retryLength, MAX_ROW_BYTES + 1) ? [] : this.read();
  }

  finish(): DumpPart[] {
    this.isFinished = true;
    return this.read();
  }

  private read(): DumpPart[] {
    this.parts = [];
    while (this.position < this.text.length && this.readNext());
    this.text = this.text.slice(this.position);
    this.position = 0;
    this.retryLength = this.text.length * 2;
    if (this.text.length > MAX_ROW_BYTES) {
      throw new Failure('The dump has a row or statement longer than the limit of 256 MiB.', {
        hint: 'Check that the file is SQL and has no unclosed quote.',
      });
    }
    if (this.isFinished && this.text !== '') throw cutDump('in the middle of a statement');
    if (this.isFinished && this.insert) this.parts.push({ kind: 'statement', text: '', ending: '' });
    return this.parts;
  }

  /** False means that more text is needed. */
  private readNext(): boolean {
    if (this.insert) return this.readMoreRows(this.insert);
    const fillerEnd = this.findNoticeEnd() ?? this.findFillerEnd(this.position);
    if (fillerEnd === -1) return false;
    this.preamble = 0;
    if (fillerEnd > this.position) return this.parts.push({ kind: 'filler', text: this.take(fillerEnd) }) > 0;
    const head = this.matchInsertHead();
    return head ? this.readRow(head.insert, this.position + head.text.length) : this.readStatement();
  }

  /** Gives -1 if it is unfinished. */
  private findNoticeEnd(): number | undefined {
    if (this.preamble > 0) return this.text.length < this.preamble ? -1 : this.preamble;
    NOTICE.lastIndex = this.position;
    const match = NOTICE.exec(this.text);
    if (!match) return undefined;
    return match[1] || this.isFinished ? NOTICE.lastIndex : -1;
  }

  private readMoreRows(insert: Insert): boolean {
    const { text, position } = this;
    if (text[position] === ',' && text[position + 1] === '(') return this.readRow(insert, position + 1);
    if (text.startsWith(',\n(', position)) return this.readRow(insert, position + 2);
    const comma = this.skipFiller(position);
    if (comma === -1 || (comma === text.length && !this.isFinished)) return false;
    if (text[comma] !== ',') return this.readStatement();
    const next = this.skipFiller(comma + 1);
    if (next === -1 || next === text.length) return false;
    return text[next] === '(' ? this.readRow(insert, next) : this.readStatement();
  }

  private readRow(insert: Insert, start: number): boolean {
    const scanner = new RowScanner();
    const end = scanner.findEnd(this.text, start);
    if (end === -1) return false;
    let part = this.parts.at(-1);
    if (part?.kind !== 'rows')
      this.parts.push((part = { kind: 'rows', insert, leads: [], rows: [], hasExpressions: false }));
    part.leads.push(this.take(start));
    part.rows.push(this.take(end));
    part.hasExpressions ||= scanner.sawExpression;
    part.hasHex ||= scanner.sawHex;
    this.insert = insert;
    return true;
  }

  private readStatement(): boolean {
    const end = this.findDelimiter();
    if (end === -1 || (end === this.text.length && !this.isFinished)) return false;
    const text = this.take(end);
    this.parts.push({
      kind: 'statement',
      text,
      ending: this.take(Math.min(end + this.delimiter.length, this.text.length)),
    });
    this.insert = undefined;
    return true;
  }

  /** Gives the text's length if there is no delimiter, and -1 inside a string or comment. */
  private findDelimiter(): number {
    const { text, statementStop } = this;
    statementStop.lastIndex = this.position;
    for (let stop; (stop = statementStop.exec(text));) {
      if (stop[0] === this.delimiter) return stop.index;
      const end = '\'"`'.includes(stop[0]) ? findQuotedEnd(text, stop.index) : this.findFillerEnd(stop.index);
      if (end === -1) return -1;
      statementStop.lastIndex = Math.max(end, stop.index + 1);
    }
    return text.length;
  }

  private skipFiller(start: number): number {
    for (let end; (end = this.findFillerEnd(start)) !== start; start = end) if (end === -1) return -1;
    return start;
  }

  /** The end of one piece of filler: `start` if none begins there, and -1 if it is unfinished. */
  private findFillerEnd(start: number): number {
    const { text } = this;
    FILLER.lastIndex = UNFINISHED_LINE.lastIndex = start;
    const match = FILLER.exec(text);
    if (match?.[1]) [this.delimiter, this.statementStop] = [match[1], findStops(match[1])];
    if (match) return FILLER.lastIndex;
    if (UNFINISHED_LINE.test(text)) return this.isFinished ? text.length : -1;
    if (!text.startsWith('/*', start) || /^M?!/.test(text.slice(start + 2, start + 4))) return start;
    const close = text.indexOf('*/', start + 2);
    return close === -1 ? -1 : close + 2;
  }

  private matchInsertHead(): { text: Bytes; insert: Insert } | undefined {
    const { text, position, lastHead } = this;
    if (lastHead && text.startsWith(lastHead.text, position) && text[position + lastHead.text.length] === '(')
      return lastHead;
    INSERT_HEAD.lastIndex = 0;
    const head = INSERT_HEAD.exec(text.slice(position, position + MAX_INSERT_HEAD_BYTES))?.[0];
    return head === undefined ? undefined : (this.lastHead = { text: head, insert: parseInsertHead(head) });
  }

  private take(end: number): Bytes {
    return this.text.slice(this.position, (this.position = end));
  }
}

export function cutDump(where: string): Failure {
  return new Failure(`The dump is cut short: it ends ${where}.`, {
    hint: 'Make the dump again, and check for a full disk or a lost connection.',
  });
}

const findStops = (delimiter: string): RegExp =>
  new RegExp(`${escapeRegExp(delimiter)}|['"\`#]|--|/\\*`, 'g');

function parseInsertHead(head: Bytes): Insert {
  const tokens = tokenize(head);
  const nameIndex = tokens.findIndex(
    ({ syntax }) => !/^(INSERT|REPLACE|\w+_PRIORITY|DELAYED|IGNORE|INTO)$/.test(syntax),
  );
  const { name = '', next = 0 } = readName(tokens, nameIndex) ?? {};
  const ignores = tokens.slice(0, nameIndex).some(({ syntax }) => syntax === 'IGNORE');
  const columns =
    tokens[next]?.syntax === '('
      ? splitList(tokens, next + 1).items.map(([column]) => column.value)
      : undefined;
  return { verb: tokens[0]!.syntax + (ignores ? ' IGNORE' : ''), table: name, columns };
}
