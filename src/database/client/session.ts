import type { Exit, Job } from '../../shell/job.js';
import { sh } from '../../shell/quote.js';
import { createMark, type Shell } from '../../shell/shell.js';
import { readBytes, toBuffer, type Bytes } from '../../support/bytes.js';
import { gunzip } from '../../support/gzip.js';
import { pipeWithStatus, type ClientScript } from './scripts.js';
import { SESSION_SETUP, type ResultRow } from '../connection.js';

const FIELD_ESCAPES: Record<string, string> = { 0: '\0', n: '\n', t: '\t', '\\': '\\' };

export class SessionEnded extends Error {
  constructor(readonly exit: Exit) {
    super('The client program has ended.');
  }
}

/** One running client program, asked one thing at a time. */
export class ClientSession {
  private readonly mark = createMark();
  private readonly job: Job;
  private readonly output: AsyncIterator<Bytes>;
  private readonly findExit: (exit: Exit) => Exit;
  private setup = `${SESSION_SETUP.join(';\n')};\n`;
  private unfinished = '';
  private isBusy = false;
  private readonly isRemote: boolean;

  constructor(shell: Shell, { script, label }: ClientScript) {
    // gzip holds back its output until its input ends, so each reply gets a gzip of its own, cut off by sed.
    // Nothing follows a reply until we ask again, so sed cannot read too far.
    const compress = sh`while IFS= read -r _; do LC_ALL=C sed ${`/^${this.mark}$/q`} | gzip -1; done`;
    const { whole, findExit } = pipeWithStatus(script, shell.remote && compress);
    this.findExit = findExit;
    this.isRemote = shell.remote !== undefined;
    // One that starts after Ctrl-C is there to clean up.
    this.job = shell.start(whole, { label, survivesInterrupt: shell.supervision.signal.aborted });
    this.output = readBytes(shell.remote ? gunzip(this.job.stdout) : this.job.stdout);
  }

  async *ask(statements: readonly Bytes[]): AsyncGenerator<ResultRow[]> {
    // The first padding line starts the loop above. The second is for a sed that looks one line ahead.
    const padding = `${this.mark}-padding`;
    const request = `SELECT '${padding}';\n${this.setup}${statements.join(';\n')};\nSELECT '${this.mark}' UNION ALL SELECT '${padding}';\n`;
    this.job.stdin.write(toBuffer(request));
    this.setup = '';
    for (this.isBusy = true; this.isBusy;) {
      const lines = await this.readLines();
      this.isBusy = !lines.includes(this.mark);
      yield lines.filter((line) => !line.startsWith(this.mark)).map(decodeRow);
    }
  }

  async close(): Promise<void> {
    // A client that is killed leaves a warning in its server's log.
    if (this.isBusy) this.job.stop();
    this.job.stdin.end();
    const draining = this.drain();
    // A server's client ends by itself now, and waiting for that would take a round trip.
    if (!this.isRemote) await draining;
  }

  private async drain(): Promise<void> {
    while (!(await this.output.next().catch(() => ({ done: true }))).done);
  }

  private async readLines(): Promise<Bytes[]> {
    const next = await this.output.next().catch(() => undefined);
    if (!next || next.done) {
      this.job.stdin.end();
      if (!next) this.job.stop();
      throw new SessionEnded(this.findExit(await this.job.exit));
    }
    const lines = next.value.split('\n');
    lines[0] = this.unfinished + lines[0];
    this.unfinished = lines.pop()!;
    return lines;
  }
}

function decodeRow(line: Bytes): ResultRow {
  const tab = line.indexOf('\t');
  if (tab === -1) return [decodeField(line)];
  const others = line.slice(tab + 1).split('\t');
  return [decodeField(line.slice(0, tab)), ...others.map(decodeField)];
}

function decodeField(field: Bytes): Bytes {
  let decoded = '';
  let position = 0;
  for (let escape; (escape = field.indexOf('\\', position)) !== -1; position = escape + 2) {
    decoded += field.slice(position, escape) + FIELD_ESCAPES[field.charAt(escape + 1)];
  }
  return decoded + field.slice(position);
}
