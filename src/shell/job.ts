import type { Writable } from 'node:stream';
import { Failure, type Details } from '../support/errors.js';

export const STDERR_KEPT = 16 * 1024;

export interface Exit {
  /** Undefined if the program was killed or could not start. */
  status?: number;
  /** The end of what it wrote to stderr. */
  stderr: string;
  wasNotFound: boolean;
}

/** A running program. Its output must be read, or it will block. */
export interface Job {
  stdin: Writable;
  stdout: AsyncIterable<Buffer>;
  stderr: AsyncIterable<Buffer>;
  /** Rejects only if the run was interrupted. */
  exit: Promise<Exit>;
  stop(): void;
}

export interface JobOptions {
  env?: Record<string, string | undefined>;
  /** Stops the job when the run is interrupted. */
  signal?: AbortSignal;
  /** Stays in the terminal's process group: it can ask for a password there, and gets Ctrl-C itself. */
  usesTerminal?: boolean;
  inheritsStdin?: boolean;
}

export class ProgramError extends Failure {
  constructor(
    what: string,
    readonly exit: Exit,
    details?: Details,
  ) {
    const ending = exit.wasNotFound
      ? 'it is not installed'
      : exit.status === undefined
        ? 'killed'
        : `exit status ${exit.status}`;
    const lines = exit.stderr.trim().split(/\r?\n/);
    // A long text on usage follows the line that names the fault.
    const usage = lines.findIndex((line) => /^usage:/i.test(line));
    const output = lines
      .slice(0, usage > 0 ? usage : undefined)
      .slice(-10)
      .join('\n');
    super(`${what} (${ending})${output ? `:\n${output}` : '.'}`, details);
  }
}

/** For a job that takes no input. */
export function readAll(job: Job, encoding?: BufferEncoding): Promise<Exit & { stdout: string }> {
  job.stdin.end();
  return collectOutput(job, encoding);
}

export async function collectOutput(
  job: Job,
  encoding: BufferEncoding = 'utf8',
): Promise<Exit & { stdout: string }> {
  const chunks: Buffer[] = [];
  for await (const chunk of job.stdout) chunks.push(chunk);
  return { ...(await job.exit), stdout: Buffer.concat(chunks).toString(encoding) };
}
