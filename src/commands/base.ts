import { Command } from '@oclif/core';
import { EXIT, Interrupted, toFailure } from '../support/errors.js';
import { ConsoleReporter, type ConsoleOptions } from '../ui/console-reporter.js';
import type { Controls } from '../ui/reporter.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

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
