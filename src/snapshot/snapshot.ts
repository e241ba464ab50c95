import type { ProgramText } from '../database/structure.js';
import type { Bytes } from '../support/bytes.js';

/** How a table's rows are divided into ranges: by runs of an integer key, or by a hash of the key or the row. */
export type RangeLayout = { by: 'key'; width: number } | { by: 'hash'; ranges: number };

/** `rows-sum`: how many records there are, and the sum of the first 64 bits of each one's SHA-256. It also names them in the store. */
export type Checksum = string;

export interface TableSnapshot {
  name: string;
  /** Its CREATE statement. */
  definition: Bytes;
  layout: RangeLayout;
  /** The ranges that have rows, by number. */
  ranges: Record<string, Checksum>;
  /** What was found in rows that format 1 had stored. */
  damage?: 'certain' | 'likely';
}

/** A database at one moment. Its rows are in the store. */
export interface Snapshot {
  tables: TableSnapshot[];
  programs: ProgramText[];
}

export const countRows = (checksum: Checksum | undefined): number => Number(checksum?.split('-')[0] ?? 0);

export const countTableRows = ({ ranges }: TableSnapshot): number =>
  Object.values(ranges).reduce((sum, checksum) => sum + countRows(checksum), 0);

export function addChecksums(checksums: readonly Checksum[]): Checksum {
  const sum = checksums.reduce((total, checksum) => total + BigInt(checksum.split('-')[1]!), 0n);
  return `${checksums.reduce((rows, checksum) => rows + countRows(checksum), 0)}-${sum}`;
}

export const listChecksums = ({ tables }: Snapshot): Checksum[] =>
  tables.flatMap(({ ranges }) => Object.values(ranges));

export const indexTables = (snapshot: Snapshot | undefined): Map<string, TableSnapshot> =>
  new Map(snapshot?.tables.map((table) => [table.name, table]));

/** The names of its tables and views. */
export function listNames({ tables, programs }: Snapshot): string[] {
  return [...tables, ...programs.filter(({ type }) => type === 'VIEW')].map(({ name }) => name);
}

export function narrowSnapshot({ tables, programs }: Snapshot, isKept: (name: string) => boolean): Snapshot {
  return {
    tables: tables.filter(({ name }) => isKept(name)),
    programs: programs.filter(({ name, table }) => isKept(table ?? name)),
  };
}

/** The numbers of the ranges in which two tables of one layout differ, in key order. */
export function findChangedRanges(before: TableSnapshot['ranges'], after: TableSnapshot['ranges']): string[] {
  return sortRanges(
    [...new Set([...Object.keys(before), ...Object.keys(after)])].filter(
      (range) => before[range] !== after[range],
    ),
  );
}

export const hasOtherRows = (a: TableSnapshot, b: TableSnapshot): boolean =>
  findChangedRanges(a.ranges, b.ranges).length > 0;

export const sortRanges = (ranges: string[]): string[] => ranges.sort((a, b) => Number(a) - Number(b));

/** `base`, with the tables and views of `top` in place of its own. */
export function overlaySnapshot(base: Snapshot | undefined, top: Snapshot): Snapshot {
  const replaced = new Set(listNames(top));
  const rest = narrowSnapshot(base ?? top, (name) => !replaced.has(name));
  return {
    tables: [...rest.tables, ...top.tables],
    programs: [...(base ? rest.programs : []), ...top.programs],
  };
}
