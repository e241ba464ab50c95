import { pipeline } from 'node:stream/promises';
import type { DatabaseSettings } from '../movefile/schema.js';
import { collectOutput, type Exit } from '../shell/job.js';
import { sh } from '../shell/quote.js';
import { createMark, type Shell } from '../shell/shell.js';
import { readBytes, toBuffer, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { gunzip, gzip } from '../support/gzip.js';
import { sortClientOptions, type ClientOptions } from './client-options.js';
import {
  buildClientScript,
  buildDumpScript,
  buildVersionScript,
  pipeWithStatus,
  PROGRAM_NOT_FOUND,
} from './client-scripts.js';
import { Connection, WRITING_SETUP, type Commands, type DumpRequest, type Row } from './connection.js';
import { ClientSession, SessionEnded } from './session.js';
import { SqlError } from './sql-error.js';

/** Reaches a database through the MySQL or MariaDB client programs on the site's own machine. */
export class ClientConnection extends Connection {
  private readonly options: ClientOptions;
  private readonly mark = createMark();
  private session?: ClientSession;

  constructor(
    private readonly shell: Shell,
    settings: DatabaseSettings,
  ) {
    super(shell.site, settings.name);
    this.options = sortClientOptions(settings);
  }

  protected async *ask(statements: readonly Bytes[], purpose: string): AsyncGenerator<Row[]> {
    try {
      yield* (this.session ??= new ClientSession(
        this.shell,
        buildClientScript(this.options, this.database),
      )).ask(statements);
    } catch (error) {
      throw error instanceof SessionEnded ? this.explain(purpose, error.exit) : error;
    }
  }

  async execute(commands: Commands): Promise<void> {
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
    const { whole, findExit } = pipeWithStatus(script, isCompressed ? sh`gzip -1` : undefined);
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
    const outcome = findExit(await job.exit);
    if (outcome.status !== 0) throw this.explain('dump the database', outcome);
    if (damage)
      throw new Failure('The dump arrived damaged.', { site: this.site, cause: damage, hint: 'Run again.' });
  }

  async describeClient(): Promise<string> {
    const output = await this.shell.run(buildVersionScript(this.options), 'ask the client for its version');
    return `the ${/mariadb/i.test(output) ? 'MariaDB' : 'MySQL'} client ${/\d+\.\d+\.\d+/.exec(output)?.[0] ?? ''}`.trim();
  }

  protected async endSession(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    await session?.close();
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
        ? 'Install the MySQL or MariaDB client programs, or point database.bin_dir at them.'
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
    private readonly commands: Commands,
    private readonly mark: string,
  ) {}

  async *write(): AsyncGenerator<Buffer> {
    // A trigger's body holds semicolons. The clients keep only 15 characters of a delimiter.
    const delimiter = `~${this.mark.slice(-12)}~`;
    yield toBuffer(`${WRITING_SETUP.join(';\n')};\nDELIMITER ${delimiter}\n`);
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
