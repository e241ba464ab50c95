import { Interrupted, toFailure } from '../../support/errors.js';

export interface Finding {
  site: string;
  check: string;
  status: 'ok' | 'warning' | 'failure';
  message: string;
  fix?: string;
}

/** Collects what is found on one site. */
export class Findings {
  constructor(
    private readonly site: string,
    private readonly all: Finding[],
  ) {}

  ok(check: string, message: string): void {
    this.all.push({ site: this.site, check, status: 'ok', message });
  }

  warn(check: string, message: string, fix: string): void {
    this.all.push({ site: this.site, check, status: 'warning', message, fix });
  }

  fail(check: string, message: string, fix: string): void {
    this.all.push({ site: this.site, check, status: 'failure', message, fix });
  }

  /** Runs a step of a real run. The error that would have stopped that run becomes a finding. */
  async attempt<T>(check: string, work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Interrupted) throw error;
      const { message, hint } = toFailure(error);
      this.fail(check, message, hint || 'Correct what the message names, and run doctor again.');
      return undefined;
    }
  }
}
