import { randomBytes } from 'node:crypto';

const WORK_NAME = /^_wordmove_[0-9a-f]{8}_\d+$/;

export const isWorkName = (name: string): boolean => WORK_NAME.test(name);

/** Names for what one run makes in a database. They are numbered, since a table's own name may already be as long as is allowed. */
export class WorkNames {
  readonly prefix = `_wordmove_${randomBytes(4).toString('hex')}_`;
  private count = 0;

  next(): string {
    return `${this.prefix}${++this.count}`;
  }
}
