import type { Bytes } from '../support/bytes.js';

/** PHP's own default for `unserialize_max_depth`. */
const MAX_ARRAY_DEPTH = 4096;

/** The content of a string or of a `C:` object, and the digits that give its length. */
export interface Payload {
  lengthStart: number;
  lengthEnd: number;
  start: number;
  end: number;
  /** An `S:` string, in which `\41` is one byte. */
  isEscaped: boolean;
}

export interface Scan {
  outcome: 'whole' | 'broken' | 'too deep';
  /** Where the value ends, or where it stops making sense. */
  end: number;
  /** Those that were read whole, in order. */
  payloads: Payload[];
}

const SCALAR = /N;|[bRr]:\+?\d+;|i:[-+]?\d+;|d:(?:[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|-?INF|NAN);/y;
const ESCAPED_BYTE = /[^\\]|\\[0-9a-fA-F]{2}/y;

/** Walks one serialized value by its lengths, without building it and without recursion. */
export function scanSerialized(text: Bytes, start: number): Scan {
  const scanner = new Scanner(text, start);
  return { outcome: scanner.scan(), end: scanner.position, payloads: scanner.payloads };
}

class Scanner {
  readonly payloads: Payload[] = [];
  /** For each open array or object, how many keys and values are still to come. */
  private readonly remaining: number[] = [];

  constructor(
    private readonly text: Bytes,
    public position: number,
  ) {}

  scan(): Scan['outcome'] {
    const { remaining } = this;
    do {
      const left = remaining.pop();
      if (left === 0) {
        if (!this.skip('}')) return 'broken';
        continue;
      }
      if (left !== undefined) remaining.push(left - 1);
      const isKey = left !== undefined && left % 2 === 0;
      if (!this.readValue(isKey)) return 'broken';
      if (remaining.length > MAX_ARRAY_DEPTH) return 'too deep';
    } while (remaining.length > 0);
    return 'whole';
  }

  private readValue(isKey: boolean): boolean {
    const type = this.text[this.position];
    if (type === 's' || type === 'S') return this.skip(type) && this.readPayload(':"', '";', type === 'S');
    if (isKey) return type === 'i' && this.match(SCALAR);
    if (type === 'a') return this.skip(type) && this.open();
    if (type === 'O') return this.skip(type) && this.readName() && this.open();
    if (type === 'C') return this.skip(type) && this.readName() && this.readPayload(':{', '}', false);
    if (type === 'E') return this.skip(type) && this.readName() && this.skip(';');
    return this.match(SCALAR);
  }

  private open(): boolean {
    const pairs = this.readLength();
    return pairs >= 0 && this.skip(':{') && this.remaining.push(pairs * 2) > 0;
  }

  private readName(): boolean {
    const length = this.readLength();
    return length >= 0 && this.skip(':"') && this.jump(this.position + length, '"');
  }

  private readPayload(opener: string, closer: string, isEscaped: boolean): boolean {
    const lengthStart = this.position + 1;
    const length = this.readLength();
    const lengthEnd = this.position;
    if (length < 0 || !this.skip(opener)) return false;
    const start = this.position;
    if (isEscaped) for (let read = 0; read < length; read++) if (!this.match(ESCAPED_BYTE)) return false;
    const end = isEscaped ? this.position : start + length;
    return (
      this.jump(end, closer) && this.payloads.push({ lengthStart, lengthEnd, start, end, isEscaped }) > 0
    );
  }

  /** Reads `:123`, or gives -1. */
  private readLength(): number {
    if (!this.skip(':')) return -1;
    this.skip('+');
    let length = -1;
    for (let digit; (digit = this.text.charCodeAt(this.position) - 48) >= 0 && digit <= 9; this.position++) {
      length = Math.max(length, 0) * 10 + digit;
    }
    return length;
  }

  private jump(to: number, closer: string): boolean {
    if (!this.text.startsWith(closer, to)) return false;
    this.position = to + closer.length;
    return true;
  }

  private skip(expected: string): boolean {
    for (let index = 0; index < expected.length; index++, this.position++) {
      if (this.text[this.position] !== expected[index]) return false;
    }
    return true;
  }

  private match(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.text)) return false;
    this.position = pattern.lastIndex;
    return true;
  }
}
