import type { DatabaseSettings } from '../../movefile/schema.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import { Failure, Interrupted, UsageError } from '../../support/errors.js';
import { isNonEmpty, type NonEmpty } from '../../support/lists.js';
import { changesContent, sortClientOptions, splitHost } from '../client/options.js';
import {
  Connection,
  joinCommand,
  SESSION_SETUP,
  type Command,
  type Commands,
  type DumpRequest,
  type ResultRow,
} from '../connection.js';
import { dumpByQueries } from '../query-dump.js';
import { SqlError } from '../sql-error.js';
import { readTls } from '../tls.js';
import { Bridge, type BridgeHost } from './bridge.js';
import type { Reply } from './protocol.js';

// Under a post_max_size of 2M even if it does not compress, and under the 1 MB that nginx takes by default.
const REQUEST_BYTES = 1_000_000;
const STEP_STATEMENTS = 40;

const OPENS_GROUP = /^(?:START TRANSACTION|LOCK TABLES|PREPARE|DO GET_LOCK)\b/;
const CLOSES_GROUP = /^(?:COMMIT|UNLOCK TABLES)$/;

/** Reaches a database through PHP on its site. Each request is a session of its own. */
export class BridgeConnection extends Connection {
  override readonly isStepwise = true;
  private readonly bridge: Bridge;
  private steps = 0;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    host: BridgeHost,
    private readonly settings: DatabaseSettings,
    private readonly signal: AbortSignal,
  ) {
    super(host.site, settings.name);
    this.bridge = new Bridge(host);
  }

  async execute(commands: Commands): Promise<void> {
    const settings = new Set<Bytes>();
    let [step, setup, bytes, isInGroup]: [Command[], Bytes[], number, boolean] = [[], [], 0, false];
    for await (const command of commands) {
      const sql = joinCommand(command);
      if (
        !isInGroup &&
        isNonEmpty(step) &&
        (bytes + sql.length > REQUEST_BYTES || step.length >= STEP_STATEMENTS)
      ) {
        await this.write(step, setup);
        [step, setup, bytes] = [[], [...settings], 0];
      }
      step.push({ sql, purpose: command.purpose });
      bytes += sql.length;
      // A new session starts with each setting so far, the latest last.
      if (sql.startsWith('SET ')) settings.delete(sql);
      if (sql.startsWith('SET ')) settings.add(sql);
      isInGroup = (isInGroup || OPENS_GROUP.test(sql)) && !CLOSES_GROUP.test(sql);
    }
    if (isNonEmpty(step)) await this.write(step, setup);
  }

  dump(request: DumpRequest): AsyncIterable<Bytes> {
    if (!changesContent(this.settings)) return dumpByQueries(this, { ...request, needsLock: false });
    throw new UsageError(`mysqldump_options of ${this.site} cannot be applied over FTP.`, {
      hint: 'Remove them; database.exclude_tables leaves tables out.',
    });
  }

  async describeClient(): Promise<string> {
    return `a script on PHP ${(await this.bridge.greet()).php}`;
  }

  override async close(): Promise<void> {
    await super.close();
    await this.bridge.remove();
  }

  protected async *ask(statements: readonly Bytes[], purpose: string): AsyncGenerator<ResultRow[]> {
    const wasAborted = this.signal.aborted;
    for (let done = 0; done < statements.length;) {
      if (this.signal.aborted && !wasAborted) throw new Interrupted();
      let bytes = 0;
      const batch = statements
        .slice(done)
        .filter((sql, index) => (bytes += sql.length) < REQUEST_BYTES || index === 0);
      const { data, result } = await this.bridge.send(
        { action: 'read', login: this.describeLogin(), setup: SESSION_SETUP },
        frame(batch),
      );
      this.check(result, purpose);
      if (!(result.done > 0)) throw new Failure('The database script made no progress.', { site: this.site });
      done += result.done;
      yield parseRows(data);
    }
  }

  protected endSession(): Promise<void> {
    return Promise.resolve();
  }

  /** The script keeps one step's SQL at a time, so steps take turns. */
  private write(step: NonEmpty<Command>, setup: Bytes[]): Promise<void> {
    const send = async (): Promise<void> => {
      const data = frame(step.map(({ sql }) => sql));
      const head = {
        action: 'write',
        step: ++this.steps,
        login: this.describeLogin(),
        setup: [...SESSION_SETUP, ...setup],
      };
      for (let offset = 0; offset < data.length; offset += REQUEST_BYTES) {
        const { result } = await this.bridge.send(
          { ...head, offset, isLast: offset + REQUEST_BYTES >= data.length },
          data.subarray(offset, offset + REQUEST_BYTES),
        );
        this.check(result, (step[result.done] ?? step[0]).purpose);
      }
    };
    const sending = this.writing.then(send);
    this.writing = sending.catch(() => {});
    return sending;
  }

  private check({ code, error }: Reply['result'], purpose: string): void {
    if (error !== undefined) throw new SqlError(purpose, code || 2013, error, { site: this.site });
  }

  private describeLogin(): object {
    const { name, user, username, password, ...place } = this.settings;
    const { host = 'localhost', port, socket } = splitHost(place.host);
    const usedSocket = place.socket ?? socket ?? null;
    return {
      name,
      user: user ?? username ?? '',
      password: password?.reveal() ?? '',
      host: usedSocket ? 'localhost' : host,
      port: place.port ?? port ?? 0,
      socket: usedSocket,
      tls: readTls(sortClientOptions(this.settings).connecting, this.site) ?? null,
    };
  }
}

/** Each statement after its length. */
function frame(statements: readonly Bytes[]): Buffer {
  return Buffer.concat(
    statements.flatMap((sql) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(sql.length);
      return [length, toBuffer(sql)];
    }),
  );
}

/** Each value comes after a byte that says whether it starts a row, and its length. */
function parseRows(data: Buffer): ResultRow[] {
  const rows: ResultRow[] = [];
  for (let position = 0; position < data.length;) {
    const startsRow = data[position];
    const value = data.toString('latin1', position + 5, (position += 5 + data.readUInt32BE(position + 1)));
    if (startsRow) rows.push([value]);
    else rows.at(-1)?.push(value);
  }
  return rows;
}
