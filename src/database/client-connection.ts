import { pipeline } from 'node:stream/promises';
import type { DatabaseSettings } from '../movefile/schema.js';
import { collectOutput, type Exit, type Job } from '../shell/job.js';
import { sh } from '../shell/quote.js';
import { createMark, type Shell } from '../shell/shell.js';
import { readBytes, readLines, toBuffer, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { gunzip, gzip } from '../support/gzip.js';
import { sortClientOptions, type ClientOptions } from './client-options.js';
import { buildClientScript, buildDumpScript, PROGRAM_NOT_FOUND } from './client-scripts.js';
import { SqlError, type Command, type Connection, type DumpRequest } from './connection.js';

// Shared hosts close an idle session within a minute, and ours waits while files travel.
const SESSION_SETUP =
  "SET NAMES utf8mb4; SET SESSION wait_timeout = 86400, net_read_timeout = 3600, net_write_timeout = 3600, sql_mode = '';\n";

interface Session {
  job: Job;
  lines: AsyncGenerator<Bytes>;
}

/** Reaches a database through the MySQL or MariaDB client programs on the site's own machine. */
export class ClientConnection implements Connection {
  readonly site: string;
  readonly database: string;
  private readonly options: ClientOptions;
  private readonly mark = createMark();
  private session?: Session;

  constructor(
    private readonly shell: Shell,
    settings: DatabaseSettings,
  ) {
    this.site = shell.site;
    this.database = settings.name;
    this.options = sortClientOptions(settings);
  }

  async query(sql: Bytes, purpose: string): Promise<string[][]> {
    const { job, lines } = (this.session ??= this.startSession());
    job.stdin.write(toBuffer(`${sql};\nSELECT '${this.mark}';\n`));
    const rows: string[][] = [];
    for (let line; !(line = await lines.next()).done;) {
      if (line.value === this.mark) return rows;
      rows.push(line.value.split('\t').map(decodeField));
    }
    this.session = undefined;
    job.stdin.end();
    throw this.explain(purpose, await job.exit);
  }

  async execute(commands: AsyncIterable<Command> | Iterable<Command>): Promise<void> {
    const { script, label } = buildClientScript(this.options, this.database);
    const isCompressed = this.shell.remote !== undefined;
    // What has arrived is carried out even if nobody is left to read the replies.
    const whole = sh`trap '' PIPE; ${isCompressed ? sh`gzip -dc | ` : sh``}{ ${script}
}`;
    const job = this.shell.start(whole, {
      label: `${isCompressed ? 'gzip -dc | ' : ''}${label}`,
      survivesInterrupt: true,
    });
    const feed = new CommandFeed(commands, this.mark);
    // A broken pipe means that the client has ended, and its exit says why.
    const sending = pipeline(isCompressed ? gzip(feed.write(), 1) : feed.write(), job.stdin).catch(() => {});
    const result = await collectOutput(job);
    await sending;

    const reached = [...result.stdout.matchAll(new RegExp(`^${this.mark} (\\w+)$`, 'gm'))].at(-1)?.[1];
    if (feed.failure) throw feed.failure;
    if (result.status !== 0 || reached !== 'end')
      throw this.explain(
        feed.purposes[Number(reached)] ?? feed.purposes[0] ?? 'write to the database',
        result,
      );
  }

  async *dump(request: DumpRequest): AsyncGenerator<Bytes> {
    const { script, label } = buildDumpScript(this.options, this.database, request);
    const isCompressed = this.shell.remote !== undefined;
    // sh has no pipefail, so the dump's own status travels on stderr.
    const whole = sh`{ (${script}
); echo "${this.mark} $?" >&2; }${isCompressed ? sh` | gzip -1` : sh``}`;
    const job = this.shell.start(whole, { label: `${label}${isCompressed ? ' | gzip -1' : ''}` });
    job.stdin.end();
    let damage: unknown;
    try {
      yield* readBytes(isCompressed ? gunzip(job.stdout) : job.stdout);
      await job.exit;
    } catch (error) {
      damage = error;
      await Promise.race([job.exit, new Promise((resolve) => setTimeout(resolve, 1000).unref())]);
    } finally {
      job.stop();
    }
    const exit = await job.exit;
    const [line = '', status] = new RegExp(`${this.mark} (\\d+)\n`).exec(exit.stderr) ?? [];
    const outcome = {
      ...exit,
      status: exit.status === 0 ? Number(status ?? 1) : exit.status,
      stderr: exit.stderr.replace(line, ''),
    };
    if (outcome.status !== 0) throw this.explain('dump the database', outcome);
    if (damage)
      throw new Failure('The dump arrived damaged.', { site: this.site, cause: damage, hint: 'Run again.' });
  }

  async close(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    session?.job.stdin.end();
    await session?.lines.next();
  }

  private startSession(): Session {
    const { script, label } = buildClientScript(this.options, this.database);
    const job = this.shell.start(script, { label, survivesInterrupt: true });
    job.stdin.write(SESSION_SETUP);
    return { job, lines: readLines(job.stdout) };
  }

  private explain(purpose: string, exit: Exit): Failure {
    const [, code, reason] =
      /^ERROR (\d+)[^:\n]*: (.*)$/m.exec(exit.stderr) ??
      /(?:Got error:|Error) (\d{4}): (.*)$/m.exec(exit.stderr) ??
      [];
    const [, lateReason, lateCode] = /^\S+: (Couldn't execute .*) \((\d{4})\)$/m.exec(exit.stderr) ?? [];
    if (code ?? lateCode)
      return new SqlError(purpose, Number(code ?? lateCode), (reason ?? lateReason)!, { site: this.site });
    const hint =
      exit.status === PROGRAM_NOT_FOUND
        ? 'Install the MySQL or MariaDB client programs, and gzip.'
        : undefined;
    return this.shell.explain(`Could not ${purpose}`, exit, hint);
  }
}

/** Writes commands for the client, with a line printed before each new purpose so that a failure can be placed. */
class CommandFeed {
  readonly purposes: string[] = [];
  /** Why the commands stopped coming. The client is left to finish those that it has. */
  failure?: Error;

  constructor(
    private readonly commands: AsyncIterable<Command> | Iterable<Command>,
    private readonly mark: string,
  ) {}

  async *write(): AsyncGenerator<Buffer> {
    // A trigger's body holds semicolons. The clients keep only 15 characters of a delimiter.
    const delimiter = `~${this.mark.slice(-12)}~`;
    yield toBuffer(`${SESSION_SETUP}DELIMITER ${delimiter}\n`);
    try {
      for await (const { sql, purpose } of this.commands) {
        const isNew = purpose !== this.purposes.at(-1);
        const notice = isNew ? `SELECT '${this.mark} ${this.purposes.push(purpose) - 1}'${delimiter}\n` : '';
        yield toBuffer(`${notice}${sql}\n${delimiter}\n`);
      }
      yield toBuffer(`SELECT '${this.mark} end'${delimiter}\n`);
    } catch (error) {
      this.failure = error as Error;
    }
  }
}

const FIELD_ESCAPES: Record<string, string> = { 0: '\0', n: '\n', t: '\t', '\\': '\\' };

const decodeField = (field: Bytes): string =>
  toText(field.replace(/\\([0nt\\])/g, (_, letter: string) => FIELD_ESCAPES[letter]!));
