import { hash } from 'node:crypto';
import type { Insert, Rows } from '../sql/dump-reader.js';
import { quoteBytes } from '../sql/quote.js';
import { encodeRecord, parseValue, type Value } from '../sql/records.js';
import { splitValues } from '../sql/rows.js';
import type { Column } from '../sql/table.js';
import { detach, toBuffer, type Bytes } from '../support/bytes.js';
import { addToGroup, groupBy } from '../support/lists.js';
import { splitIntoBatches } from '../support/pace.js';
import { COPIES_KEY } from './noise.js';
import { isDerivedUserKey } from './prefix.js';

const COLUMNS = ['umeta_id', 'user_id', 'meta_key', 'meta_value'];
const ROWS_PER_PART = 1000;

/** Without an id, it gets one after all others. */
interface Meta {
  id?: Bytes;
  key: Bytes;
  value: Value;
  /** Before its addresses were rewritten. */
  dumped?: Value;
}

/** What a move has added to one user's meta. Keys are without their prefix. */
interface Note {
  format: 1;
  to: Bytes;
  /** Each with a hash of its values, which tells whether the copy or its original was edited since. */
  copies: [name: Bytes, hash: string][];
  /** Those that started with the new prefix already, and so are no options. */
  plain: Bytes[];
}

/**
 * `update_user_option` puts the table prefix before a key, and a plugin's own key may start the same way. Nothing
 * tells them apart, so each such key stays, and gets a copy under the new prefix. A move back takes the copies away.
 */
export class UserOptions {
  private readonly held = new Map<Bytes, Meta[]>();
  private highestId = 0n;

  constructor(
    private readonly table: string,
    private readonly prefixes: [from: Bytes, to: Bytes],
  ) {}

  static fits(columns: readonly Column[]): boolean {
    return String(columns.map(({ name }) => name).sort()) === String(COLUMNS.toSorted());
  }

  /** Holds back the rows that may change, since a user's rows can be anywhere in the table. */
  apply(part: Rows, dumped: Rows, columns: readonly Column[]): Rows {
    const indexes = COLUMNS.map((name) => columns.findIndex((column) => column.name === name));
    const rows = part.rows.filter((row, index) => {
      const values = splitValues(row);
      const read = (at: number): Value => parseValue(values[indexes[at] ?? -1] ?? 'NULL');
      const [id, key] = [read(0) ?? '', read(2) ?? ''];
      const isNumbered = /^\d+$/.test(id);
      if (isNumbered && BigInt(id) > this.highestId) this.highestId = BigInt(id);
      if (!isNumbered || !this.mayChange(key)) return true;
      const readValue = (source: Bytes = row): Value =>
        parseValue(detach(splitValues(source)[indexes[3] ?? -1] ?? 'NULL'));
      const value = readValue();
      const meta = {
        id: detach(id),
        key: detach(key),
        value,
        dumped: dumped.rows[index] === row ? value : readValue(dumped.rows[index]),
      };
      addToGroup(this.held, detach(read(1) ?? '0'), meta);
      return false;
    });
    return { ...part, rows, leads: part.leads.slice(0, rows.length) };
  }

  finish(): Rows[] {
    const insert: Insert = { verb: 'INSERT', table: this.table, columns: COLUMNS };
    const rows = [...this.held].flatMap(([user, metas]) =>
      moveKeys(metas, ...this.prefixes).map(({ id = String(++this.highestId), key, value }) => {
        const values = [user, key, value].map((one) => (one === null ? 'NULL' : quoteBytes(one)));
        return `(${id},${values.join(',')})`;
      }),
    );
    return splitIntoBatches(rows, ROWS_PER_PART).map((batch) => ({
      kind: 'rows',
      insert,
      rows: batch,
      leads: batch.map(() => ''),
      hasExpressions: false,
    }));
  }

  private mayChange(key: Bytes): boolean {
    const names = this.prefixes.flatMap((prefix) =>
      key.startsWith(prefix) ? [key.slice(prefix.length)] : [],
    );
    return key.startsWith(COPIES_KEY) || (names.length > 0 && !names.some(isDerivedUserKey));
  }
}

/** The names, without the prefix, of the copies that a note lists. */
export const listCopies = (note: Value): Bytes[] => parseNote(note)?.copies.map(([name]) => name) ?? [];

function moveKeys(metas: readonly Meta[], from: Bytes, to: Bytes): Meta[] {
  const keys: Map<Bytes, Meta[]> = groupBy(metas, ({ key }) => key);
  const known = takeBack(keys, from, to);
  const note: Note = { format: 1, to, copies: [], plain: [] };
  const [moved, served] = [new Map(keys), new Set(known.originals)];
  // Where one prefix starts with the other, a key goes by the longer. With none, get_user_option finds a key as it is.
  const listNames = (prefix: Bytes, other: Bytes): Bytes[] =>
    [...keys.keys()]
      .filter(
        (key) => prefix && key.startsWith(prefix) && !(other.length > prefix.length && key.startsWith(other)),
      )
      .flatMap((key) => (key.startsWith(COPIES_KEY) ? [] : [key.slice(prefix.length)]));
  for (const name of listNames(from, to).filter((one) => !known.plain.has(one))) {
    const [own = [], rival] = [keys.get(from + name), keys.get(to + name)];
    if (served.has(to + name) || served.has(from + name)) continue;
    // A key in the way changes places with it, which a move back reverses.
    if (rival) moved.set(from + name, rival);
    else note.copies.push([name, hashValues(own.map(({ value }) => value))]);
    moved.set(to + name, rival ? own : own.map(({ key, value }) => ({ key, value })));
    served.add(to + name);
  }
  note.plain = listNames(to, from).filter((name) => !served.has(to + name));
  if (note.copies.length + note.plain.length > 0)
    moved.set(COPIES_KEY + from, [{ key: '', value: JSON.stringify(note) }]);
  return [...moved].flatMap(([key, rows]) => rows.map((row) => ({ ...row, key })));
}

/** Undoes the copying of a move in the other direction. A copy that has been edited or deleted wins over its original. */
function takeBack(
  keys: Map<Bytes, Meta[]>,
  from: Bytes,
  to: Bytes,
): { originals: Set<Bytes>; plain: Set<Bytes> } {
  const note = parseNote(keys.get(COPIES_KEY + to)?.[0]?.value ?? null);
  if (note?.to !== from) return { originals: new Set(), plain: new Set() };
  keys.delete(COPIES_KEY + to);
  for (const [name, copied] of note.copies) {
    const [copy = [], original = []] = [keys.get(from + name), keys.get(to + name)];
    keys.delete(from + name);
    if (hashValues(copy.map(({ dumped = null }) => dumped)) !== copied)
      keys.set(
        to + name,
        copy.map((row, index) => ({ ...row, id: (original[index] ?? row).id })),
      );
  }
  return { originals: new Set(note.copies.map(([name]) => to + name)), plain: new Set(note.plain) };
}

function parseNote(value: Value): Note | undefined {
  try {
    const note = JSON.parse(value ?? '') as Note;
    const isSound = note.format === 1 && note.copies.every(Array.isArray) && Array.isArray(note.plain);
    return isSound ? note : undefined;
  } catch {
    return undefined;
  }
}

const hashValues = (values: readonly Value[]): string =>
  hash('sha256', toBuffer(encodeRecord(values))).slice(0, 12);
