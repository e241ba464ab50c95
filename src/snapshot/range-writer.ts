import { hash } from 'node:crypto';
import type { RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { addToGroup, type NonEmpty } from '../support/lists.js';
import { splitIntoBatches } from '../support/pace.js';
import { Ranges } from './ranges.js';
import { addChecksums, type Checksum, type RangeLayout, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

// Rows in key order fill one range after another. Those of a hashed table fill all at once.
const WAITING_BYTES = { key: 256 * 1024, hash: 24 * 1024 * 1024 };
const PIECE_BYTES = 1024 * 1024;
const ROW_OVERHEAD = 16;
const NO_ROOM = Buffer.alloc(0);

/** A range's records that are not stored yet. */
interface Waiting {
  /** Where they are in the writer's buffer: starts and ends in turn. */
  bounds: number[];
  rows: number;
  bytes: number;
  /** The sums of the first and second 32 bits of their hashes. */
  high: number;
  low: number;
}

/** Sorts one table's records into ranges, and stores each under the checksum that a server would compute for it. */
export class RangeWriter {
  private readonly ranges: Ranges;
  private readonly waiting = new Map<string, Waiting>();
  private readonly pieces = new Map<string, NonEmpty<Checksum>>();
  /** The waiting records as a piece has them, each after its length in four bytes. */
  private buffer = NO_ROOM;
  private used = 0;
  private rows = 0;
  private limit: number;
  private lastRange?: string;

  constructor(
    private readonly packs: Packs,
    shape: Table,
    layout: RangeLayout,
  ) {
    this.ranges = new Ranges(shape, layout);
    this.limit = WAITING_BYTES[layout.by];
  }

  add(record: RowRecord | Buffer): void {
    const waiting = this.findWaiting(this.ranges.find(record));
    const [start, end] = [this.used, this.used + 4 + record.length];
    const buffer = this.makeRoom(end);
    buffer.writeUInt32BE(record.length, start);
    if (typeof record === 'string') buffer.write(record, start + 4, 'latin1');
    else buffer.set(record, start + 4);
    const digest = hash(
      'sha256',
      typeof record === 'string' ? buffer.subarray(start + 4, end) : record,
      'binary',
    );

    const { bounds } = waiting;
    if (bounds[bounds.length - 1] === start) bounds[bounds.length - 1] = end;
    else bounds.push(start, end);
    waiting.rows++;
    waiting.bytes += end - start;
    waiting.high += readWord(digest, 0);
    waiting.low += readWord(digest, 4);
    this.used = end;
    const isFull = end + ++this.rows * ROW_OVERHEAD > WAITING_BYTES.hash;
    if (isFull || (waiting.bytes > PIECE_BYTES && this.waiting.size === 1)) this.store();
  }

  /** Stores what waits, and frees the memory that it took. */
  flush(): void {
    this.store();
    this.buffer = NO_ROOM;
  }

  finish(): TableSnapshot['ranges'] {
    this.flush();
    return Object.fromEntries(
      [...this.pieces].map(([range, pieces]) => {
        const checksum = pieces.length === 1 ? pieces[0] : addChecksums(pieces);
        if (pieces.length > 1) this.packs.putGroup(checksum, pieces);
        return [range, checksum];
      }),
    );
  }

  private findWaiting(range: string): Waiting {
    let waiting = this.waiting.get(range);
    if (!waiting) {
      // A range that comes back shows that the rows are in no order.
      if (range !== this.lastRange && this.pieces.has(range)) this.limit = WAITING_BYTES.hash;
      if (this.used > this.limit) this.store();
      this.waiting.set(range, (waiting = { bounds: [], rows: 0, bytes: 0, high: 0, low: 0 }));
    }
    this.lastRange = range;
    return waiting;
  }

  private makeRoom(end: number): Buffer {
    if (end <= this.buffer.length) return this.buffer;
    const larger = Buffer.allocUnsafe(Math.max(end, Math.min(2 * end, WAITING_BYTES.hash)));
    this.buffer.copy(larger, 0, 0, this.used);
    return (this.buffer = larger);
  }

  private store(): void {
    for (const [range, { bounds, rows, high, low }] of this.waiting) {
      const checksum = `${rows}-${(BigInt(high) << 32n) + BigInt(low)}`;
      const parts = splitIntoBatches(bounds, 2).map(([start, end]) => this.buffer.subarray(start, end));
      this.packs.put(checksum, parts[0] && parts.length === 1 ? parts[0] : Buffer.concat(parts));
      addToGroup(this.pieces, range, checksum);
    }
    this.waiting.clear();
    this.used = this.rows = 0;
  }
}

const readWord = (digest: Bytes, at: number): number =>
  ((digest.charCodeAt(at) << 24) |
    (digest.charCodeAt(at + 1) << 16) |
    (digest.charCodeAt(at + 2) << 8) |
    digest.charCodeAt(at + 3)) >>>
  0;

/** A range's records, a piece at a time. */
export function* readRange(packs: Packs, checksum: Checksum | undefined): Generator<RowRecord[]> {
  for (const piece of checksum ? packs.read(checksum) : []) {
    const records: RowRecord[] = [];
    const text = piece.toString('latin1');
    for (let start = 4, end; start <= piece.length; start = end + 4) {
      end = start + piece.readUInt32BE(start - 4);
      records.push(text.slice(start, end));
    }
    yield records;
  }
}
