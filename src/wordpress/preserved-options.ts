import type { Insert, Rows } from '../sql/dump-reader.js';
import { quoteBytes } from '../sql/quote.js';
import type { Column } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { editRows } from './row-edits.js';

const WRITTEN_COLUMNS = ['option_id', 'option_name', 'option_value', 'autoload'] as const;

export interface OptionRow {
  option_name: Bytes;
  option_value: Bytes;
  autoload?: Bytes;
}

/** Gives one options table the destination's own values for some options. */
export class PreservedOptions {
  private readonly pending: Map<Bytes, OptionRow>;
  private highestId = 0n;

  constructor(
    private readonly table: string,
    private readonly columns: readonly Column[],
    rows: readonly OptionRow[],
  ) {
    this.pending = new Map(rows.map((row) => [row.option_name.toLowerCase(), row]));
  }

  apply(part: Rows, columns: readonly Column[]): Rows {
    return editRows(part, columns, (read) => {
      const digits = read('option_id');
      const id = digits && /^\d+$/.test(digits) ? BigInt(digits) : 0n;
      if (id > this.highestId) this.highestId = id;
      const name = read('option_name')?.toLowerCase() ?? '';
      const kept = this.pending.get(name);
      this.pending.delete(name);
      return (
        kept && {
          option_value: kept.option_value,
          ...(kept.autoload !== undefined && { autoload: kept.autoload }),
        }
      );
    });
  }

  /** The options that the source does not have at all. */
  finish(): Rows[] {
    const names = this.columns.flatMap(({ name }) => WRITTEN_COLUMNS.filter((one) => one === name));
    const rows = [...this.pending.values()].map((row) => {
      const values = { autoload: 'yes', ...row, option_id: String(++this.highestId) };
      return `(${names.map((name) => quoteBytes(values[name])).join(',')})`;
    });
    const insert: Insert = { verb: 'INSERT', table: this.table, columns: names };
    return rows.length > 0
      ? [{ kind: 'rows', insert, rows, leads: rows.map(() => ''), hasExpressions: false }]
      : [];
  }
}
