import { createInterface } from 'node:readline';
import { isatty } from 'node:tty';
import { inspect } from 'node:util';
import { Declined, Differences, Interrupted, type Failure } from '../support/errors.js';
import { hideSecrets, hideSecretsInStream, type Secret } from '../support/secret.js';
import { count, formatDuration, formatSize } from '../support/words.js';
import type { Progress, Reporter, Step } from './reporter.js';
import { choosePaint, formatJson, makePrintable, wrapWords, type Paint } from './text.js';

const REDRAW_MILLISECONDS = 100;
const PATCH_STYLES: Record<string, Parameters<Paint>[0]> = { '-': 'red', '+': 'green', '@': 'dim' };
const CLEAR_LINE = '\r\x1b[K';

export interface ConsoleOptions {
  verbose?: boolean;
  debug?: boolean;
  json?: boolean;
  /** Set where a dump goes there. */
  isStdoutTaken?: boolean;
}

/** Results go to stdout and all else to stderr. On a terminal, the last line shows the running step's progress. */
export class ConsoleReporter implements Reporter {
  readonly isLive = process.stderr.isTTY === true && process.env.TERM !== 'dumb';
  readonly canAsk = isatty(0) && isatty(2);
  private readonly paint = choosePaint(process.stderr);
  private readonly secrets: Secret[] = [];
  private hasLiveLine = false;
  private hasPrintedJson = false;

  constructor(private readonly options: ConsoleOptions = {}) {}

  step(title: string): Step {
    const started = performance.now();
    let drawn = 0;
    const draw = (status: string): void => {
      const width = Math.max((process.stderr.columns || 80) - 1, 20);
      process.stderr.write(
        CLEAR_LINE +
          makePrintable(`${title.slice(0, Math.max(width - status.length - 2, 10))}  ${status}`).slice(
            0,
            width,
          ),
      );
      this.hasLiveLine = true;
      drawn = performance.now();
    };
    if (this.isLive) draw('');
    return {
      progress: (progress) => {
        if (this.isLive && performance.now() - drawn > REDRAW_MILLISECONDS)
          draw(describeProgress(progress, performance.now() - started));
      },
      done: (outcome) => {
        const time = this.paint('dim', `(${formatDuration(performance.now() - started)})`);
        this.print(`${makePrintable(outcome ? `${title}: ${outcome}` : title)} ${time}`);
      },
    };
  }

  note(message: string): void {
    this.print(makePrintable(message));
  }

  warn(message: string): void {
    this.print(`${this.paint('yellow', 'Warning:')} ${makePrintable(this.hideDistinctiveSecrets(message))}`);
  }

  detail(message: string): void {
    if (this.options.verbose || this.options.debug)
      this.print(this.paint('dim', `  ${makePrintable(message)}`));
  }

  result(text: string, data?: object): void {
    this.hasPrintedJson ||= data !== undefined;
    if (this.options.json && data) this.print(formatJson(data), process.stdout);
    else this.print(makePrintable(text), this.options.json ? process.stderr : process.stdout);
  }

  patch(text: string, data: object): void {
    if (this.options.json) return this.result(text, data);
    const paint = choosePaint(process.stdout);
    const colour = (line: string): string => {
      const style = /^(?:---|\+\+\+) /.test(line) ? 'bold' : PATCH_STYLES[line.charAt(0)];
      return style ? paint(style, line) : line;
    };
    // A colour of the site's own is a difference too, so it is shown and not dropped.
    const lines = makePrintable(text.replaceAll('\x1b', '?')).split('\n');
    this.clearLiveLine();
    process.stdout.write(`${lines.map(colour).join('\n')}\n`);
  }

  event(text: string, data: object): void {
    this.print(this.options.json ? formatJson(data, 0) : makePrintable(text), process.stdout);
  }

  setExitCode(code: number): void {
    process.exitCode = code;
  }

  async ask(question: string, signal: AbortSignal): Promise<string> {
    this.showQuestion(question);
    // Without line editing of its own, readline leaves Ctrl-C to the terminal.
    const lines = createInterface({ input: process.stdin, terminal: false, signal });
    const answer = await lines[Symbol.asyncIterator]().next();
    lines.close();
    if (signal.aborted) throw new Interrupted();
    return answer.done ? '' : answer.value.trim();
  }

  async askHidden(question: string, signal: AbortSignal): Promise<string> {
    // With no output, readline echoes nothing. It takes the terminal before anything can be typed.
    const lines = createInterface({ input: process.stdin, terminal: true, historySize: 0, signal });
    let isInterrupted = false;
    lines.on('SIGINT', () => {
      isInterrupted = true;
      lines.close();
    });
    try {
      this.showQuestion(question);
      const answer = await lines[Symbol.asyncIterator]().next();
      process.stderr.write('\n');
      if (isInterrupted || signal.aborted) throw new Interrupted();
      if (answer.done) throw new Declined();
      return answer.value;
    } finally {
      lines.close();
    }
  }

  async forwardOutput(chunks: AsyncIterable<string>, stream: 'stdout' | 'stderr'): Promise<void> {
    const target = this.options.json ? process.stderr : process[stream];
    let last = '\n';
    for await (const text of hideSecretsInStream(chunks, this.secrets)) {
      this.clearLiveLine();
      target.write((last = makePrintable(text.replace(/\r\n?/g, '\n'))));
    }
    if (!last.endsWith('\n')) target.write('\n');
  }

  addSecrets(secrets: readonly Secret[]): void {
    this.secrets.push(...secrets);
  }

  hideSecrets(text: string): string {
    return hideSecrets(text, this.secrets);
  }

  hideDistinctiveSecrets(text: string): string {
    return hideSecrets(
      text,
      this.secrets.filter((secret) => !/^[a-z]{1,10}$|^.{1,3}$/.test(secret.reveal())),
    );
  }

  fail(failure: Failure): void {
    const clean = (text: string): string => makePrintable(this.hideDistinctiveSecrets(text));
    const isError = ![Declined, Interrupted, Differences].some((kind) => failure instanceof kind);
    this.print(
      `${isError ? this.paint('red', failure.site ? `Error on ${failure.site}: ` : 'Error: ') : ''}${clean(failure.message)}`,
    );
    for (const line of [failure.state, failure.hint]) if (line) this.print(clean(line));
    if (this.options.debug) this.print(clean(inspect(failure, { depth: 4 })));
    // Conflicts and refused plans have their own JSON.
    if (!this.options.json || this.options.isStdoutTaken || this.hasPrintedJson) return;
    const [message, hint, site, state] = [failure.message, failure.hint, failure.site, failure.state].map(
      (text) => (text ? clean(text) : null),
    );
    this.print(formatJson({ error: { message, hint, site, state } }), process.stdout);
  }

  private print(text: string, stream: NodeJS.WriteStream = process.stderr): void {
    this.clearLiveLine();
    stream.write(
      `${stream.isTTY && !(this.options.json && stream === process.stdout) ? wrapWords(text, stream.columns || 80) : text}\n`,
    );
  }

  private showQuestion(question: string): void {
    // After Ctrl-D no answer can come.
    if (process.stdin.readableEnded) throw new Declined();
    this.clearLiveLine();
    process.stderr.write(`${this.paint('bold', makePrintable(question))} `);
  }

  private clearLiveLine(): void {
    if (this.hasLiveLine) process.stderr.write(CLEAR_LINE);
    this.hasLiveLine = false;
  }
}

function describeProgress({ bytes, files }: Progress, milliseconds: number): string {
  const rate = `${formatSize((bytes / milliseconds) * 1000)}/s`;
  return [formatSize(bytes), rate, ...(files === undefined ? [] : [count(files, 'file')])].join('  ');
}
