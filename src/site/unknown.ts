import { UsageError } from '../support/errors.js';

/** Neither the movefile nor wp-config gives a site's database. */
export class UnknownDatabase extends UsageError {
  readonly reason: string;

  constructor(name: string, reasons: readonly string[]) {
    const reason = [...new Set(reasons)].join('; ');
    super(`The movefile does not give the database of ${name}, and ${reason}.`, {
      hint: `Add a database block under ${name}, with name, user, password and host.`,
    });
    this.reason = reason;
  }
}
