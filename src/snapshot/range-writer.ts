import { hash } from 'node:crypto';
import type { RowRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import { Ranges } from './layout.js';
import { addChecksums, type Checksum, type Layout, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

// Rows in key order fill one range after another. Those of a hashed table fill all at once.
const WAITING_BYTES = { key: 256 * 1024, hash: 24 * 1024 * 1024 };
const PIECE_BYTES = 1024 * 1024;
const ROW_OVERHEAD = 64;

interface Waiting {
  records: RowRecord[];
  bytes: number;
}

/** Sorts one table's records into ranges, and stores each under the checksum that a server would compute for it. */
export class RangeWriter {
  private readonly ranges: Ranges;
  private readonly waiting = new Map<string, Waiting>();
  private readonly pieces = new Map<string, Checksum[]>();
  private waitingBytes = 0;
  private limit: number;
  private scratch = Buffer.allocUnsafe(0);

  constructor(
    private readonly packs: Packs,
    shape: Table,
    layout: Layout,
  ) {
    this.ranges = new Ranges(shape, layout);
    this.limit = WAITING_BYTES[layout.by];
  }

  add(record: RowRecord): void {
    const range = this.ranges.find(record);
    let waiting = this.waiting.get(range);
    if (!waiting) {
      // A range that comes back shows that the rows are in no order.
      if (this.pieces.has(range)) this.limit = WAITING_BYTES.hash;
      if (this.waitingBytes > this.limit) this.flush();
      this.waiting.set(range, (waiting = { records: [], bytes: 0 }));
    }
    waiting.records.push(record);
    waiting.bytes += record.length + 4;
    this.waitingBytes += record.length + ROW_OVERHEAD;
    if (waiting.bytes > PIECE_BYTES && this.waiting.size === 1) this.write(range, waiting);
    else if (this.waitingBytes > WAITING_BYTES.hash) this.flush();
  }

  flush(): void {
    for (const [range, waiting] of this.waiting) this.write(range, waiting);
    this.waiting.clear();
    this.waitingBytes = 0;
  }

  finish(): TableSnapshot['ranges'] {
    this.flush();
    this.scratch = Buffer.allocUnsafe(0);
    return Object.fromEntries(
      [...this.pieces].map(([range, pieces]) => {
        const checksum = addChecksums(pieces);
        if (pieces.length > 1) this.packs.putGroup(checksum, pieces);
        return [range, checksum];
      }),
    );
  }

  /** A piece is its records, each after its length in four bytes. */
  private write(range: string, waiting: Waiting): void {
    const { records, bytes } = waiting;
    if (records.length === 0) return;
    if (this.scratch.length < bytes) this.scratch = Buffer.allocUnsafe(Math.max(bytes, 128 * 1024));
    const { scratch } = this;
    let [high, low, end] = [0, 0, 0];
    for (const record of records) {
      const start = scratch.writeUInt32BE(record.length, end);
      end = start + scratch.write(record, start, 'latin1');
      const digest = hash('md5', scratch.subarray(start, end));
      high += Number.parseInt(digest.slice(0, 8), 16);
      low += Number.parseInt(digest.slice(8, 16), 16);
    }
    const checksum = `${records.length}-${(BigInt(high) << 32n) + BigInt(low)}`;
    this.packs.put(checksum, scratch.subarray(0, end));
    this.pieces.set(range, [...(this.pieces.get(range) ?? []), checksum]);
    this.waitingBytes -= bytes;
    Object.assign(waiting, { records: [], bytes: 0 });
  }
}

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
