import { randomBytes } from 'node:crypto';
import type { Catalog } from '../database/catalog.js';
import { LOCAL } from '../movefile/movefile.js';
import type { Bytes } from '../support/bytes.js';
import { OWNED_META, TERM_PARTS } from '../wordpress/table-names.js';
import { isAlive } from '../support/processes.js';
import type { Snapshot } from './snapshot.js';
import type { Holding, Store } from './store/store.js';

/** What a commit leaves in the database, noted beforehand so that even another run can finish after it. */
export interface Trail {
  /** The start of the names of this run's work tables. */
  prefix: string;
  /** A work table that gets its rows in the very transaction or rename that changes the site. */
  witness: string;
  /** The rows that were replaced: of some ranges, or of the whole table. They are in the first of `names` that exists. */
  kept: { table: string; names: string[]; ranges?: string[] }[];
  /** Statements that point foreign keys away from the old tables. They can be run twice. */
  repairs: Bytes[];
  /** The store's format that `ranges` are numbered by. Absent for 1. */
  format?: number;
}

/** `unknown` if the server cannot be asked, or another run has cleared the trail. */
export type DatabaseState = 'old' | 'new' | 'unknown';

export interface FolderRecord {
  /** The component. */
  name: string;
  folder: string;
  /** Its component, and its path below that, such as `themes/mine`. Older runs have none. */
  base?: string;
  /** The folder and those above it, if the run made them. Deepest first. */
  created: string[];
  /** How many files its backup holds. */
  saved?: number;
}

/** Which database it was, so that nothing is undone or merged in another. */
export interface DatabasePlace {
  place: string;
  /** How it was reached, and what it said of itself. Format 1 has none. */
  server?: { address: string } & Catalog['identity'];
}

interface DatabaseRecord extends DatabasePlace {
  /** The tables and views that the run answers for. */
  scope: string[];
  /** Those of them that it wrote. Format 1 does not say. */
  written?: string[];
  outcome: DatabaseState;
  /** Set until the backup has caught up and the work tables are gone. */
  trail?: Trail;
  /** Set if undoing means reversing these rows alone, and not returning to the backup. */
  isRowByRow?: boolean;
}

/** A run that wrote a site, or may have. */
export interface Run {
  id: string;
  environment: string;
  /** As the user would say it: `push themes db`. */
  command: string;
  startedAt: string;
  status: 'running' | 'done' | 'failed' | 'interrupted';
  pid: number;
  hasBackup: boolean;
  summary?: string;
  /** What a rollback was told to leave as it is. */
  spared?: { excludeTables?: readonly string[]; keepsFiles?: boolean; keepsDatabase?: boolean };
  /** Who made it, as user@machine. */
  by?: string;
  commit?: string;
  /** The remote that the local site met in it. */
  partner?: string;
  /** Set once it is known that another machine has undone its files. */
  isTakenBack?: boolean;
  /** Set if another machine made it, with what it did to the database. Only that one has the backup of it. */
  elsewhere?: { database?: 'tables' | 'rows' };
  /** Which machine the folders are on. */
  host?: string;
  /** The site's `backup_dir` at the time. */
  backupDir?: string;
  folders: FolderRecord[];
  database?: DatabaseRecord;
}

/** The runs in a store, and what is kept to undo each. */
export class History {
  constructor(private readonly store: Store) {}

  /** Newest first. */
  list(environment?: string): Run[] {
    const runs = this.store.list('runs').flatMap((id) => this.store.read<Run>('runs', id) ?? []);
    return runs
      .filter((run) => environment === undefined || run.environment === environment)
      .sort((a, b) => (a.startedAt < b.startedAt ? 1 : -1));
  }

  /** The ids of records that cannot be read. */
  listDamaged(): string[] {
    return this.store.list('runs').filter((id) => !this.store.read('runs', id));
  }

  create(environment: string, command: string, hasBackup: boolean): Run {
    // A clock that was set back must not reorder the runs.
    const newest = Date.parse(this.list(environment)[0]?.startedAt ?? '') || 0;
    const startedAt = new Date(Math.max(Date.now(), newest + 1)).toISOString();
    const id = `${startedAt.slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}-${randomBytes(2).toString('hex')}`;
    return {
      id,
      environment,
      command,
      startedAt,
      status: 'running',
      pid: process.pid,
      hasBackup,
      folders: [],
    };
  }

  save(run: Run): void {
    this.store.write('runs', run.id, run);
  }

  savePaths(run: Run, paths: Record<string, Bytes[]>): void {
    this.store.write('lists', run.id, paths);
  }

  /** For each component, the paths that the run set out to change, and under its name with a slash those that were to be folders, or with a question mark those that others had changed. */
  readPaths(run: Run): Record<string, Bytes[]> | undefined {
    return this.store.read('lists', run.id);
  }

  /** The database as it was before the run. */
  saveSnapshots(run: Run, ...snapshots: Snapshot[]): void {
    this.store.hold(`run ${run.id}`, { snapshots });
  }

  readSnapshots(run: Run): Snapshot[] {
    return this.store.read<Holding>('snapshots', `run ${run.id}`)?.snapshots ?? [];
  }

  /** The meta and terms as a run leaves them, by which its rollback tells others' changes from its own. */
  saveLanded(run: Run, { tables }: Snapshot): void {
    const landed = tables.filter(({ name }) => OWNED_META.test(name) || TERM_PARTS.test(name));
    if (landed.length > 0)
      this.store.hold(`landed ${run.id}`, { snapshots: [{ tables: landed, programs: [] }] });
  }

  readLanded(run: Pick<Run, 'id'>): Snapshot | undefined {
    return this.store
      .read<Holding>('snapshots', `landed ${run.id}`)
      ?.snapshots.find((one) => this.store.hasRowsOf(one));
  }

  /** What a rollback of a run was to spare, until it has succeeded. One that fails before it changes anything leaves no run. */
  saveAttempt(id: string, spared: Run['spared']): void {
    if (spared) this.store.write('lists', `attempt ${id}`, spared);
    else this.store.remove('lists', `attempt ${id}`);
  }

  readAttempt(id: string): Run['spared'] {
    return this.store.read('lists', `attempt ${id}`);
  }

  /** For a project that has moved, and taken the local site along. */
  relocate(from: string, to: string): void {
    const follow = (path: string): string =>
      `${path}/`.startsWith(`${from}/`) ? to + path.slice(from.length) : path;
    for (const run of this.list(LOCAL)) {
      const folders = run.folders.map((one) => ({
        ...one,
        folder: follow(one.folder),
        created: one.created.map(follow),
      }));
      this.save({ ...run, folders });
    }
  }

  forget(id: string): void {
    this.store.remove('snapshots', `run ${id}`);
    this.store.remove('lists', id);
    this.store.remove('lists', `attempt ${id}`);
    this.store.remove('lists', `rows ${id}`);
    this.store.remove('lists', `marks ${id}`);
    this.store.remove('snapshots', `bases ${id}`);
    this.store.remove('snapshots', `ended ${id}`);
    this.store.remove('snapshots', `parted ${id}`);
    this.store.remove('snapshots', `landed ${id}`);
    this.store.remove('runs', id);
  }
}

export function describeStatus({ status, pid, elsewhere }: Run): string {
  if (elsewhere) return status === 'running' ? 'unfinished' : status;
  return status === 'running' && !isAlive(pid) ? 'killed' : status;
}

/** The id of the run that a rollback undoes. */
export const readUndone = ({ command }: Run): string | undefined => /^rollback (.*)/.exec(command)?.[1];

export const hasFileBackup = ({ folders, hasBackup }: Run): boolean => hasBackup && folders.length > 0;

export const mayHaveChangedDatabase = ({ database }: Run): boolean =>
  database !== undefined && database.outcome !== 'old';
