import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from '../../shell/shell.js';
import type { NonEmpty } from '../../support/lists.js';
import { findFolding } from '../folding/fold.js';
import { FoldedTree } from '../folding/tree.js';
import type { FileChange } from '../mirror.js';
import type { BackupPlace, Backups, BackupSet } from './backups.js';
import { FOLDER_IN_SITE } from './places.js';
import { ShellBackups } from './shell.js';

/** The local site's backups. rsync matches names exactly, so on a disk that does not, each is given as it is spelt there. */
export class LocalBackups implements Backups {
  private readonly backups: ShellBackups;

  constructor(
    shell: Shell,
    roots: Readonly<NonEmpty<string>>,
    /** Gives the folder that a value of `backup_dir` means. */
    private readonly locate: (backupDir?: string) => string,
  ) {
    this.backups = new ShellBackups(shell, roots, { remoteProgram: 'rsync', runsAsLogin: true });
  }

  async save(set: BackupSet): Promise<number> {
    const fold = findFolding(set.folder);
    const site = fold && new FoldedTree(set.folder, fold);
    const paths = site ? set.paths.map((path) => site.spell(path)) : set.paths;
    return (await this.backups.save({ ...this.resolve(set), paths })).saved;
  }

  async restore(given: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    const set = this.resolve(given);
    const fold = findFolding(set.folder);
    const folder = ['', FOLDER_IN_SITE]
      .map((inner) => join(set.backupDir, inner, set.run, set.name))
      .find((path) => existsSync(path));
    if (!fold || !folder) return this.backups.restore(set, isDryRun);
    const [backup, site] = [new FoldedTree(folder, fold), new FoldedTree(set.folder, fold)];
    const paths = [...new Set(set.paths.map((path) => backup.spell(site.spell(path))))];
    const respelled = site
      .listSpeltOtherwise(paths)
      .map(({ path, found }): FileChange => ({ kind: 'change', path, isFolder: found.isFolder, bytes: 0 }));
    if (!isDryRun) site.respell(paths);
    const changes = await this.backups.restore({ ...set, paths }, isDryRun);
    return [...new Map([...respelled, ...changes].map((change) => [change.path, change])).values()];
  }

  discard(places: readonly BackupPlace[]): Promise<void> {
    return this.backups.discard(places.map((place) => this.resolve(place)));
  }

  private resolve<T extends BackupPlace>(place: T): T & { backupDir: string } {
    return { ...place, backupDir: this.locate(place.backupDir) };
  }
}
