import { posix } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { toBytes, type Bytes } from '../../support/bytes.js';

/** What stands in a name for bytes that were not UTF-8. */
export const UNDECODED = toBytes('\ufffd');

export interface DiskEntry {
  name: Bytes;
  kind: 'file' | 'folder' | 'link';
  size: number;
  /** In whole seconds, if the listing gives it exactly. */
  modified?: number;
  /** The date as a listing printed it. */
  listedDate?: string;
  mode?: number;
}

/** The plain operations of a file server, or of this machine. Paths are absolute. */
export interface Disk {
  /** Undefined if the folder cannot be read. If the server cuts the listing, it asks for each of `listWanted`, or throws. */
  list(folder: Bytes, listWanted?: () => Bytes[]): Promise<DiskEntry[] | undefined>;
  /** Runs a transfer that may be long, so that a connection stays free for the lock. */
  inTurn?<T>(transfer: () => Promise<T>): Promise<T>;
  /** While a run holds the site: throws if it no longer does. */
  assertLocked?: () => Promise<void>;
  /** Asks about one path, without a listing. */
  exists(path: Bytes, isFolder: boolean): Promise<boolean>;
  /** Those of a folder's entries that are links after all, where listings may show a link as its target. */
  findLinks?(folder: Bytes, entries: readonly DiskEntry[]): Promise<Bytes[]>;
  /** Throws if the server would mistake a name for another, or cannot be told it. */
  checkName?(path: Bytes, isWritten: boolean): Promise<void>;
  findModified(path: Bytes): Promise<number | undefined>;
  /** `open` is called again for each try. */
  read(path: Bytes, open: () => Writable, start?: number): Promise<void>;
  write(path: Bytes, open: () => Readable): Promise<void>;
  /** As far as the server can. Says whether the time was set. */
  setAttributes(path: Bytes, attributes: Pick<DiskEntry, 'modified' | 'mode'>): Promise<boolean>;
  /** Replaces `to`. */
  rename(from: Bytes, to: Bytes): Promise<void>;
  /** False if it is there already. */
  makeFolder(path: Bytes): Promise<boolean>;
  remove(path: Bytes, isFolder: boolean): Promise<void>;
}

export const toDiskPath = (path: string): Bytes => toBytes(posix.resolve('/', path));

export const joinPath = (folder: Bytes, name: Bytes): Bytes =>
  name === '' ? folder : folder === '' ? name : `${folder.replace(/\/$/, '')}/${name}`;

/** Runs `work` on each item, a few at a time. After a failure it starts no more, and waits for those that run. */
export async function forEachAtOnce<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<void> {
  const waiting = items.values();
  let hasEnded = false;
  const serve = async (): Promise<void> => {
    try {
      for (const item of waiting) {
        if (hasEnded) return;
        await work(item);
      }
    } finally {
      hasEnded = true;
    }
  };
  const workers = Array.from({ length: 8 }, serve);
  await Promise.allSettled(workers);
  await Promise.all(workers);
}

export interface ServerDisk extends Disk {
  /** The folder that a login starts in. */
  findHome(): Promise<Bytes>;
  close(): void;
}
