import type { Delta } from '../snapshot/diff.js';
import { mayHaveChangedDatabase, type History, type Run } from '../snapshot/history.js';
import type { DatabaseTotals, FileCounts } from '../ui/totals.js';

/** What a run has really changed so far. */
export interface RunFacts {
  readonly run: Run;
  readonly counts: Readonly<FileCounts>;
  /** The components whose files it has begun to change. */
  readonly started: readonly string[];
  readonly hasAllFiles?: boolean;
  readonly totals?: DatabaseTotals;
  readonly changedBranch?: boolean;
  /** Whether PHP files were among those that it changed. */
  readonly hasNewCode?: boolean;
  /** What the user must still do, now that the database has landed. */
  readonly advice?: readonly string[];
  readonly sourceAddress?: string;
  /** What it has made of the tables. */
  readonly delta?: Delta;
}

/** Notes each change as it happens, so that even a failure can say what was done. */
export class Journal {
  private noted: RunFacts;

  constructor(
    private readonly history: History,
    run: Run,
  ) {
    this.noted = { run, counts: { add: 0, change: 0, delete: 0 }, started: [] };
  }

  get facts(): RunFacts {
    return this.noted;
  }

  note(facts: Partial<RunFacts>): void {
    this.noted = { ...this.noted, ...facts };
  }

  noteRun(changes: Partial<Run>): void {
    this.note({ run: { ...this.noted.run, ...changes } });
  }

  /** Puts the run on disk, where a later one finds it if this one is killed. */
  save(changes: Partial<Run> = {}): void {
    this.noteRun(changes);
    this.history.save(this.noted.run);
  }
}

export const hasChanged = ({ run, started, changedBranch = false }: RunFacts): boolean =>
  started.length > 0 || mayHaveChangedDatabase(run) || changedBranch;
