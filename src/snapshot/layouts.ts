import type { Catalog } from '../database/catalog.js';
import type { Connection } from '../database/connection.js';
import { readDefinitions } from '../database/structure.js';
import { quoteName } from '../sql/quote.js';
import { readShape, selectRecord } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import { findRangeColumn } from './ranges.js';
import type { RangeLayout, Snapshot, TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

/** Smaller ranges make an edit cheaper, and the list of checksums longer. */
const RANGE_BYTES = 32 * 1024;

const MAX_HASH_RANGES = 4096;

const SAMPLE_ROWS = 200;

/** Gives each table one layout on all of a project's sites and from run to run, so that ranges can be compared and reused. */
export class Layouts {
  private readonly chosen = new Map<string, RangeLayout>();

  /** `known` is newest first. */
  constructor(known: readonly Snapshot[], packs: Packs) {
    const seen = new Set<string>();
    for (const table of known.flatMap(({ tables }) => tables)) {
      if (!seen.has(table.name) && !hasOutgrown(table, packs)) this.chosen.set(table.name, table.layout);
      seen.add(table.name);
    }
  }

  find(shape: Table): RangeLayout {
    const layout = this.chosen.get(shape.name);
    return layout && fitsLayout(shape, layout) ? layout : chooseLayout(shape);
  }

  /** Gives a table's new name the layout of its old one. */
  share(from: string, to: string): void {
    const layout = this.chosen.get(from);
    if (layout) this.chosen.set(to, layout);
  }

  adopt(name: string, layout: RangeLayout): void {
    this.chosen.set(name, layout);
  }

  /** Chooses for the tables that have no layout yet, by their size in this database. */
  async settle(connection: Connection, { tables }: Catalog): Promise<void> {
    const definitions = await readDefinitions(connection, {
      tables: tables.filter(({ name }) => !this.chosen.has(name)),
    });
    const unknown = definitions.map(readShape);
    const sizes = await connection.query(unknown.map(selectSize), 'measure the tables');
    unknown.forEach((shape, index) => {
      const [rows = 0, rowBytes = 0, span = 0] = sizes[index]!.map((number) => Number(number) || 0);
      this.chosen.set(shape.name, chooseLayout(shape, { rows, rowBytes, span }));
    });
  }
}

function selectSize(shape: Table): string {
  const [table, column] = [quoteName(shape.name), findRangeColumn(shape)];
  const key = column && quoteName(column);
  const sample = (order: string): string =>
    `(SELECT LENGTH(${selectRecord(shape.columns)}) n FROM ${table} ${key ? `ORDER BY ${key} ${order}` : ''} LIMIT ${SAMPLE_ROWS})`;
  return `SELECT (SELECT COUNT(*) FROM ${table}), (SELECT AVG(n) FROM (${sample('ASC')} UNION ALL ${sample('DESC')}) sample),
    ${key ? `(SELECT MAX(${key}) + 0e0 - MIN(${key}) FROM ${table})` : 0}`;
}

/** A new layout costs one full transfer of the table, so it takes ranges far from the size wanted. */
function hasOutgrown({ ranges, layout }: TableSnapshot, packs: Packs): boolean {
  const checksums = Object.values(ranges);
  const average =
    checksums.reduce((bytes, checksum) => bytes + packs.measure(checksum), 0) / checksums.length;
  const canSplit = layout.by === 'key' ? layout.width > 1 : layout.ranges < MAX_HASH_RANGES;
  return canSplit && average > 16 * RANGE_BYTES;
}

interface TableSize {
  rows: number;
  rowBytes: number;
  /** The distance between the lowest and highest key. */
  span: number;
}

function chooseLayout(
  shape: Table,
  { rows, rowBytes, span }: TableSize = { rows: 0, rowBytes: 0, span: 0 },
): RangeLayout {
  const rowsPerRange = Math.max(1, RANGE_BYTES / (rows > 0 ? Math.max(rowBytes, 16) : 512));
  const toPowerOfTwo = (number: number): number => 2 ** Math.round(Math.log2(Math.max(1, number)));
  if (!findRangeColumn(shape))
    return { by: 'hash', ranges: Math.min(toPowerOfTwo(rows / rowsPerRange), MAX_HASH_RANGES) };
  // Keys that are only somewhat sparse are taken for dense: they are more often clustered than spread.
  const spacing = span / Math.max(rows, 1);
  return {
    by: 'key',
    width: Math.min(
      toPowerOfTwo(rowsPerRange * (spacing > 1e6 ? spacing : Math.min(Math.max(spacing, 1), 2))),
      2 ** 62,
    ),
  };
}

const fitsLayout = (shape: Table, layout: RangeLayout): boolean =>
  (layout.by === 'key') === (findRangeColumn(shape) !== undefined);
