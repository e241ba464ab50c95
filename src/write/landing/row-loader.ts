import type { Insert, Rows } from '../../sql/dump-reader.js';
import { quoteName } from '../../sql/quote.js';
import { describeRow } from '../../sql/row-key.js';
import { leaveGeneratedToServer } from '../../sql/export.js';
import { mayNeedLenience, needsLenience } from '../../sql/lenience.js';
import { splitValues } from '../../sql/rows.js';
import { findInsertedColumns, type Column, type Table } from '../../sql/table.js';
import type { Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { formatSize } from '../../support/words.js';
import type { Command } from '../../database/connection.js';
import { checkRow } from './guards.js';

interface Target {
  insert: Insert;
  table: Table;
  columns: Column[];
  head: Bytes;
  purpose: string;
}

const STATEMENT_BYTES = 1024 * 1024;
const PACKET_MARGIN = 64;

/** Lenient, as WordPress is: zero dates load, and so does an id of 0. */
export const LENIENT_MODE = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES';

/** Strict mode stops a value from being cut to fit. */
export const setRowMode = (isStrict: boolean): Bytes =>
  `SET sql_mode = '${LENIENT_MODE}${isStrict ? ',STRICT_ALL_TABLES' : ''}'`;

/** Gathers rows into INSERT statements that fit the destination's packets. */
export class RowLoader {
  private target?: Target;
  private readonly pending: Bytes[] = [];
  private pendingBytes = 0;
  /** Rows that strict mode would refuse as they are. They go apart, so that the others stay guarded. */
  private readonly odd: Bytes[] = [];

  constructor(private readonly maxPacket: number) {}

  /** `hidesColumns` says that the table written has invisible columns, which `table` may show. */
  *add(
    { insert, rows, hasExpressions }: Rows,
    table: Table,
    stagedName: string,
    hidesColumns: boolean,
  ): Generator<Command> {
    const { columns, head } =
      this.target?.insert === insert ? this.target : yield* this.aim(insert, table, stagedName, hidesColumns);
    const hasGenerated = columns.some(({ isGenerated }) => isGenerated);
    const mayBeOdd = columns.some(mayNeedLenience);
    const isOdd = (value: Bytes, index: number): boolean => {
      const column = columns[index];
      return column !== undefined && needsLenience(value, column);
    };
    const room = this.maxPacket - PACKET_MARGIN - head.length;
    for (const dumped of rows) {
      if (hasExpressions) checkRow(dumped);
      const row = hasGenerated ? leaveGeneratedToServer(dumped, columns) : dumped;
      if (row.length > room) throw this.reportOversize(row, table, columns);
      if (this.pendingBytes + row.length > Math.min(STATEMENT_BYTES, room)) yield* this.flush();
      (mayBeOdd && splitValues(row).some(isOdd) ? this.odd : this.pending).push(row);
      this.pendingBytes += row.length + 1;
    }
  }

  /** Call before any command that is not an INSERT. */
  *finish(): Generator<Command> {
    if (!this.target) return;
    yield* this.flush();
    yield { sql: setRowMode(false), purpose: this.target.purpose };
    this.target = undefined;
  }

  private *aim(
    insert: Insert,
    table: Table,
    stagedName: string,
    hidesColumns: boolean,
  ): Generator<Command, Target> {
    yield* this.flush();
    const visible = table.columns.filter(({ isInvisible }) => !isInvisible).map(({ name }) => name);
    const names = insert.columns ?? (hidesColumns ? visible : undefined);
    const list = names ? ` (${names.map(quoteName).join(',')})` : '';
    const head = `${insert.verb} INTO ${quoteName(stagedName)}${list} VALUES `;
    const purpose = `load the rows of ${table.name}`;
    this.target = { insert, table, columns: findInsertedColumns(insert, table), head, purpose };
    yield { sql: setRowMode(true), purpose };
    return this.target;
  }

  private *flush(): Generator<Command> {
    if (!this.target) return;
    const { head, purpose } = this.target;
    this.pendingBytes = 0;
    if (this.pending.length > 0) yield { sql: head, rows: this.pending.splice(0), purpose };
    if (this.odd.length === 0) return;
    yield { sql: setRowMode(false), purpose };
    yield { sql: head, rows: this.odd.splice(0), purpose };
    yield { sql: setRowMode(true), purpose };
  }

  private reportOversize(row: Bytes, table: Table, columns: Column[]): Failure {
    const name = `${table.name} (${describeRow(row, columns, table.primaryKey)})`;
    return new Failure(
      `A row of ${name} takes ${formatSize(row.length)}, more than the destination's max_allowed_packet of ${formatSize(this.maxPacket)}.`,
      {
        hint: 'Raise max_allowed_packet on the destination, or shrink that row at the source.',
      },
    );
  }
}
