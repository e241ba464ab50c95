import { hash } from 'node:crypto';
import { encodeRecord, type Value } from '../sql/records.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { COPIES_KEY } from './noise.js';

/** Without an id, it gets one after all others. */
export interface Meta {
  id?: Bytes;
  key: Bytes;
  value: Value;
  /** Before its addresses were rewritten. */
  dumped?: Value;
}

/** What changes of prefix have done to one user's meta. */
export interface CopyNote {
  format: 1;
  /** That of the site that it is in. */
  prefix: Bytes;
  /** The hash of a copy's values tells whether it or its original has been edited since. */
  copies: [name: Bytes, origin: Bytes, hash: string][];
  /** Keys that were no option on a site with the prefix `origin`, whatever they start with. */
  plain: [key: Bytes, origin: Bytes][];
}

const HASH_LENGTH = 10;

// All of an address or path but its last name, and the lengths that follow from that.
const REWRITABLE = /(?:https?:)?(?:\\*\/){2}[^\s"'\\/]*|[^\s"'/]{0,255}\/|(?<=s:)\d+(?=:)/g;

/**
 * `update_user_option` puts the table prefix before a key, and a plugin's own key may start the same way. Nothing
 * tells them apart, so each such key stays, and gets a copy under the new prefix. The copy follows further moves,
 * until one leads back to the first prefix.
 */
export function moveKeys(metas: readonly Meta[], from: Bytes, to: Bytes): Meta[] {
  const keys: Map<Bytes, Meta[]> = groupBy(metas, ({ key }) => key);
  const [noteRow] = keys.get(COPIES_KEY) ?? [];
  const old = parseCopyNote(noteRow?.value, from);
  keys.delete(COPIES_KEY);
  const moved = new Map(keys);
  const note: CopyNote = {
    format: 1,
    prefix: to,
    copies: [],
    plain: old?.plain.filter(([, origin]) => origin !== to) ?? [],
  };
  const copies = new Map(old?.copies.map((copy) => [copy[0], copy]));
  const plain = new Set(old?.plain.map(([key]) => key));
  const served = new Set<Bytes>();

  for (const name of new Set([...copies.keys(), ...listNames(keys, from, to)])) {
    const [source, target] = [from + name, to + name];
    if (plain.has(source) || served.has(source) || served.has(target)) continue;
    served.add(target);
    const [own = [], rival] = [keys.get(source), keys.get(target)];
    const [, origin, copied = ''] = copies.get(name) ?? [];
    const isEdited = origin !== undefined && isCopyEdited(copied, listDumped(own), listDumped(rival ?? []));
    if (origin !== undefined) moved.delete(source);
    if (origin === to) {
      if (isEdited)
        moved.set(
          target,
          own.map((row, index) => ({ ...row, id: (rival?.[index] ?? row).id })),
        );
    } else if (rival) {
      // A key in the way changes places with it, which a move back reverses.
      moved.set(source, rival).set(target, own);
    } else {
      moved.set(target, origin === undefined ? own.map(({ key, value }) => ({ key, value })) : own);
      note.copies.push([name, origin ?? from, isEdited ? copied : hashValues(own.map(({ value }) => value))]);
    }
  }
  for (const key of listNames(keys, to, from).map((name) => to + name))
    if (!served.has(key) && !plain.has(key)) note.plain.push([key, from]);
  if (note.copies.length + note.plain.length > 0)
    moved.set(COPIES_KEY, [{ id: noteRow?.id, key: COPIES_KEY, value: JSON.stringify(note) }]);
  return [...moved].flatMap(([key, rows]) => rows.map((row) => ({ ...row, key })));
}

/** Undefined for one that is damaged, or was made for another prefix. */
export function parseCopyNote(value: Value | undefined, prefix: Bytes): CopyNote | undefined {
  try {
    const note = JSON.parse(value ?? '') as CopyNote;
    const isSound = note.format === 1 && [...note.copies, ...note.plain].every(Array.isArray);
    return isSound && note.prefix === prefix ? note : undefined;
  } catch {
    return undefined;
  }
}

/** Two hashes in one: of the values, and of what no rewriting of addresses changes in them. */
export function hashValues(values: readonly Value[]): string {
  const steady = values.map((value) => value && value.replace(REWRITABLE, ''));
  return [values, steady]
    .map((one) => hash('sha256', toBuffer(encodeRecord(one))).slice(0, HASH_LENGTH))
    .join('');
}

/** A move that keeps the prefix rewrites a copy with no new hash, which must not count against an edit of the original. */
export function isCopyEdited(copied: string, copy: readonly Value[], original: readonly Value[]): boolean {
  const isMerelyRewritten = (values: readonly Value[]): boolean =>
    hashValues(values).endsWith(copied.slice(HASH_LENGTH));
  return (
    hashValues(copy) !== copied &&
    (!isMerelyRewritten(copy) || original.length === 0 || isMerelyRewritten(original))
  );
}

const listDumped = (rows: readonly Meta[]): Value[] => rows.map(({ dumped = null }) => dumped);

/** Where one prefix starts with the other, a key goes by the longer. With none, get_user_option finds a key as it is. */
function listNames(keys: ReadonlyMap<Bytes, unknown>, prefix: Bytes, other: Bytes): Bytes[] {
  return [...keys.keys()]
    .filter(
      (key) => prefix && key.startsWith(prefix) && !(other.length > prefix.length && key.startsWith(other)),
    )
    .map((key) => key.slice(prefix.length));
}
