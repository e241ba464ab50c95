import { Layouts } from './layouts.js';
import { narrowSnapshot, overlaySnapshot, type Snapshot } from './snapshot.js';
import type { Holding, Store } from './store/store.js';

/** A source's snapshot and what a translation made of it, kept so that the next move translates only what changed. */
export interface Translated {
  snapshots: [source: Snapshot, target: Snapshot];
  /** For each source table, what decided its translation. */
  keys: Record<string, string>;
}

export interface SiteMemory extends Holding {
  snapshots: [Snapshot];
  savedAt: number;
  /** Definitions that this site's server prints otherwise than they were sent. */
  equivalents: string[];
}

/** What was last seen of each database. It only saves work: nothing here is trusted without a server's checksum. */
export class Memory {
  private sharedLayouts?: Layouts;

  constructor(private readonly store: Store) {}

  get layouts(): Layouts {
    const names = this.store.list('snapshots').filter((name) => name.startsWith('site '));
    const read = (): SiteMemory[] =>
      names
        .flatMap((name) => this.store.read<SiteMemory>('snapshots', name) ?? [])
        .sort((a, b) => b.savedAt - a.savedAt);
    return (this.sharedLayouts ??= new Layouts(
      read().map(({ snapshots }) => snapshots[0]),
      this.store.packs,
    ));
  }

  /** Whether any database has been seen, so that some ranges may be in the store. */
  get isBlank(): boolean {
    return this.store.list('snapshots').length === 0;
  }

  recallSite(name: string): SiteMemory | undefined {
    return this.store.read('snapshots', `site ${name}`);
  }

  /** `wasRead` says which tables the snapshot speaks for. What is known of others stays. */
  rememberSite(
    name: string,
    snapshot: Snapshot,
    wasRead: (table: string) => boolean,
    equivalents?: string[],
  ): void {
    const old = this.recallSite(name);
    const whole = overlaySnapshot(
      old && narrowSnapshot(old.snapshots[0], (table) => !wasRead(table)),
      snapshot,
    );
    this.store.hold<SiteMemory>(`site ${name}`, {
      snapshots: [whole],
      savedAt: Date.now(),
      equivalents: equivalents ?? old?.equivalents ?? [],
    });
  }

  recallTranslation(source: string, destination: string): Translated | undefined {
    return this.store.read('snapshots', `move ${source} to ${destination}`);
  }

  /** Apart from a pull's, which warns only of the rows that it translates anew. */
  recallComparison(remote: string): Translated | undefined {
    return this.store.read('snapshots', `status ${remote}`);
  }

  rememberComparison(remote: string, translated: Translated): void {
    this.store.hold(`status ${remote}`, translated);
  }

  rememberTranslation(source: string, destination: string, translated: Translated): void {
    this.store.hold(`move ${source} to ${destination}`, translated);
  }
}
