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
    readonly file: string,
    readonly problems: Problem[],
  ) {
    const hints = new Set(problems.flatMap(({ hint }) => hint ?? []));
    super(problems.map((problem) => describeProblem(file, problem)).join('\n'), {
      hint: [...hints].join('\n'),
    });
  }
}

/** Does every reading, so that one error names all that is wrong. */
export function readTogether<Results extends unknown[]>(
  ...readings: { [Index in keyof Results]: () => Results[Index] }
): Results {
  const errors: MovefileError[] = [];
  const results = readings.map((read) => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof MovefileError)) throw error;
      return errors.push(error);
    }
  });
  const [first] = errors;
  if (!first) return results as Results;
  const problems = errors.flatMap(({ file, problems }) => (file === first.file ? problems : []));
  const distinct = new Map(problems.map((problem) => [describeProblem('', problem), problem]));
  throw new MovefileError(first.file, [...distinct.values()]);
}
