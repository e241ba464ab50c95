import { Errors, run, settings } from '@oclif/core';
import { findErrorCode, toFailure } from '../support/errors.js';
import { PACKAGE_ROOT } from '../support/templates.js';
import { ConsoleReporter } from '../ui/console-reporter.js';
import { COMMANDS } from './index.js';
import { normalizeArguments } from './spellings.js';
import { explainUsage } from './usage.js';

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
    const failure =
      error instanceof Errors.CLIError ? explainUsage(error, words, COMMANDS) : toFailure(error);
    new ConsoleReporter({ debug: words.includes('--debug'), json: words.includes('--json') }).fail(failure);
    process.exitCode = failure.exitCode;
  }
}
