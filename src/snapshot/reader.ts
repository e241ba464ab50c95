import type { Catalog, Moment } from '../database/catalog.js';
import type { Connection } from '../database/connection.js';
import { requireKnownHash, SELECT_KNOWN_HASH } from '../database/hash-check.js';
import { hasLastingNames, readInPages } from '../database/pages.js';
import { reportOversize, requireWholeRecord } from '../database/read-records.js';
import { beginView, END_VIEW } from '../database/structure.js';
import { hideGeneratedKey } from '../sql/generated-key.js';
import { applyLens, selectShown, type Lens, type Lenses } from '../sql/lens.js';
import { quoteName } from '../sql/quote.js';
import { readShape, selectRecord, selectRowHash } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { splitIntoBatches } from '../support/pace.js';
import { inBackground } from '../support/promises.js';
import { dropDoubles } from './doubles.js';
import type { Layouts } from './layouts.js';
import { RangeWriter } from './range-writer.js';
import { findRangeColumn, Ranges } from './ranges.js';
import { sortRanges, type Snapshot, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

const RANGES_PER_STATEMENT = 128;

export interface Reading {
  connection: Connection;
  packs: Packs;
  /** Of other tables it gives checksums alone, which serve to compare but not to restore. */
  fetches: (table: string) => boolean;
  /** Set if no checksum of this server will be needed later. */
  isLast?: boolean;
  onBytes?: (bytes: number) => void;
}

/** A table to read, which may stand under a work name. */
export interface TableSource {
  table: Omit<TableSnapshot, 'ranges'>;
  from?: string;
  lens?: Lens;
  /** Nothing of it can be in the store, so checksums would be wasted. */
  isNew?: boolean;
}

export interface SnapshotOptions extends Pick<TableSource, 'isNew'> {
  needsLock: boolean;
  lenses?: Lenses;
  /** Whether to read a table without the invisible key that its server may have added. */
  hidesKey?: (table: string) => boolean;
}

export interface TimedSnapshot extends Snapshot {
  time: Moment;
}

/** Takes a snapshot in one consistent view, fetching only the ranges that the store lacks. */
export async function takeSnapshot(
  reading: Reading,
  catalog: Catalog,
  layouts: Layouts,
  options: SnapshotOptions,
): Promise<TimedSnapshot> {
  const { connection } = reading;
  await layouts.settle(connection, catalog);
  const structure = await beginView(connection, catalog, options.needsLock);
  const tables = structure.definitions.map((printed) => {
    const whole = readShape(printed);
    const definition = options.hidesKey?.(whole.name) ? hideGeneratedKey(printed) : printed;
    return {
      name: whole.name,
      definition,
      layout: layouts.find(definition === printed ? whole : readShape(definition)),
    };
  });
  const read = await readTables(
    reading,
    tables.map((table) => ({ table, isNew: options.isNew, lens: options.lenses?.get(table.name) })),
  );
  // The snapshot is whole whatever becomes of this, and a session that has failed shows at its next use.
  if (!connection.isStepwise) void inBackground(connection.query(END_VIEW, 'end the read'));
  return { time: structure.time, tables: read, programs: structure.programs };
}

export async function readTables(
  reading: Reading,
  sources: readonly TableSource[],
): Promise<TableSnapshot[]> {
  const { connection, packs, fetches } = reading;
  const readers = sources.map(
    (source) =>
      new TableReader(
        source,
        packs,
        fetches(source.table.name) && source.isNew === true && !connection.isStepwise,
      ),
  );
  const sums = readers.flatMap((reader, index) => reader.selectChecksums(index));
  let knownHash: Bytes | undefined;
  // Also where nothing is hashed now, since a backup catches up by checksums after the swap.
  for await (const rows of connection.stream(
    (reading.isLast ? sums : sources).length > 0 ? [SELECT_KNOWN_HASH, ...sums] : [],
    'compare the tables',
  )) {
    for (const [index, ...checksum] of rows) {
      if (knownHash === undefined) requireKnownHash((knownHash = checksum[0]), connection.site);
      else readers[Number(index)]?.noteChecksum(checksum, connection.site);
    }
  }

  for (const one of connection.isStepwise ? readers : [])
    if (fetches(one.name)) await one.readIfKeyless(connection);

  let reader: TableReader | undefined;
  let bytes = 0;
  const selects = readers.flatMap((one, index) => (fetches(one.name) ? one.selectMissing(index) : []));
  for await (const rows of connection.stream(selects, 'read the rows')) {
    for (const [record, index] of rows) {
      // A row with a second field announces the table that the next ones are of.
      if (index === undefined) {
        reader?.noteRecord(record, connection.site);
      } else {
        reader?.flush();
        reader = readers[Number(index)];
      }
      bytes += record.length;
    }
    reading.onBytes?.(bytes);
  }
  return readers.map((one) => one.finish(connection.isStepwise && fetches(one.name)));
}

class TableReader {
  private readonly shape: Table;
  private readonly ranges: Ranges;
  private readonly from: Bytes;
  private readonly checksums: TableSnapshot['ranges'] = {};
  private readonly writer: RangeWriter;

  constructor(
    private readonly source: TableSource,
    private readonly packs: Packs,
    private readonly readsAll: boolean,
  ) {
    const { definition, layout, name } = source.table;
    this.shape = applyLens(readShape(definition), source.lens);
    this.ranges = new Ranges(this.shape, layout);
    this.from = quoteName(source.from ?? name);
    this.writer = new RangeWriter(packs, this.shape, layout);
  }

  get name(): string {
    return this.source.table.name;
  }

  selectChecksums(index: number): Bytes[] {
    const rowHash = selectRowHash(this.shape);
    return this.readsAll
      ? []
      : [
          `SELECT ${index}, ${this.ranges.select()} AS wordmove_range, COUNT(*), SUM(${rowHash}) FROM ${this.from} WHERE ${selectShown(this.source.lens)} GROUP BY wordmove_range`,
        ];
  }

  noteChecksum([range = '', rows = '', sum = '']: Bytes[], site: string): void {
    if (!/^-?\d+ \d+ \d+$/.test(`${range} ${rows} ${sum}`)) throw reportOversize(this.shape, site);
    this.checksums[range] = `${rows}-${sum}`;
  }

  /** Without a key, a row that is changed between two requests moves to another range, which may not be fetched. */
  async readIfKeyless(connection: Connection): Promise<void> {
    const { table, from, lens } = this.source;
    const isKnown = Object.values(this.checksums).every((checksum) => this.packs.has(checksum));
    // Nobody writes a work table, and pages would show what a lens hides.
    if (isKnown || from !== undefined || lens || this.shape.primaryKey.length > 0) return;
    for (const range in this.checksums) delete this.checksums[range];
    for await (const records of readInPages(connection, table.definition))
      for (const record of records) this.writer.add(record);
    this.flush();
  }

  selectMissing(index: number): Bytes[] {
    const column = findRangeColumn(this.shape);
    const select = (condition: Bytes): Bytes =>
      `SELECT ${selectRecord(this.shape.columns)} FROM ${this.from} WHERE ${condition} AND ${selectShown(this.source.lens)}${column ? ` ORDER BY ${quoteName(column)}` : ''}`;
    const missing = sortRanges(
      Object.entries(this.checksums).flatMap(([range, checksum]) =>
        this.packs.has(checksum) ? [] : [range],
      ),
    );
    // Each statement on a hashed table scans all of it.
    const size = column
      ? RANGES_PER_STATEMENT
      : Math.max(RANGES_PER_STATEMENT, Math.ceil(missing.length / 8));
    const batches = splitIntoBatches(missing, size);
    // The snapshot names what was really read, which a table with no transactions may have changed meanwhile.
    for (const range of missing) delete this.checksums[range];
    const selects = this.readsAll
      ? [select('TRUE')]
      : batches.map((batch) => select(this.ranges.where(batch)));
    return selects.length > 0 ? [`SELECT '', ${index}`, ...selects] : [];
  }

  noteRecord(record: Bytes, site: string): void {
    requireWholeRecord(record, this.shape, site);
    this.writer.add(record);
  }

  flush(): void {
    this.writer.flush();
  }

  finish(spansMoments: boolean): TableSnapshot {
    const { name, definition, layout } = this.source.table;
    const fetched = this.writer.finish();
    const table = { name, definition, layout, ranges: { ...this.checksums, ...fetched } };
    return spansMoments && hasLastingNames(this.shape)
      ? dropDoubles(this.packs, table, Object.keys(fetched))
      : table;
  }
}
