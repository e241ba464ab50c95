import { scanRecords, type RowChange } from '../snapshot/rows.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { readShape, toRow, type Row } from '../sql/records.js';
import { detach, type Bytes } from '../support/bytes.js';
import { addToGroup, groupBy } from '../support/lists.js';
import { COPIES_KEY } from '../wordpress/noise.js';
import { hashValues, isCopyEdited, parseCopyNote } from '../wordpress/user-copies.js';
import { replaceRows } from './base.js';

export interface RemoteCopies {
  /** As a pull sees it: with no copies, and with an edited copy's values in its original. */
  seen: Snapshot;
  /** Makes each change of an original in its copy too. */
  follow: (changes: RowChange[]) => RowChange[];
}

/**
 * A site that was pushed under another prefix has some user keys twice, where the local site has them once.
 * `renamed` are the names that a merge sends under the remote's prefix.
 */
export function openRemoteCopies(
  packs: Packs,
  remote: Snapshot,
  name: string,
  [ours, theirs]: [local: Bytes, remote: Bytes],
  renamed: ReadonlySet<Bytes>,
): RemoteCopies {
  const table = ours === theirs ? undefined : remote.tables.find((one) => one.name === name);
  if (!table) return { seen: remote, follow: (changes) => changes };
  const shape = readShape(table.definition);
  const rows = new Map<string, Row[]>();
  const isWatched = (key: Row[string] | undefined): boolean =>
    [ours, theirs, COPIES_KEY].some((start) => key?.startsWith(start));
  for (const record of scanRecords(packs, table)) {
    const { user_id: user, meta_key: key } = toRow(shape, record);
    if (isWatched(key)) addToGroup(rows, detach(`${user} ${key}`), toRow(shape, detach(record)));
  }
  const find = (user: Row[string] | undefined, key: Bytes): Row[] => rows.get(`${user} ${key}`) ?? [];
  const listValues = (group: readonly Row[]): Row[string][] => group.map((row) => row.meta_value ?? null);
  const fill = (slots: readonly Row[], group: readonly Row[], key: Bytes, isNew = false): Row[] =>
    group.map((row, index) => ({
      ...row,
      meta_key: key,
      umeta_id: slots[index]?.umeta_id ?? (isNew ? null : (row.umeta_id ?? null)),
    }));
  const toMerged = (key: Bytes): Bytes => (renamed.has(key) ? theirs : ours) + key;
  const notes = [...rows.values()].flatMap(([row]) => {
    const note = row?.meta_key === COPIES_KEY ? parseCopyNote(row.meta_value, theirs) : undefined;
    return row && note ? [{ row, note }] : [];
  });
  const merged = notes.flatMap(({ row: { user_id: user }, note }) =>
    note.copies.flatMap(([key, origin, copied]): [Row[], Row[]][] => {
      const [original, copy] = [find(user, ours + key), find(user, theirs + key)];
      const newer = isCopyEdited(copied, listValues(copy), listValues(original)) ? copy : original;
      return origin === ours ? [[[...original, ...copy], fill(original, newer, toMerged(key))]] : [];
    }),
  );

  // What a change rests on is checked against the rows as they really are.
  const byUser = groupBy([...rows.values()].flat(), (row) => row.user_id);
  const listTrue = ({ match, before }: RowChange): Row[] => [
    ...before.filter((row) => !isWatched(row.meta_key)),
    ...(byUser.get(match.user_id) ?? []).filter(
      (row) => !('meta_key' in match) || row.meta_key === match.meta_key,
    ),
  ];
  const follow = (all: RowChange[]): RowChange[] => {
    const changes = all.map((change) =>
      change.table === name ? { ...change, before: listTrue(change) } : change,
    );
    const byPlace = new Map(
      changes.flatMap((one) =>
        one.table === name && one.after ? [[`${one.match.user_id} ${one.match.meta_key}`, one]] : [],
      ),
    );
    const replaced = new Map<RowChange, RowChange[]>();
    const noted = notes.flatMap(({ row, note }): RowChange[] => {
      const user = row.user_id ?? null;
      const write = (key: Bytes, after: Row[]): RowChange => {
        const before = find(user, key);
        return {
          table: name,
          match: { user_id: user, meta_key: key },
          before,
          after: fill(before, after, key, true),
        };
      };
      const copies = note.copies.map(([key, origin, copied]) => {
        const change = origin === ours ? byPlace.get(`${user} ${toMerged(key)}`) : undefined;
        if (!change?.after) return [key, origin, copied];
        const other = (renamed.has(key) ? ours : theirs) + key;
        const twin = byPlace.has(`${user} ${other}`)
          ? []
          : [{ ...write(other, change.after), subject: change.subject }];
        replaced.set(change, [{ ...change, ...write(toMerged(key), change.after) }, ...twin]);
        return [key, origin, hashValues(listValues(change.after))];
      });
      const value = JSON.stringify({ ...note, copies });
      return value === row.meta_value || byPlace.has(`${user} ${COPIES_KEY}`)
        ? []
        : [
            {
              ...write(COPIES_KEY, [{ ...row, meta_value: value }]),
              subject: `the list of the copied keys of user ${user}`,
            },
          ];
    });
    return [...changes.flatMap((change) => replaced.get(change) ?? [change]), ...noted];
  };
  return {
    seen: {
      ...remote,
      tables: remote.tables.with(remote.tables.indexOf(table), replaceRows(packs, table, merged)),
    },
    follow,
  };
}
