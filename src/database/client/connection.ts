import { setImmediate as letEventsRun, setTimeout as sleep } from 'node:timers/promises';
import type { DatabaseSettings } from '../../movefile/schema.js';
import { compressOnServer, decompress } from '../../shell/compression.js';
import type { Exit } from '../../shell/job.js';
import type { Shell } from '../../shell/shell.js';
import { readBytes, type Bytes } from '../../support/bytes.js';
import { describeError, Failure } from '../../support/errors.js';
import { sortClientOptions, type ClientOptions } from './options.js';
import {
  buildClientScript,
  buildDumpScript,
  buildVersionScript,
  pipeWithStatus,
  PROGRAM_NOT_FOUND,
  type ClientScript,
} from './scripts.js';
import { ClientSession, SessionEnded } from './session.js';
import { ClientWriter } from './writer.js';
import { Connection, type Commands, type DumpRequest, type ResultRow } from '../connection.js';
import { QueryBatch } from '../query-batch.js';
import { SqlError } from '../sql-error.js';

/** Reaches a database through the MySQL or MariaDB client programs on the site's own machine. */
export class ClientConnection extends Connection {
  private readonly options: ClientOptions;
  private readonly client: ClientScript;
  private session?: ClientSession;
  private batch?: QueryBatch;
  private nextWriter?: ClientWriter;

  constructor(
    private readonly shell: Shell,
    settings: DatabaseSettings,
  ) {
    super(shell.site, settings.name);
    this.options = sortClientOptions(settings);
    this.client = buildClientScript(this.options, this.database);
  }

  override queryBytes(statements: readonly Bytes[], purpose: string): Promise<ResultRow[]> {
    if (statements.length === 0) return Promise.resolve([]);
    if (!this.batch) {
      const batch = (this.batch = new QueryBatch());
      void batch.answer(
        this.takeTurn(() => this.send(batch)),
        (error, failed) => this.explainEnd(error, failed),
      );
    }
    this.shell.supervision.logCommand(this.site, `sql: ${purpose}`);
    return this.batch.add(statements, purpose);
  }

  /** A shell on a server takes three round trips to start. */
  override expectWrites(): void {
    if (this.shell.remote) this.nextWriter ??= new ClientWriter(this.shell, this.client);
  }

  async execute(commands: Commands, { isBulk = false } = {}): Promise<void> {
    const ready = this.nextWriter;
    const writer = ready && !ready.hasEnded ? ready : new ClientWriter(this.shell, this.client);
    const writing = writer.write(commands, isBulk);
    if (ready) this.nextWriter = new ClientWriter(this.shell, this.client);
    const failed = await writing;
    if (failed) throw this.explain(failed.purpose, failed.exit);
  }

  async *dump(request: DumpRequest): AsyncGenerator<Bytes> {
    const { script, label } = buildDumpScript(this.options, this.database, request);
    const isCompressed = this.shell.remote !== undefined;
    const { whole, findExit } = pipeWithStatus(script, isCompressed ? compressOnServer() : undefined);
    const job = this.shell.start(whole, { label });
    job.stdin.end();
    let damage: unknown;
    let exit: Exit | undefined;
    try {
      yield* readBytes(isCompressed ? decompress(job.stdout) : job.stdout);
      exit = await job.exit;
    } catch (error) {
      damage = error;
      // If the server's end has failed, that is the cause.
      exit = await Promise.race([job.exit, sleep(1000, undefined, { ref: false })]);
    } finally {
      job.stop();
    }
    if (exit && findExit(exit).status !== 0) throw this.explain('dump the database', findExit(exit));
    if (damage)
      throw new Failure(`The dump arrived damaged: ${describeError(damage)}`, {
        site: this.site,
        cause: damage,
        hint: 'Run again.',
      });
  }

  async describeClient(): Promise<string> {
    const output = await this.shell.run(buildVersionScript(this.options), 'ask the client for its version');
    return `the ${/mariadb/i.test(output) ? 'MariaDB' : 'MySQL'} client ${/\d+\.\d+\.\d+/.exec(output)?.[0] ?? ''}`.trim();
  }

  override async close(): Promise<void> {
    this.nextWriter?.dismiss();
    await super.close();
  }

  protected async *ask(statements: readonly Bytes[], purpose: string): AsyncGenerator<ResultRow[]> {
    this.shell.supervision.logCommand(this.site, `sql: ${purpose}`);
    try {
      yield* this.openSession().ask(statements);
    } catch (error) {
      throw this.explainEnd(error, purpose);
    }
  }

  protected async endSession(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    await session?.close();
  }

  private openSession(): ClientSession {
    return (this.session ??= new ClientSession(this.shell, this.client));
  }

  private async *send(batch: QueryBatch): AsyncGenerator<ResultRow[]> {
    try {
      const session = this.openSession();
      // Whoever has just had an answer may ask the next thing.
      await letEventsRun();
      this.batch = undefined;
      yield* session.ask(batch.statements);
    } finally {
      if (this.batch === batch) this.batch = undefined;
    }
  }

  private explainEnd(error: unknown, purpose: string): unknown {
    return error instanceof SessionEnded ? this.explain(purpose, error.exit) : error;
  }

  private explain(purpose: string, exit: Exit): Failure {
    const [, code, reason] =
      /^ERROR (\d+)[^:\n]*: (.*)$/m.exec(exit.stderr) ??
      /(?:Got error:|Error) (\d{4}): (.*)$/m.exec(exit.stderr) ??
      [];
    const [, lateReason = '', lateCode] = /^\S+: (Couldn't execute .*) \((\d{4})\)$/m.exec(exit.stderr) ?? [];
    if (code ?? lateCode)
      return new SqlError(purpose, Number(code ?? lateCode), reason ?? lateReason, { site: this.site });
    const hint =
      exit.status === PROGRAM_NOT_FOUND
        ? 'Install the MySQL or MariaDB client programs, or point database.bin_dir at them.'
        : undefined;
    return this.shell.explain(`Could not ${purpose}`, exit, hint);
  }
}
