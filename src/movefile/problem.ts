import { UsageError } from '../support/errors.js';

/** Something wrong at one place in a movefile. It never quotes a value, which could be a password. */
export interface Problem {
  line: number;
  key?: string;
  message: string;
  hint?: string;
}

export function describeProblem(file: string, { line, key, message }: Problem): string {
  return `${file}:${line}: ${key ? `${key}: ` : ''}${message}`;
}

export class MovefileError extends UsageError {
  constructor(
    file: string,
    readonly problems: Problem[],
  ) {
    const hints = new Set(problems.flatMap(({ hint }) => hint ?? []));
    super(problems.map((problem) => describeProblem(file, problem)).join('\n'), {
      hint: [...hints].join('\n'),
    });
  }
}
