import type { Row } from '../sql/records.js';
import type { Verdicts } from './conflicts.js';
import type { Families } from './families.js';
import type { Thing, Things } from './things.js';
import type { Views } from './views.js';

/** What each thing becomes on the remote, in the local site's terms. */
export class Outcomes {
  /** Null leaves a thing as it is. */
  readonly rows = new Map<Thing, Row[] | null>();
  /** What cannot go now and stays local work, with the reason for the first of each family. */
  readonly leftOut = new Map<Thing, string | undefined>();
  /** What stays though something that it refers to is left out, with the name of that. */
  readonly detached = new Map<Thing, string>();
  /** What stays whole as the remote has it, because its side has won. */
  readonly kept = new Set<Thing>();

  findFinal(thing: Thing): Row[] {
    return this.rows.get(thing) ?? thing.remote;
  }

  take(thing: Thing, rows: Row[]): void {
    if (!this.leftOut.has(thing)) this.rows.set(thing, rows);
    this.kept.delete(thing);
  }

  keep(family: readonly Thing[]): void {
    for (const thing of family) {
      this.rows.set(thing, null);
      this.kept.add(thing);
    }
  }

  leaveOut(family: readonly Thing[], reason: string): void {
    for (const [index, thing] of family.entries()) {
      this.rows.set(thing, null);
      this.leftOut.set(thing, index === 0 ? reason : undefined);
    }
  }
}

/** What the steps of one merge work on. */
export interface Merging {
  things: Things;
  views: Views;
  families: Families;
  verdicts: Verdicts;
  outcomes: Outcomes;
}
