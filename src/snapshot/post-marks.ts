import { hash } from 'node:crypto';
import type { Signature } from '../files/signature.js';
import { encodeRecord, readShape, toRow, type Row } from '../sql/records.js';
import { detach, toBuffer, toText } from '../support/bytes.js';
import { scanRecords } from './rows.js';
import { findChangedRanges, type TableSnapshot } from './snapshot.js';
import type { Packs } from './store/packs.js';

export const POSTS = 'posts';

const EDITED_COLUMNS = [
  'post_title',
  'post_content',
  'post_excerpt',
  'post_name',
  'post_status',
  'post_parent',
  'menu_order',
  'post_modified_gmt',
];
const UNEDITED_TYPES = /^(?:revision|scheduled-action|oembed_cache|customize_changeset)$/;

export interface SignedPost {
  signature: Signature;
  label: string;
}

export const holdsPosts = ({ name, definition }: TableSnapshot): boolean =>
  name.endsWith('posts') && readShape(definition).columns.some((column) => column.name === 'post_type');

/** Gives its key among the marks too. Undefined for a row that nobody edits. */
export function signPost(table: string, row: Row): [key: string, SignedPost] | undefined {
  if (row.post_status === 'auto-draft' || UNEDITED_TYPES.test(row.post_type ?? '')) return undefined;
  const signature = hash(
    'sha1',
    toBuffer(encodeRecord(EDITED_COLUMNS.map((name) => row[name] ?? null))),
  ).slice(0, 12);
  const label = `${row.post_type} ${JSON.stringify(toText(row.post_title?.slice(0, 160) ?? '').slice(0, 40))} (${row.ID})`;
  return [detach(`${table} ${row.ID}`), { signature, label: structuredClone(label) }];
}

/** Of some ranges, or of all. */
export function signPosts(
  packs: Packs,
  table: TableSnapshot | undefined,
  ranges?: string[],
): Map<string, SignedPost> {
  const signed = new Map<string, SignedPost>();
  if (!table) return signed;
  const shape = readShape(table.definition);
  for (const record of scanRecords(packs, table, ranges)) {
    const post = signPost(table.name, toRow(shape, record));
    if (post) signed.set(...post);
  }
  return signed;
}

/** The ranges in which two tables differ. Undefined if theirs cannot be compared. */
export function findDiffering(
  a: TableSnapshot | undefined,
  b: TableSnapshot | undefined,
): string[] | undefined {
  return a && b && JSON.stringify(a.layout) === JSON.stringify(b.layout)
    ? findChangedRanges(a.ranges, b.ranges)
    : undefined;
}
