export const EXIT = { failed: 1, usage: 2, interrupted: 130 } as const;

interface Details {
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

export const describeError = (error: unknown): string => (error instanceof Error ? error.message : String(error));
