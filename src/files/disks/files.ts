import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import type { Failure } from '../../support/errors.js';
import { findInside } from '../../support/paths.js';
import { matchGlobs } from '../../support/words.js';
import type { Backups } from '../backups/backups.js';
import {
  CLUTTER,
  MAX_FILE_BYTES,
  type Files,
  type FolderState,
  type LockRequest,
  type Scratch,
  type SiteLock,
  type Survey,
} from '../files.js';
import { makeFolders, readSmallFile, writeText } from './copy.js';
import { joinPath, toDiskPath, type DiskEntry, type ServerDisk } from './disk.js';
import { lockThroughDisk } from './lock.js';
import { signOnDisk } from './sign.js';
import type { Signature } from '../signature.js';

const MOST_SEARCHED = 50;

export interface DiskFilesSetting {
  site: string;
  root: string;
  home: string;
}

/** The files of a site that has only FTP or SFTP. */
export class DiskFiles implements Files {
  constructor(
    readonly disk: ServerDisk,
    readonly backups: Backups,
    private readonly setting: DiskFilesSetting,
  ) {}

  async survey(folders: readonly string[]): Promise<Survey> {
    const inspect = async (folder: string): Promise<[string, FolderState]> => {
      const path = toDiskPath(folder);
      const isFile = !(await this.disk.exists(path, true)) || (await this.findEntry(path))?.kind === 'file';
      if (isFile)
        return [folder, { state: (await this.findEntry(path)) ? 'not a folder' : 'missing', links: [] }];
      return [folder, { state: 'folder', realPath: toText(path), links: [] }];
    };
    return { home: this.setting.home, folders: new Map(await Promise.all(folders.map(inspect))) };
  }

  async isEmpty(folder: string, ignored: string): Promise<boolean> {
    return !(await this.holdsFile(toDiskPath(folder), joinPath(toDiskPath(folder), toBytes(ignored))));
  }

  readFiles(paths: readonly string[]): Promise<(Buffer | undefined)[]> {
    // What cannot be read counts as absent, as it does for a shell. A login is often confined to the web root.
    const read = (path: string): Promise<Buffer | undefined> =>
      readSmallFile(this.disk, toDiskPath(path), MAX_FILE_BYTES).catch((error: Failure) =>
        error.hint?.includes('permissions') ? undefined : Promise.reject(error),
      );
    return Promise.all(paths.map(read));
  }

  readVariables(): Promise<Record<string, string>> {
    return Promise.resolve({});
  }

  async find(folder: string, globs: readonly string[], below = ''): Promise<string[]> {
    const entries = (await this.disk.list(toDiskPath(posix.join(folder, below)))) ?? [];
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

  async makeScratch(): Promise<Scratch> {
    const { home, root } = this.setting;
    const name = `.wordmove-${randomBytes(8).toString('hex')}`;
    const create = async (parent: string): Promise<string> => {
      await this.disk.makeFolder(toDiskPath(posix.join(parent, name)));
      return posix.join(parent, name);
    };
    const folder = await (findInside(root, home) ? create(root) : create(home).catch(() => create(root)));
    return { folder, remove: () => this.disk.remove(toDiskPath(folder), true) };
  }

  /** Listings do not say who the login is, so only the folder itself is tried. */
  async findClosed(folder: string): Promise<string[]> {
    const trial = joinPath(toDiskPath(folder), `.wordmove-${randomBytes(6).toString('hex')}`);
    if (!(await this.disk.makeFolder(trial).catch(() => false))) return [''];
    await this.disk.remove(trial, true);
    return [];
  }

  /** Each file has to be downloaded, so only those at the top are read. Links do not travel. */
  async findHolding(
    folder: string,
    files: readonly { path: Bytes; isRead: boolean }[],
    texts: readonly string[],
  ): Promise<string[]> {
    const paths = files
      .filter(({ path, isRead }) => isRead && !path.includes('/'))
      .map(({ path }) => toText(path));
    const contents = await this.readFiles(
      paths.slice(0, MOST_SEARCHED).map((path) => posix.join(folder, path)),
    );
    return paths.filter((_, index) => texts.some((text) => contents[index]?.includes(text)));
  }

  sign(folder: string, paths: readonly Bytes[]): Promise<Map<Bytes, Signature>> {
    return signOnDisk(this.disk, toDiskPath(folder), paths);
  }

  async writeText(path: string, text: string): Promise<void> {
    const folder = toDiskPath(posix.dirname(path));
    const draft = joinPath(folder, `.wordmove-${randomBytes(6).toString('hex')}`);
    await makeFolders(this.disk, folder);
    await writeText(this.disk, draft, text);
    await this.disk.rename(draft, toDiskPath(path));
  }

  async removeIfEmpty(folders: readonly string[]): Promise<void> {
    for (const path of folders.map(toDiskPath))
      if ((await this.disk.list(path))?.length === 0) await this.disk.remove(path, true);
  }

  async readTail(
    path: string,
    start: number,
    most: number,
  ): Promise<{ size: number; content: Buffer } | undefined> {
    const { size, kind } = (await this.findEntry(toDiskPath(path))) ?? {};
    if (size === undefined || kind === 'folder') return undefined;
    const from = Math.max(start > size ? 0 : start, size - most);
    const content = from < size ? await readSmallFile(this.disk, toDiskPath(path), most, from) : undefined;
    return { size, content: content?.subarray(0, size - from) ?? Buffer.alloc(0) };
  }

  close(): Promise<void> {
    return Promise.resolve(this.disk.close());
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
