import type { Bytes } from '../support/bytes.js';
import { readValue } from './literals.js';

const MOST_ROW_BYTES = 1024 * 1024;
/** For a length of seven digits, and its comma. */
const LENGTH_ROOM = 8;

const [QUOTE, COMMA, MINUS, ZERO, BACKSLASH, LETTER_N] = [39, 44, 45, 48, 92, 78];

/** The byte that each escape stands for, or -1 where it stands for two. */
const ESCAPES = Int16Array.from({ length: 256 }, (_, byte) => {
  const meaning = readValue(`'\\${String.fromCharCode(byte)}'`);
  return meaning.length === 1 ? meaning.charCodeAt(0) : -1;
});

/**
 * Turns a row as mysqldump writes it into its record, without making a string of each value. A first move does this
 * twice to every row. `encodeRecord` over `parseValue` gives the same for any row, more slowly.
 */
export class RecordEncoder {
  private readonly input = Buffer.allocUnsafeSlow(MOST_ROW_BYTES);
  private readonly output = Buffer.allocUnsafeSlow(2 * MOST_ROW_BYTES + LENGTH_ROOM);
  private read = 0;
  private written = 0;

  /** Gives undefined unless the row is just so many numbers, strings and NULLs. The next call overwrites the record. */
  encode(row: Bytes, columns: number): Buffer | undefined {
    if (row.length > MOST_ROW_BYTES) return undefined;
    const { input, output } = this;
    const end = input.write(row, 0, 'latin1') - 1;
    [this.read, this.written] = [0, 0];
    for (let column = 1; column <= columns; column++) {
      const first = input[++this.read];
      if (first === LETTER_N && row.startsWith('NULL', this.read)) {
        this.read += 4;
        output[this.written++] = MINUS;
      } else if (!this.putLength(first === QUOTE ? this.copyString(end) : this.copyNumber(end))) {
        return undefined;
      }
      if (column < columns && input[this.read] !== COMMA) return undefined;
      output[this.written++] = COMMA;
    }
    return this.read === end ? output.subarray(0, this.written - 1) : undefined;
  }

  /** This and `copyNumber` leave room for the value's length, and give that length, or -1. */
  private copyString(end: number): number {
    const { input, output } = this;
    const start = this.written + LENGTH_ROOM;
    for (let from = this.read + 1, to = start; from < end; from++, to++) {
      let byte = input[from]!;
      if (byte === BACKSLASH) {
        byte = ESCAPES[input[++from]!]!;
        if (byte === -1) break;
      } else if (byte === QUOTE && input[++from] !== QUOTE) {
        this.read = from;
        return to - start;
      }
      output[to] = byte;
    }
    return -1;
  }

  private copyNumber(end: number): number {
    const { input, output, read } = this;
    let length = 0;
    // Digits, and the `-./` before them in ASCII.
    for (let byte; read + length < end && (byte = input[read + length]!) >= MINUS && byte <= ZERO + 9;)
      output[this.written + LENGTH_ROOM + length++] = byte;
    this.read += length;
    return length || -1;
  }

  private putLength(length: number): boolean {
    if (length === -1) return false;
    const { output, written } = this;
    let digits = 1;
    for (let rest = length; rest >= 10; rest = (rest / 10) | 0) digits++;
    for (let rest = length, at = written + digits; at > written; rest = (rest / 10) | 0)
      output[--at] = ZERO + (rest % 10);
    output[written + digits] = COMMA;
    output.copyWithin(written + digits + 1, written + LENGTH_ROOM, written + LENGTH_ROOM + length);
    this.written += digits + 1 + length;
    return true;
  }
}
