import type { TableChange } from '../snapshot/diff.js';
import { findDiffering } from '../snapshot/post-marks.js';
import { scanRecords } from '../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Store } from '../snapshot/store/store.js';
import { quoteName } from '../sql/quote.js';
import { encodeRecord, hashRecord, readShape, toRow } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { splitIntoBatches } from '../support/pace.js';
import { matchGlobs } from '../support/words.js';
import { isOrderType, ORDER_PARTS } from '../wordpress/live-data.js';
import { NOISE } from '../wordpress/noise.js';
import type { OpenDatabase } from './database.js';

interface Part {
  table: RegExp;
  owners: string[];
  noun: string;
  /** The column that names a row's owner, and the owner's own. Without them, any change is a risk. */
  link?: [column: string, id: string];
}

const PARTS: Part[] = [
  { table: /postmeta$/, owners: ['posts'], noun: 'post', link: ['post_id', 'ID'] },
  { table: /term_relationships$/, owners: ['posts'], noun: 'post', link: ['object_id', 'ID'] },
  { table: /usermeta$/, owners: ['users'], noun: 'user', link: ['user_id', 'ID'] },
  { table: /commentmeta$/, owners: ['comments'], noun: 'comment', link: ['comment_id', 'comment_ID'] },
  { table: /termmeta$/, owners: ['terms'], noun: 'term', link: ['term_id', 'term_id'] },
  { table: /term_taxonomy$/, owners: ['terms'], noun: 'term', link: ['term_id', 'term_id'] },
  { table: ORDER_PARTS, owners: ['posts', 'wc_orders'], noun: 'order' },
];

const IDS_PER_QUERY = 5000;

/** A run that writes some tables, and leaves out others. */
export interface Split {
  open: OpenDatabase;
  target: Snapshot;
  store: Store;
  /** Rows that these states have are no news at the destination. */
  known: readonly Snapshot[];
  /** The incoming rows cannot be read beforehand. */
  isBlind?: boolean;
  /** The changes hold only some ranges of their tables. */
  isPartial?: boolean;
}

/** Things that stay, since their table is left out, while parts of them go or become another's of the same id. */
export interface Harm {
  table: string;
  leftOut: string[];
  noun: string;
  /** Undefined where they cannot be told. */
  ids?: number[];
}

export const holdsParts = (name: string): boolean => PARTS.some(({ table }) => table.test(name));

export async function findHarm(split: Split, changes: readonly TableChange[]): Promise<Harm[]> {
  const { open, target, isBlind } = split;
  const has = ({ tables }: { tables: readonly { name: string }[] }, name: string): boolean =>
    tables.some((table) => table.name === name);
  const harm: Harm[] = [];
  for (const change of changes) {
    const { name: table } = change;
    const part = PARTS.find((one) => one.table.test(table));
    const leftOut = part?.owners
      .map((owner) => table.replace(part.table, owner))
      .filter((owner) => has(open.catalog, owner) && !has(target, owner));
    if (!part || !leftOut?.[0] || !has(open.catalog, table)) continue;
    const owners = isBlind ? undefined : findAffected(change, part, split);
    if (!owners) {
      if (!open.site.isLocal) harm.push({ table, leftOut, noun: part.noun });
      continue;
    }
    const harmed = (await readNouns(open, leftOut[0], part, [...owners.keys()])).filter(
      // Nobody edits a live site's orders and users from a copy.
      ({ id, noun }) => owners.get(id) === true || (!open.site.isLocal && /^(?:order|user)$/.test(noun)),
    );
    for (const [noun, found] of groupBy(harmed, (one) => one.noun))
      harm.push({ table, leftOut, noun, ids: found.map(({ id }) => id) });
  }
  return harm;
}

/**
 * The owners of rows that go or change, each with whether it is left bare or loses a row that has come since the
 * sites met. Undefined if the rows have not been read.
 */
function findAffected(
  { name, before, after }: TableChange,
  { link }: Part,
  { known: states, store, isPartial }: Split,
): Map<number, boolean> | undefined {
  if (!link || !before || !after || !store.hasRowsOf({ tables: [before, after], programs: [] }))
    return undefined;
  const noise = matchGlobs(NOISE.meta);
  const differing = findDiffering(before, after);
  function* scan(table: TableSnapshot, ranges?: string[]): Generator<[owner: number, digest: bigint]> {
    const shape = readShape(table.definition);
    for (const record of scanRecords(store.packs, table, ranges)) {
      const row = toRow(shape, record);
      const content = Object.entries(row).filter(([column]) => !/^(?:u?meta_id|count)$/.test(column));
      if (!noise.test(row.meta_key ?? ''))
        yield [Number(row[link![0]]), hashRecord(encodeRecord(content.map(([, value]) => value)))];
    }
  }
  const digest = (table: TableSnapshot): Set<bigint> => {
    const digests = new Set<bigint>();
    for (const [, one] of scan(table, findDiffering(before, table) && differing)) digests.add(one);
    return digests;
  };
  const kept = digest(after);
  const known = states.flatMap((state) => indexTables(state).get(name) ?? []).map(digest);
  const owners = new Map<number, boolean>();
  for (const [owner, row] of scan(before, differing))
    if (!kept.has(row)) owners.set(owner, owners.get(owner) === true || !known.some((set) => set.has(row)));
  if (isPartial || !name.endsWith('postmeta') || owners.size === 0) return owners;
  const bare = new Set(owners.keys());
  for (const [owner] of scan(after)) bare.delete(owner);
  for (const owner of bare) owners.set(owner, true);
  return owners;
}

/** What those of them are that the destination has, and that anyone would miss. */
async function readNouns(
  { site }: OpenDatabase,
  table: string,
  { noun, link }: Part,
  ids: readonly number[],
): Promise<{ id: number; noun: string }[]> {
  const key = quoteName(link?.[1] ?? '');
  const [type, wanted] =
    noun === 'post'
      ? ['post_type', " AND post_type <> 'revision' AND NOT post_status <=> 'auto-draft'"]
      : ["''", ''];
  const queries = splitIntoBatches(ids.filter(Number.isSafeInteger), IDS_PER_QUERY).map(
    (some) => `SELECT ${key}, ${type} FROM ${quoteName(table)} WHERE ${key} IN (${some.join()})${wanted}`,
  );
  const rows = await site.database.query(queries, `read ${table}`);
  return rows.map(([id, kind]) => ({ id: Number(id), noun: isOrderType(kind) ? 'order' : noun }));
}
