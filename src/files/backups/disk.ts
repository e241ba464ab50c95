import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { toBytes, type Bytes } from '../../support/bytes.js';
import { groupBy, subtract } from '../../support/lists.js';
import { compareTrees, type Comparison, type DiskChange, type Tree } from '../disks/compare.js';
import { applyChanges, makeFolders, UNFINISHED_FILE } from '../disks/copy.js';
import { forEachAtOnce, joinPath, toDiskPath, type Disk, type DiskEntry } from '../disks/disk.js';
import { localDisk } from '../disks/local.js';
import { findName, findParent, withParents, type FileChange } from '../mirror.js';
import {
  BackupGone,
  reportLinks,
  type BackupPlace,
  type Backups,
  type BackupSet,
  type BackupShelf,
} from './backups.js';

/** Ends the name of the note beside a backup. */
const LINKS = '.links';

/** Backups of an FTP or SFTP site. They are on this machine, since such a login may reach nothing outside the web root. */
export class DiskBackups implements Backups {
  constructor(
    private readonly disk: Disk,
    private readonly shelf: BackupShelf,
    private readonly signal: AbortSignal,
  ) {}

  async save(set: BackupSet): Promise<number> {
    const { site, backup } = this.locate(set);
    await mkdir(this.shelf.locate(set), { recursive: true, mode: 0o700 });
    if (!(await this.disk.exists(site.root, true))) return 0;
    const changes = await this.compare(site, backup, set);
    await this.shelf.requireRoomFor(set, () => Promise.resolve(changes));
    await this.copy(site, backup, changes);
    await writeFile(this.shelf.locate(set) + LINKS, (await this.findHiddenLinks(set)).join('\0'), 'latin1');
    return this.shelf.count(set);
  }

  async restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    const { site, backup } = this.locate(set);
    if (!this.shelf.has(set)) throw new BackupGone(set.run);
    const links: Bytes[] = [];
    const changes = await this.compare(backup, site, set, (path, isSaved) => {
      // One in the place of a file that the run added is no longer the run's.
      if (isSaved || set.paths.some((other) => other.startsWith(`${path}/`))) links.push(path);
    });
    // A link that the run itself has written through is no obstacle. Older backups do not say.
    const known = await readFile(this.shelf.locate(set) + LINKS, 'latin1').catch(() => undefined);
    if (isDryRun && known !== undefined)
      links.push(...subtract(await this.findHiddenLinks(set), known.split('\0'), String));
    if (links.length > 0) throw reportLinks(set, [...new Set(links)]);
    if (!isDryRun) await this.copy(backup, site, changes);
    return changes;
  }

  discard(places: readonly BackupPlace[]): Promise<void> {
    return this.shelf.discard(places);
  }

  /** The folders above the paths that are links after all, on a server that lists those as folders. */
  private async findHiddenLinks(set: BackupSet): Promise<Bytes[]> {
    const { disk } = this;
    const { root } = this.locate(set).site;
    const links: Bytes[] = [];
    const folders = groupBy(disk.findLinks ? withParents(set.paths.map(findParent)) : [], findParent);
    await forEachAtOnce([...folders], async ([parent, paths]) => {
      if (!(await disk.exists(joinPath(root, parent), true))) return;
      const entries = paths.map((path): DiskEntry => ({ name: findName(path), kind: 'folder', size: 0 }));
      const found = (await disk.findLinks?.(joinPath(root, parent), entries)) ?? [];
      links.push(...paths.filter((path) => found.includes(findName(path))));
    });
    return links;
  }

  private locate(set: BackupSet): { site: Tree; backup: Tree } {
    return {
      site: { disk: this.disk, root: toDiskPath(set.folder) },
      backup: { disk: localDisk, root: toBytes(this.shelf.locate(set)) },
    };
  }

  private async compare(
    source: Tree,
    destination: Tree,
    { paths }: BackupSet,
    onKeptLink?: Comparison['onKeptLink'],
  ): Promise<DiskChange[]> {
    const listed = new Set(withParents(paths));
    const findTime = async (
      { disk, root }: Tree,
      path: Bytes,
      entry: DiskEntry,
    ): Promise<number | undefined> => entry.modified ?? disk.findModified(joinPath(root, path));
    return compareTrees(
      {
        source,
        destination,
        signal: this.signal,
        deletes: true,
        onKeptLink,
        // A cut run may have left half an upload.
        isIncluded: (path) => listed.has(path) || (source.disk === localDisk && UNFINISHED_FILE.test(path)),
        namesIn: (folder) => [...listed].filter((path) => findParent(path) === folder).map(findName),
        isSame: async (path, from, to) =>
          from.size === to.size &&
          (await findTime(source, path, from)) === (await findTime(destination, path, to)),
      },
      await destination.disk.exists(destination.root, true),
    );
  }

  private async copy(source: Tree, destination: Tree, changes: DiskChange[]): Promise<void> {
    await makeFolders(destination.disk, destination.root);
    await applyChanges(changes, { source, destination, signal: this.signal, onDone: () => {} });
    for (const { kind, path, entry } of changes) {
      if (kind === 'add' && entry?.kind === 'folder' && entry.mode !== undefined)
        await destination.disk.setAttributes(joinPath(destination.root, path), { mode: entry.mode | 0o700 });
    }
  }
}
