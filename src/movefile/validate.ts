import type { ZodType } from 'zod';
import { MovefileError, type Problem } from './problem.js';
import { findEntry, toPlain, walk, type Entry } from './tree.js';

export interface Validated<T> {
  settings: T;
  warnings: Problem[];
}

// Keys that have a harmless default. Anywhere else an empty value could point a run at the wrong folder or host.
const MAY_BE_UNSET =
  /^local\.database\.password$|\.(port|socket|\w+_options|sql_adapter|charset)$|\.(ssh|gateway)\.(user|username|password)$|\.database\.host$/;

/** Checks one top-level block against its schema, and names the line of each problem. */
export function validate<T>(schema: ZodType<T>, name: string, entry: Entry, file: string): Validated<T> {
  const problems: Problem[] = [];
  const warnings: Problem[] = [];
  for (const [{ problem, unsetVariables = [], line, value }, path] of walk(entry, [name])) {
    const key = path.join('.');
    if (problem) problems.push({ ...problem, key });
    if (unsetVariables.length === 0) continue;
    const isHarmless = value === '' && MAY_BE_UNSET.test(key);
    (isHarmless ? warnings : problems).push(describeUnset(unsetVariables, { line, key }, name));
  }

  const result = schema.safeParse(toPlain(entry));
  if (result.success && problems.length === 0) return { settings: result.data, warnings };
  const issues = (result.error?.issues ?? []).map((issue) => {
    const path = issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path;
    const message =
      issue.code === 'unrecognized_keys' ? `is unknown: the block above it ${issue.message}` : issue.message;
    const hint = 'docs/movefile.md describes each key, and movefile.example.yml shows them in use.';
    return { line: findLine(entry, path), key: [name, ...path].join('.'), message, hint };
  });
  // What could not be read is also missing, and a merge that failed may have brought any key beside it.
  const follows = ({ key }: { key: string }): boolean =>
    problems.some((problem) => `${key}.`.startsWith(`${problem.key?.replace(/\.(?:<<.*)?$/, '')}.`));
  throw new MovefileError(file, [...problems, ...issues.filter((issue) => !follows(issue))]);
}

function describeUnset(variables: string[], place: Pick<Problem, 'line' | 'key'>, block: string): Problem {
  const files = ['local', 'global', 'forbid'].includes(block) ? '.env' : `.env or .env.${block}`;
  return {
    ...place,
    message: `${variables.join(' and ')} ${variables.length > 1 ? 'are' : 'is'} not set.`,
    hint: `Set variables in the environment, or in ${files} beside the movefile. "NAME=" sets one to nothing.`,
  };
}

/** The line of the key, or of the nearest block that should have held it. */
function findLine(entry: Entry, [key, ...rest]: PropertyKey[]): number {
  const child = key === undefined ? undefined : findEntry(entry, key);
  return child ? findLine(child, rest) : entry.line;
}
