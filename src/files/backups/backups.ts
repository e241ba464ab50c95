import { existsSync, lstatSync, readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { toBuffer, toBytes, toText, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import { findFolding, findTwins, quotePaths } from '../folding/fold.js';
import type { FileChange } from '../mirror.js';
import type { SharedNotes } from './notes.js';

/** The value of `backup_dir` that means this machine's store. */
export const IN_STORE = 'local';

/** Where a run's backups are. */
export interface BackupPlace {
  run: string;
  /** The site's `backup_dir` at the time of the run. */
  backupDir?: string;
}

/** Some paths below a folder, and the name under which their backup is kept. */
export interface BackupSet extends BackupPlace {
  name: string;
  folder: string;
  paths: readonly Bytes[];
  /** Those of the paths that the run left as folders. */
  folders?: readonly Bytes[];
  /** How many files `save` kept. A restore removes what a backup lacks, so one that has lost files must not serve. */
  saved?: number;
}

/** Keeps what a run replaces of one site's files. */
export interface Backups {
  /** If they are on a server that other machines reach too. */
  readonly notes?: SharedNotes;
  /** Copies those of the paths that exist, and counts the files. `earlierRun` is the last one that kept a backup in the same place. */
  save(set: BackupSet, earlierRun?: string): Promise<number>;
  /** Makes the paths what they were at the backup, removing those that did not exist then. */
  restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]>;
  discard(places: readonly BackupPlace[]): Promise<void>;
}

export class BackupGone extends Failure {
  constructor(run: string, site?: string) {
    super(`The backup of run ${run} is gone, or has lost files.`, {
      site,
      hint: 'Its files cannot be restored from here. --no-files undoes the database alone. "wordmove doctor" checks that backups last.',
    });
  }
}

export const reportLinks = ({ folder }: BackupSet, links: readonly Bytes[]): Failure =>
  new Failure(
    `In ${folder}, ${listSome(links.map((path) => JSON.stringify(toText(path))))} has become a link since the run.`,
    {
      hint: 'Put what it leads to back in its place, or undo the database alone with --no-files.',
    },
  );

/** The store's folder for backups of servers' files. */
export class BackupShelf {
  constructor(private readonly folder: string) {}

  locate({ run, name }: BackupSet): string {
    return join(this.folder, run, name);
  }

  has(set: BackupSet): boolean {
    return existsSync(this.locate(set)) && this.count(set) >= (set.saved ?? 0);
  }

  count(set: BackupSet): number {
    // withFileTypes fails for such paths on a disk whose listings give no types.
    const countIn = (folder: Bytes): number =>
      readdirSync(toBuffer(folder), 'latin1')
        .map((name) => `${folder}/${name}`)
        .reduce((sum, path) => sum + (lstatSync(toBuffer(path)).isDirectory() ? countIn(path) : 1), 0);
    return countIn(toBytes(this.locate(set)));
  }

  /** Two names that this disk takes for one would leave one of the files without a backup. */
  async requireRoomFor(
    { folder, paths }: BackupSet,
    listExisting: () => Promise<FileChange[]>,
  ): Promise<void> {
    const fold = findFolding(this.folder);
    if (!fold || findTwins(paths, fold).length === 0) return;
    const existing = (await listExisting()).map(({ path }) => path);
    const [twins] = findTwins(existing, fold);
    if (!twins) return;
    throw new Failure(`This machine's disk cannot hold backups of both ${quotePaths(twins)}.`, {
      hint: `Rename one of them in ${folder}, or run with --no-backup.`,
    });
  }

  async discard(places: readonly BackupPlace[]): Promise<void> {
    for (const { run } of places) await rm(join(this.folder, run), { recursive: true, force: true });
  }
}
