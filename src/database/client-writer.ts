import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { collectOutput, type Exit, type Job } from '../shell/job.js';
import { sh } from '../shell/quote.js';
import { createMark, type Shell } from '../shell/shell.js';
import { toBuffer } from '../support/bytes.js';
import { gzip } from '../support/gzip.js';
import type { ClientScript } from './client-scripts.js';
import { WRITING_SETUP, type Commands } from './connection.js';

/** Keeps the client fed while we do other work, and us working while its server does. */
const WRITE_AHEAD_BYTES = 4 * 1024 * 1024;

/** One run of the client program that carries out commands. Until `write`, only its shell runs, and may wait long. */
export class ClientWriter {
  hasEnded = false;
  private readonly mark = createMark();
  private readonly purposes: string[] = [];
  private readonly isCompressed: boolean;
  private readonly job: Job;
  /** Why the commands stopped coming. The client is left to finish those that it has. */
  private failure?: Error;

  constructor(shell: Shell, { script, label }: ClientScript) {
    this.isCompressed = shell.remote !== undefined;
    // What has arrived is carried out even if nobody is left to read the replies.
    const whole = sh`read -r _ || exit 0; trap '' PIPE; ${this.isCompressed ? sh`gzip -dc | ` : sh``}{ ${script}
}`;
    this.job = shell.start(whole, {
      label: `${this.isCompressed ? 'gzip -dc | ' : ''}${label}`,
      survivesInterrupt: true,
    });
    void this.job.exit.then(() => (this.hasEnded = true));
  }

  /** If the client fails, gives its exit and the purpose of the command that it had reached. */
  async write(commands: Commands): Promise<{ exit: Exit; purpose: string } | undefined> {
    const { job, purposes } = this;
    const input = this.isCompressed ? gzip(this.format(commands), 1) : this.format(commands);
    job.stdin.write('\n');
    // A broken pipe means that the client has ended, and its exit says why.
    const sending = pipeline(
      input,
      new PassThrough({ writableHighWaterMark: WRITE_AHEAD_BYTES }),
      job.stdin,
    ).catch(() => {});
    const exit = await collectOutput(job);
    await sending;

    if (this.failure) throw this.failure;
    const reached = [...exit.stdout.matchAll(new RegExp(`^${this.mark} (\\w+)$`, 'gm'))].at(-1)?.[1];
    if (exit.status === 0 && reached === 'end') return undefined;
    return { exit, purpose: purposes[Number(reached)] ?? purposes[0] ?? 'write to the database' };
  }

  /** For one that turned out not to be needed. */
  dismiss(): void {
    this.job.stop();
  }

  /** A line is printed before each new purpose, so that a failure can be placed. */
  private async *format(commands: Commands): AsyncGenerator<Buffer> {
    // A trigger's body holds semicolons. The clients keep only 15 characters of a delimiter.
    const delimiter = `~${this.mark.slice(-12)}~`;
    yield toBuffer(`${WRITING_SETUP.join(';\n')};\nDELIMITER ${delimiter}\n`);
    try {
      for await (const { sql, purpose } of commands) {
        if (purpose !== this.purposes.at(-1))
          yield toBuffer(`SELECT '${this.mark} ${this.purposes.push(purpose) - 1}'${delimiter}\n`);
        yield toBuffer(sql);
        yield toBuffer(`\n${delimiter}\n`);
      }
      yield toBuffer(`SELECT '${this.mark} end'${delimiter}\n`);
    } catch (error) {
      this.failure = error as Error;
    }
  }
}
