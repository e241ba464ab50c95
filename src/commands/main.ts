import { Errors, run, settings } from '@oclif/core';
import { findErrorCode, toFailure, UsageError } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/templates.js';
import { findNearest } from '../support/words.js';
import { ConsoleReporter } from '../ui/console-reporter.js';
import { COMMANDS } from './index.js';
import { normalizeArguments } from './spellings.js';

// oclif finds the commands through package.json.
export { COMMANDS };

export async function main(words: string[]): Promise<void> {
  // A closed pager or terminal must not end a run halfway through its writes.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (!['EPIPE', 'EIO'].includes(findErrorCode(error) ?? '')) process.exitCode = 1;
    });
  }
  settings.enableAutoTranspile = false;
  try {
    await run(normalizeArguments(words), PACKAGE_ROOT);
  } catch (error) {
    const failure = error instanceof Errors.CLIError ? explainUsage(error, words) : toFailure(error);
    new ConsoleReporter({ debug: words.includes('--debug') }).fail(failure);
    process.exitCode = failure.exitCode;
  }
}

function explainUsage({ message }: Error, words: string[]): UsageError {
  const names = Object.keys(COMMANDS).map((id) => id.replace(':', ' '));
  const command = names.find((name) => `${words.join(' ')} `.startsWith(`${name} `));
  const text = message.replace(/\s*See more help with --help$/, '');
  if (!/^command .* not found/i.test(text))
    return new UsageError(text, { hint: `"wordmove ${command ?? words[0]} --help" lists its flags.` });
  const typed = words.slice(command === 'help' ? 1 : 0);
  const nearest = findNearest(typed.slice(0, 2).join(' '), names) ?? findNearest(typed[0] ?? '', names);
  const isTopic = names.some((name) => name.startsWith(`${typed[0]} `));
  return new UsageError(`There is no command "${typed.slice(0, isTopic ? 2 : 1).join(' ')}".`, {
    hint: `${nearest ? `Did you mean "${nearest}"? ` : ''}"wordmove help" lists the commands.`,
  });
}
