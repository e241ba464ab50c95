import { toText, type Bytes } from '../support/bytes.js';
import type { NonEmpty } from '../support/lists.js';

export interface Command {
  sql: Bytes;
  /** The rows of an INSERT, of which `sql` is the start. Kept apart, since joining them is costly and may not be needed. */
  rows?: readonly Bytes[];
  /** Completes "Could not …" if it fails. */
  purpose: string;
}

export type Commands = AsyncIterable<Command> | Iterable<Command>;

/** NULL reads as the text `NULL`. */
export type ResultRow = NonEmpty<Bytes>;

export interface DumpRequest {
  /** A transaction gives a consistent view of InnoDB tables only; others need a lock. */
  needsLock: boolean;
  leaveOut: string[];
  /** Rows in key order, and binary values in hex. */
  isForDiffing?: boolean;
  /** For a user who may not read them. */
  skipsTriggers?: boolean;
}

/** How long the server keeps the locks of a session that has gone silent. A live one is never silent that long. */
const IDLE_SECONDS = 120;
const KEEP_ALIVE_MILLISECONDS = 20_000;

export const SESSION_SETUP = [
  'SET NAMES utf8mb4',
  `SET SESSION wait_timeout = ${IDLE_SECONDS}, net_write_timeout = 600, lock_wait_timeout = 30, sql_mode = '', time_zone = '+00:00', sql_big_selects = 1, group_concat_max_len = 1000000, sql_quote_show_create = 1 /*!80003 , information_schema_stats_expiry = 0 */`,
  'SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ',
];

/** A session that loads a dump has to wait for that dump. */
export const WRITING_SETUP = [...SESSION_SETUP, 'SET SESSION wait_timeout = 3600, net_read_timeout = 600'];

/** A way to one database. */
export abstract class Connection {
  /** Counts the lasting sessions that have failed, taking their locks with them. */
  lostSessions = 0;
  /** Set once the server has refused GET_LOCK, as clusters do. */
  lacksLocks = false;
  /** Known once its catalog has been read. */
  isMySql57 = false;
  /** Set where no session outlasts a request, and each request must be short. */
  readonly isStepwise: boolean = false;
  private turn: Promise<void> = Promise.resolve();
  private keepAlive?: NodeJS.Timeout;

  constructor(
    readonly site: string,
    readonly database: string,
  ) {}

  /** Runs commands in order in a session of their own, and stops at the first that fails. */
  abstract execute(commands: Commands, hints?: { isBulk?: boolean }): Promise<void>;

  /** The database as SQL. It throws at the end if the dump failed. */
  abstract dump(request: DumpRequest): AsyncIterable<Bytes>;

  /** For `doctor`: what carries the SQL, and its version. */
  abstract describeClient(): Promise<string>;

  protected abstract ask(statements: readonly Bytes[], purpose: string): AsyncIterable<ResultRow[]>;

  protected abstract endSession(isIdle: boolean): Promise<void>;

  /** Says that `execute` will soon be called, perhaps several times, so that a slow connection can get ready. */
  expectWrites(): void {}

  /** Runs statements in one lasting session, and gives their rows as they come. A failure ends that session. */
  async *stream(statements: readonly Bytes[], purpose: string): AsyncGenerator<ResultRow[]> {
    if (statements.length > 0) yield* this.takeTurn(() => this.ask(statements, purpose));
  }

  async queryBytes(statements: readonly Bytes[], purpose: string): Promise<ResultRow[]> {
    const batches: ResultRow[][] = [];
    for await (const rows of this.stream(statements, purpose)) batches.push(rows);
    return batches.flat();
  }

  async query(statements: readonly Bytes[], purpose: string): Promise<string[][]> {
    return (await this.queryBytes(statements, purpose)).map((row) => row.map(toText));
  }

  async close(): Promise<void> {
    clearTimeout(this.keepAlive);
    await this.endSession(true);
  }

  /** The lasting session answers one request at a time. */
  protected async *takeTurn(request: () => AsyncIterable<ResultRow[]>): AsyncGenerator<ResultRow[]> {
    const previous = this.turn;
    let release!: () => void;
    this.turn = new Promise((resolve) => (release = resolve));
    await previous;
    clearTimeout(this.keepAlive);
    let isWhole = false;
    try {
      yield* request();
      isWhole = true;
      this.keepAlive = setTimeout(
        () => void this.query(['DO 0'], 'keep the session').catch(() => {}),
        KEEP_ALIVE_MILLISECONDS,
      ).unref();
    } finally {
      if (!isWhole) this.lostSessions++;
      if (!isWhole) await this.endSession(false);
      release();
    }
  }
}

export const joinCommand = ({ sql, rows = [] }: Command): Bytes => sql + rows.join(',');

export const about = (purpose: string, ...statements: Bytes[]): Command[] =>
  statements.map((sql) => ({ sql, purpose }));
