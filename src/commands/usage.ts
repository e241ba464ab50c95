import { UsageError } from '../support/errors.js';
import { findNearest } from '../support/words.js';

type Commands = Record<string, { flags?: object }>;

const OTHER_TOOLS_FLAGS = new Map([['dry-run', 'simulate']]);

/** Puts a complaint of oclif's parser into our words. It has no codes, so its text is all there is to go by. */
export function explainUsage({ message }: Error, words: readonly string[], commands: Commands): UsageError {
  const byName = new Map(Object.entries(commands).map(([id, command]) => [id.replace(':', ' '), command]));
  const [name, command] = [...byName].find(([one]) => `${words.join(' ')} `.startsWith(`${one} `)) ?? [];
  if (!name || !command || name === 'help')
    return explainCommand(words.slice(name ? 1 : 0), [...byName.keys()]);

  const flags = Object.keys(command.flags ?? {});
  const help = `"wordmove ${name} --help" lists its flags.`;
  const unknown = /^Nonexistent flags?: (-[^\s,=]+)/.exec(message)?.[1];
  if (unknown) {
    const nearest = findNearest(OTHER_TOOLS_FLAGS.get(unknown.slice(2)) ?? unknown.slice(2), flags);
    return new UsageError(`${name} has no flag ${unknown}.`, {
      hint: `${nearest ? `Did you mean --${nearest}? ` : ''}${help}`,
    });
  }
  // oclif takes a word after a command with no arguments for part of its name.
  const stray = /^command .* not found/i.test(message)
    ? words[name.split(' ').length]
    : /^Unexpected arguments?: ([^,\n]*)/.exec(message)?.[1];
  if (stray)
    return new UsageError(`${name} does not take the word "${stray}".`, {
      hint: flags.includes('environment') ? `To name a site, write: wordmove ${name} -e ${stray}` : help,
    });
  const text = message
    .replace(/\s*(?:Note: --|See more help with --help)[^]*$/, '')
    .replace(/^The following errors? occurred:\s*/, '')
    .replace(/^Parsing (\S+)\s+/, '$1: ');
  return new UsageError(text, { hint: help });
}

function explainCommand(words: readonly string[], names: string[]): UsageError {
  const isTopic = names.some((name) => name.startsWith(`${words[0]} `));
  const typed = words.slice(0, isTopic ? 2 : 1).join(' ');
  const nearest = findNearest(
    typed,
    names.filter((name) => name !== typed),
  );
  return new UsageError(`There is no command "${typed}".`, {
    hint: `${nearest ? `Did you mean "${nearest}"? ` : ''}"wordmove help" lists the commands.`,
  });
}
