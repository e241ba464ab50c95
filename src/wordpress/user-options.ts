import type { Insert, Rows } from '../sql/dump-reader.js';
import { quoteBytes } from '../sql/quote.js';
import { parseValue, type Value } from '../sql/records.js';
import { splitValues } from '../sql/rows.js';
import type { Column } from '../sql/table.js';
import { detach, type Bytes } from '../support/bytes.js';
import { addToGroup } from '../support/lists.js';
import { splitIntoBatches } from '../support/pace.js';
import { COPIES_KEY } from './noise.js';
import { isDerivedUserKey } from './prefix.js';
import { moveKeys, type Meta } from './user-copies.js';

const COLUMNS = ['umeta_id', 'user_id', 'meta_key', 'meta_value'];
const ROWS_PER_PART = 1000;

/** Gives the keys of a table of users' meta another prefix, as `moveKeys` says. */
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
    return key === COPIES_KEY || (names.length > 0 && !names.some(isDerivedUserKey));
  }
}
