import { existsSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { matchGlobs } from '../support/words.js';
import { lockThroughDisk } from './disk-lock.js';
import { compareTrees, type Tree } from './disks/compare.js';
import { applyChanges, makeFolders, readSmallFile } from './disks/copy.js';
import { joinPath, type DiskEntry } from './disks/disk.js';
import { localDisk } from './disks/local.js';
import type { ServerDisk } from './disks/server.js';
import {
  CLUTTER,
  MAX_FILE_BYTES,
  type BackupSet,
  type Files,
  type FolderState,
  type LockRequest,
  type SiteLock,
  type Survey,
} from './files.js';
import { withParents, type FileChange } from './mirror.js';

export interface DiskFilesSetting {
  site: string;
  root: string;
  home: string;
  /** On this machine, since such a login may reach nothing outside the web root. */
  backupFolder: string;
  signal: AbortSignal;
}

/** The files of a site that has only FTP or SFTP. */
export class DiskFiles implements Files {
  constructor(
    readonly disk: ServerDisk,
    private readonly setting: DiskFilesSetting,
  ) {}

  async survey(folders: readonly string[]): Promise<Survey> {
    const inspect = async (folder: string): Promise<[string, FolderState]> => {
      const path = toPath(folder);
      const isFile = !(await this.disk.exists(path, true)) || (await this.findEntry(path))?.kind === 'file';
      if (isFile)
        return [folder, { state: (await this.findEntry(path)) ? 'not a folder' : 'missing', links: [] }];
      return [folder, { state: 'folder', realPath: toText(path), links: [] }];
    };
    return { home: this.setting.home, folders: new Map(await Promise.all(folders.map(inspect))) };
  }

  async isEmpty(folder: string, ignored: string): Promise<boolean> {
    return !(await this.holdsFile(toPath(folder), joinPath(toPath(folder), toBytes(ignored))));
  }

  readFiles(paths: readonly string[]): Promise<(Buffer | undefined)[]> {
    // What cannot be read counts as absent, as it does for a shell. A login is often confined to the web root.
    const read = (path: string): Promise<Buffer | undefined> =>
      readSmallFile(this.disk, toPath(path), MAX_FILE_BYTES).catch((error: Failure) =>
        error.hint?.includes('permissions') ? undefined : Promise.reject(error),
      );
    return Promise.all(paths.map(read));
  }

  readVariables(): Promise<Record<string, string>> {
    return Promise.resolve({});
  }

  async find(folder: string, globs: readonly string[], below = ''): Promise<string[]> {
    const entries = (await this.disk.list(toPath(posix.join(folder, below)))) ?? [];
    const pattern = matchGlobs(globs);
    const isWorthEntering = ({ kind, name }: DiskEntry): boolean =>
      kind === 'folder' &&
      below.split('/').length < 2 &&
      !/^(?:wp-admin|wp-includes|plugins|themes)$/.test(name);
    const deeper = await Promise.all(
      entries
        .filter(isWorthEntering)
        .map(({ name }) => this.find(folder, globs, posix.join(below, toText(name)))),
    );
    return [
      ...entries
        .filter(({ kind, name }) => kind === 'file' && pattern.test(name))
        .map(({ name }) => posix.join(below, toText(name))),
      ...deeper.flat(),
    ];
  }

  lock(request: LockRequest): Promise<SiteLock> {
    return lockThroughDisk(this.disk, this.setting.site, this.setting.root, request);
  }

  async backUp(set: BackupSet): Promise<void> {
    const { site, backup } = this.locate(set);
    await mkdir(toText(backup.root), { recursive: true, mode: 0o700 });
    if (await this.disk.exists(site.root, true)) await this.copyListed(site, backup, set, false);
  }

  async restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    const { site, backup } = this.locate(set);
    if (!existsSync(toText(backup.root))) throw new Failure(`The backup of run ${set.run} is gone.`);
    return this.copyListed(backup, site, set, isDryRun);
  }

  async removeIfEmpty(folders: readonly string[]): Promise<void> {
    for (const path of folders.map(toPath))
      if ((await this.disk.list(path))?.length === 0) await this.disk.remove(path, true);
  }

  async discardBackups(runs: readonly string[]): Promise<void> {
    for (const run of runs) await rm(join(this.setting.backupFolder, run), { recursive: true, force: true });
  }

  async readTail(
    path: string,
    start: number,
    most: number,
  ): Promise<{ size: number; content: Buffer } | undefined> {
    const { size, kind } = (await this.findEntry(toPath(path))) ?? {};
    if (size === undefined || kind === 'folder') return undefined;
    const from = Math.max(start > size ? 0 : start, size - most);
    const content = from < size ? await readSmallFile(this.disk, toPath(path), most, from) : undefined;
    return { size, content: content?.subarray(0, size - from) ?? Buffer.alloc(0) };
  }

  close(): Promise<void> {
    return Promise.resolve(this.disk.close());
  }

  private locate({ run, name, folder }: BackupSet): { site: Tree; backup: Tree } {
    return {
      site: { disk: this.disk, root: toPath(folder) },
      backup: { disk: localDisk, root: toBytes(join(this.setting.backupFolder, run, name)) },
    };
  }

  private async copyListed(
    source: Tree,
    destination: Tree,
    { paths }: BackupSet,
    isDryRun: boolean,
  ): Promise<FileChange[]> {
    const { signal } = this.setting;
    const listed = new Set(withParents(paths));
    const exists = await destination.disk.exists(destination.root, true);
    const isSame = (_: Bytes, a: DiskEntry, b: DiskEntry): boolean =>
      a.size === b.size && a.modified === b.modified;
    const changes = await compareTrees(
      { source, destination, signal, isSame, deletes: true, isIncluded: (path) => listed.has(path) },
      exists,
    );
    if (isDryRun) return changes;
    await makeFolders(destination.disk, destination.root);
    await applyChanges(changes, { source, destination, signal, onDone: () => {} });
    return changes;
  }

  private async findEntry(path: Bytes): Promise<DiskEntry | undefined> {
    const siblings = path === '/' ? [] : await this.disk.list(posix.dirname(path)).catch(() => undefined);
    return siblings?.find(({ name }) => name === posix.basename(path));
  }

  private async holdsFile(folder: Bytes, ignored: Bytes, depth = 0): Promise<boolean> {
    const clutter = matchGlobs(CLUTTER);
    const entries = ((await this.disk.list(folder)) ?? []).filter(
      ({ name }) => !clutter.test(name) && joinPath(folder, name) !== ignored,
    );
    if (depth > 20 || entries.some(({ kind }) => kind !== 'folder')) return true;
    for (const { name } of entries)
      if (await this.holdsFile(joinPath(folder, name), ignored, depth + 1)) return true;
    return false;
  }
}

const toPath = (path: string): Bytes => toBytes(posix.resolve('/', path));
