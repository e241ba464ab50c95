import { COMPONENT_SPELLINGS, COMPONENTS, EVERY_COMPONENT, type Component } from '../movefile/components.js';
import { UsageError } from '../support/errors.js';
import { findNearest } from '../support/words.js';

export interface Selection {
  environment?: string;
  components: Component[];
}

const WORDS = new Map<string, readonly Component[]>([
  ...[...COMPONENT_SPELLINGS].map(([word, component]) => [word, [component]] as const),
  ['database', ['db']],
  ['all', COMPONENTS],
]);

type SelectionFlags = { environment?: string; only?: string[] } & Record<string, unknown>;

/** For a command that takes all seven where none is chosen. */
export function readOptionalSelection(
  words: readonly string[],
  flags: SelectionFlags,
  command: string,
): Selection {
  const hasChosen =
    flags.only ||
    words.some((word) => WORDS.has(word)) ||
    EVERY_COMPONENT.some((one) => flags[one.replace('_', '-')]);
  return readSelection(words, hasChosen ? flags : { ...flags, all: true }, command);
}

/** Joins the words and the flags of a push or pull. A `--no-` flag wins over both. */
export function readSelection(words: readonly string[], flags: SelectionFlags, action: string): Selection {
  const environments = new Set([flags.environment ?? [], words.filter((word) => !WORDS.has(word))].flat());
  const hint = `The components are ${EVERY_COMPONENT.join(', ')} and all. For example: wordmove ${action} staging db uploads`;
  const misspelt = words.find((word) => !WORDS.has(word) && findNearest(word, WORDS.keys()));
  const suggestion = misspelt
    ? ` Did you mean "${findNearest(misspelt, WORDS.keys())}" for "${misspelt}"?`
    : '';
  if (environments.size > 1) {
    throw new UsageError(
      `Only one of ${[...environments].map((word) => `"${word}"`).join(' and ')} can be the environment, and neither is a component.${suggestion}`,
      { hint },
    );
  }
  const named = [...words, ...(flags.all ? ['all'] : [])].flatMap((word) => WORDS.get(word) ?? []);
  const components = EVERY_COMPONENT.filter(
    (component) => flags[component.replace('_', '-')] ?? named.includes(component),
  );
  if (components.length === 0 && !flags.only)
    throw new UsageError(`No component was chosen, so there is nothing to ${action}.${suggestion}`, { hint });
  return { environment: [...environments][0], components };
}
