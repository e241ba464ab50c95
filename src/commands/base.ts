import { Command, Flags } from '@oclif/core';
import { EXIT, Interrupted, toFailure } from '../support/errors.js';
import { ConsoleReporter, type ConsoleOptions } from '../ui/console-reporter.js';
import type { Controls } from '../ui/reporter.js';

import type { WriteChoices } from '../workflows/write/site-write.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export const configFlag = Flags.string({
  char: 'c',
  summary: "The movefile's name or path.",
  helpValue: 'FILE',
});

export const siteFlag = Flags.string({ char: 'e', summary: 'The site. Default: local.', helpValue: 'NAME' });

export const jsonFlag = Flags.boolean({ summary: 'Print the result as JSON.' });

export const remoteFlag = Flags.string({
  char: 'e',
  summary: 'The remote; needed if there are several.',
  helpValue: 'NAME',
});

export const globs = { multiple: true, multipleNonGreedy: true, delimiter: ',', helpValue: 'GLOBS' } as const;

export const tableFlags = {
  tables: Flags.string({ ...globs, summary: 'Only these tables, with or without their prefix.' }),
  'exclude-tables': Flags.string({ ...globs, summary: 'Leave these tables out.' }),
};

export const writeFlags = {
  simulate: Flags.boolean({ char: 's', summary: 'Show what would change, and change nothing.' }),
  yes: Flags.boolean({ char: 'y', summary: 'Do not ask before changing the site.' }),
  'no-backup': Flags.boolean({ summary: 'Make no backup, so the run cannot be undone.' }),
  json: jsonFlag,
};

export function readWriteChoices(flags: Record<keyof typeof writeFlags, boolean>): WriteChoices {
  return { simulate: flags.simulate, yes: flags.yes, backsUp: !flags['no-backup'] };
}

export const outputFlags = {
  verbose: Flags.boolean({ char: 'v', summary: 'Show each command run and each file moved.' }),
  debug: Flags.boolean({ summary: 'Like --verbose, with stack traces.' }),
};

/** Gives a command its reporter and Ctrl-C handling, and is the one place where a failure is shown. */
export abstract class BaseCommand extends Command {
  protected async perform(
    options: ConsoleOptions,
    work: (controls: Controls) => Promise<void> | void,
  ): Promise<void> {
    const reporter = new ConsoleReporter(options);
    const controller = new AbortController();
    const interrupt = (): void => {
      if (controller.signal.aborted) process.exit(EXIT.interrupted);
      reporter.note('Stopping safely. Press Ctrl-C again to stop at once.');
      controller.abort();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
    try {
      await work({ reporter, signal: controller.signal });
    } catch (error) {
      const failure = toFailure(error);
      // Ctrl-C also reaches programs that share the terminal, whose failure is then no news.
      const shown = controller.signal.aborted
        ? Object.assign(new Interrupted(), { state: failure.state })
        : failure;
      reporter.fail(shown);
      process.exitCode = shown.exitCode;
    } finally {
      for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
    }
  }
}
