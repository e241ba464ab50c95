import { Marks, type MarkUpdate } from './marks.js';
import { overlaySnapshot, type Snapshot } from './snapshot.js';
import type { Holding, Store } from './store/store.js';

/** Both databases as they were when a remote and the local site last met, each in its own terms. */
export interface Meeting extends Holding {
  snapshots: [local: Snapshot, remote: Snapshot];
}

const NOTHING: Snapshot = { tables: [], programs: [] };

/** What the local site and each remote were when they last met. It tells which side has changed since. */
export class Meetings {
  constructor(private readonly store: Store) {}

  recall(remote: string): Meeting | undefined {
    return this.store.read('snapshots', `met ${remote}`);
  }

  /** Every remote whose database the local site has met. */
  listRemotes(): string[] {
    return this.store.list('snapshots').flatMap((name) => /^met (.*)$/s.exec(name)?.[1] ?? []);
  }

  /** Other tables stay as they were. What it replaces is kept with `run`. */
  remember(remote: string, [local, other]: Meeting['snapshots'], run: string | undefined): void {
    const [oldLocal, oldOther] = this.keepFor(run, remote);
    this.store.hold<Meeting>(`met ${remote}`, {
      snapshots: [overlaySnapshot(oldLocal, local), overlaySnapshot(oldOther, other)],
    });
  }

  /** Goes back to before the run `undone`. */
  rewind(remote: string, undone: string, run: string): void {
    const earlier = this.store.read<Meeting>('snapshots', `parted ${undone}`);
    if (!earlier) return;
    this.keepFor(run, remote);
    this.store.hold(`met ${remote}`, earlier);
  }

  recallFiles(remote: string, group: string): Marks {
    return new Marks(this.store.read('lists', `met ${remote} ${group}`));
  }

  rememberFiles(remote: string, update: MarkUpdate, marks = this.recallFiles(remote, update.group)): void {
    if (marks.update(update)) this.store.write('lists', `met ${remote} ${update.group}`, marks.toStored());
  }

  private keepFor(run: string | undefined, remote: string): Meeting['snapshots'] {
    const snapshots = this.recall(remote)?.snapshots ?? [NOTHING, NOTHING];
    if (run) this.store.hold<Meeting>(`parted ${run}`, { snapshots });
    return snapshots;
  }
}
