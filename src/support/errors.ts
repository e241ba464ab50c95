export const EXIT = { failed: 1, usage: 2, differences: 3, interrupted: 130 } as const;

export interface Details {
  /** What to do next. */
  hint?: string;
  /** The environment on which it failed. */
  site?: string;
  cause?: unknown;
}

/** A failure that is not our bug, and so is shown without a stack trace. */
export class Failure extends Error {
  readonly exitCode: number = EXIT.failed;
  hint?: string;
  site?: string;
  /** What the run has and has not changed. */
  state?: string;

  constructor(message: string, { hint, site, cause }: Details = {}) {
    super(message, { cause });
    this.hint = hint;
    this.site = site;
  }
}

/** The command line or the movefile is wrong. */
export class UsageError extends Failure {
  override readonly exitCode: number = EXIT.usage;
}

export class Interrupted extends Failure {
  override readonly exitCode: number = EXIT.interrupted;

  constructor() {
    super('Interrupted.');
  }
}

/** The code of a system error, such as `ENOENT`. */
export function findErrorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export const describeError = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

/** Our own bug, wrapped so that it too can say what state the site is in. */
class Bug extends Failure {
  constructor(cause: unknown) {
    super(`Unexpected error: ${describeError(cause)}`, {
      hint: 'This is a bug in wordmove. Run again with --debug for a stack trace, and please report it.',
      cause,
    });
  }
}

export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const isSystemError = error instanceof Error && 'syscall' in error;
  return isSystemError ? new Failure(error.message, { cause: error }) : new Bug(error);
}

/** The user answered no. */
export class Declined extends Failure {
  constructor() {
    super('Cancelled.');
  }
}

/** Conflicts or drift, which have been shown. */
export class Differences extends Failure {
  override readonly exitCode: number = EXIT.differences;
}
