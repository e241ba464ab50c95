import { createReadStream, createWriteStream, type Stats } from 'node:fs';
import { chmod, lstat, mkdir, readdir, rename, rmdir, unlink, utimes } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { toBuffer } from '../../support/bytes.js';
import { findErrorCode } from '../../support/errors.js';
import { joinPath, type Disk, type DiskEntry } from './disk.js';

/** Gives undefined where the error is one of `codes`. */
function unless<T>(codes: string[], work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: Error) =>
    codes.includes(findErrorCode(error) ?? '') ? undefined : Promise.reject(error),
  );
}

const inspect = (path: string): Promise<Stats | undefined> =>
  unless(['ENOENT', 'ENOTDIR'], lstat(toBuffer(path)));

export const localDisk: Disk = {
  async list(folder) {
    const names = await unless(['ENOENT'], readdir(toBuffer(folder), 'latin1'));
    const describe = async (name: string): Promise<DiskEntry[]> => {
      const stats = await inspect(joinPath(folder, name));
      const kind = stats?.isDirectory() ? 'folder' : stats?.isFile() ? 'file' : 'link';
      return stats
        ? [
            {
              name,
              kind,
              size: stats.size,
              modified: Math.floor(stats.mtimeMs / 1000),
              mode: stats.mode & 0o777,
            },
          ]
        : [];
    };
    return names && (await Promise.all(names.map(describe))).flat();
  },
  exists: async (path) => (await inspect(path)) !== undefined,
  findModified: async (path) => Math.floor((await lstat(toBuffer(path))).mtimeMs / 1000),
  read: (path, open) => pipeline(createReadStream(toBuffer(path)), open()),
  write: (path, open) => pipeline(open(), createWriteStream(toBuffer(path))),
  async setAttributes(path, { modified, mode }) {
    if (mode !== undefined) await chmod(toBuffer(path), mode);
    if (modified !== undefined) await utimes(toBuffer(path), modified, modified);
    return modified !== undefined;
  },
  rename: (from, to) => rename(toBuffer(from), toBuffer(to)),
  makeFolder: async (path) =>
    (await unless(
      ['EEXIST'],
      mkdir(toBuffer(path)).then(() => true),
    )) ?? false,
  remove: (path, isFolder) => unless(['ENOENT'], (isFolder ? rmdir : unlink)(toBuffer(path))),
};
