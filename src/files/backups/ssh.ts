import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { homePath, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import type { Bytes } from '../../support/bytes.js';
import type { NonEmpty } from '../../support/lists.js';
import { splitIntoBatches } from '../../support/pace.js';
import type { FileChange } from '../mirror.js';
import type { RsyncOptions } from '../rsync/options.js';
import { LIST_FIRST, MOST_LISTED, READ_RULES, writeOnlyRules } from '../rsync/output.js';
import { RsyncTransfer, type Pass } from '../rsync/transfer.js';
import {
  BackupGone,
  IN_STORE,
  type BackupPlace,
  type Backups,
  type BackupSet,
  type BackupShelf,
} from './backups.js';
import { matchOnShelf } from './bystanders.js';
import { SharedNotes } from './notes.js';
import { noteOwners, OWNERS } from './owners.js';
import { restoreInPasses } from './passes.js';
import { ShellBackups } from './shell.js';

/** A server's backups: on the server, and on this machine too until the server has shown that it keeps them. */
export class SshBackups implements Backups {
  readonly notes?: SharedNotes;
  private readonly onServer: ShellBackups;
  private hasWarned = false;

  constructor(
    private readonly shell: Shell,
    roots: Readonly<NonEmpty<string>>,
    private readonly options: RsyncOptions,
    backupDir: string | undefined,
    private readonly shelf?: BackupShelf,
  ) {
    if (backupDir !== IN_STORE) this.notes = new SharedNotes(shell, roots, backupDir);
    this.onServer = new ShellBackups(shell, roots, options);
  }

  async save(set: BackupSet, earlierRun?: string): Promise<number> {
    if (set.backupDir === IN_STORE) return this.fetch(set, await noteOwners(this.shell, set, this.options));
    const { saved, isLasting, owners } = await this.onServer.save(set, earlierRun);
    if (isLasting) return saved;
    if (earlierRun && !this.hasWarned) {
      this.hasWarned = true;
      this.shell.supervision.warn(
        `Backups may not last on ${this.shell.site}, so this machine keeps a copy. To keep only that, set "backup_dir: local" there.`,
      );
    }
    return Math.min(saved, await this.fetch(set, owners));
  }

  async restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    try {
      if (set.backupDir !== IN_STORE) return await this.onServer.restore(set, isDryRun);
    } catch (error) {
      if (!(error instanceof BackupGone)) throw error;
    }
    if (!this.shelf?.has(set)) throw new BackupGone(set.run, this.shell.site);
    const up = new RsyncTransfer(this.shell, 'up', this.options);
    const destinationExists = await this.hasFolder(set);
    const folders = { source: this.shelf.locate(set), destination: set.folder, destinationExists };
    const note = folders.source + OWNERS;
    const owners = existsSync(note) ? await readFile(note, 'latin1') : '';
    if (!isDryRun) await matchOnShelf(this.shell, set, folders.source);
    return restoreInPasses(
      set,
      { shell: this.shell, options: this.options, keeping: ['-rpt'], owners, isDryRun },
      async (paths, flags, receiving) => {
        const changes: FileChange[] = [];
        const observer = { onChange: (change: FileChange) => changes.push(change), onWarning: () => {} };
        await up.run(folders, { ...choose(paths, flags), ...receiving }, observer, isDryRun);
        return changes;
      },
    );
  }

  async discard(places: readonly BackupPlace[]): Promise<void> {
    await this.onServer.discard(places.filter(({ backupDir }) => backupDir !== IN_STORE));
    await this.shelf?.discard(places);
  }

  /** From the site and not from the server's backup, which may be gone already. */
  private async fetch(set: BackupSet, owners: Bytes): Promise<number> {
    const shelf = this.shelf!;
    const folders = { source: set.folder, destination: shelf.locate(set), destinationExists: true };
    await mkdir(dirname(folders.destination), { recursive: true, mode: 0o700 });
    await mkdir(folders.destination, { recursive: true });
    if (!(await this.hasFolder(set))) return 0;
    if (owners) await writeFile(folders.destination + OWNERS, owners, 'latin1');
    const down = new RsyncTransfer(this.shell, 'down', this.options);
    const passes = splitIntoBatches(set.paths, MOST_LISTED).map((batch) =>
      choose(batch, ['-rpt', LIST_FIRST]),
    );
    await shelf.requireRoomFor(set, async () => {
      const found = [];
      for (const pass of passes)
        found.push(await down.rehearse({ ...folders, destinationExists: false }, pass));
      return found.flat();
    });
    for (const pass of passes) await down.run(folders, pass, { onChange: () => {}, onWarning: () => {} });
    return shelf.count(set);
  }

  private async hasFolder({ folder }: BackupSet): Promise<boolean> {
    const script = sh`if [ -d ${homePath(folder)} ]; then echo yes; else echo no; fi`;
    return (await this.shell.run(script, `look for ${folder}`)) !== 'no\n';
  }
}

const choose = (paths: readonly Bytes[], flags: string[]): Pass => ({
  flags: [...flags, ...READ_RULES],
  input: writeOnlyRules(paths),
});
