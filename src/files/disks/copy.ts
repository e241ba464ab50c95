import { randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { posix } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import { Interrupted } from '../../support/errors.js';
import { isAtOrBelow } from '../mirror.js';
import type { DiskChange, Tree } from './compare.js';
import { forEachAtOnce, joinPath, type Disk, type DiskEntry } from './disk.js';
import { localDisk } from './local.js';

export const UNFINISHED_FILE = /(?:^|\/)\.wordmove-[0-9a-f]{12}[^/]*$/;

export interface Copying {
  source: Tree;
  destination: Tree;
  signal?: AbortSignal;
  /** `entry` has the source's time. `hasTime` says whether the copy has it too. */
  onDone(change: DiskChange, hasTime: boolean): void | Promise<void>;
}

/** Makes folders, then copies files, then deletes. One of the two disks is this machine's. */
export async function applyChanges(changes: readonly DiskChange[], copying: Copying): Promise<void> {
  const { disk, root } = copying.destination;
  const run = async (batch: DiskChange[], work: (change: DiskChange) => Promise<unknown>): Promise<void> =>
    forEachAtOnce(batch, async (change) => {
      if (copying.signal?.aborted) throw new Interrupted();
      await disk.assertLocked?.();
      await copying.onDone(change, (await work(change)) === true);
    });
  const remove = async (batch: DiskChange[]): Promise<void> => {
    for (const level of groupByDepth(batch).reverse())
      await run(level, ({ path, isFolder }) => disk.remove(joinPath(root, path), isFolder));
  };
  const arrivals = changes.filter(({ kind }) => kind !== 'delete');
  const arriving = new Set(arrivals.map(({ path }) => path));
  const displaced = new Set(
    changes
      .filter(({ kind, path, isDisplaced }) => kind === 'delete' && (isDisplaced ?? arriving.has(path)))
      .map(({ path }) => path),
  );
  const isInTheWay = ({ path }: DiskChange): boolean => isAtOrBelow(path, displaced);
  const deletions = changes.filter(({ kind }) => kind === 'delete');

  await remove(deletions.filter(isInTheWay));
  for (const level of groupByDepth(arrivals.filter(({ isFolder }) => isFolder)))
    await run(level, ({ path }) => disk.makeFolder(joinPath(root, path)));
  const server = disk === localDisk ? copying.source.disk : disk;
  await run(
    arrivals.filter(({ isFolder }) => !isFolder),
    ({ path, entry }) => {
      const copy = (): Promise<boolean> => copyFile(path, entry!, copying);
      return server.inTurn?.(copy) ?? copy();
    },
  );
  await remove(deletions.filter((change) => !isInTheWay(change)));
}

export async function makeFolders(disk: Disk, path: Bytes): Promise<void> {
  if (path === '/' || (await disk.exists(path, true))) return;
  await makeFolders(disk, posix.dirname(path));
  await disk.makeFolder(path);
}

export const writeText = (disk: Disk, path: Bytes, text: string): Promise<void> =>
  disk.write(path, () => Readable.from([Buffer.from(text)]));

/** Gives undefined if there is no such file. */
export async function readSmallFile(
  disk: Disk,
  path: Bytes,
  limit: number,
  start?: number,
): Promise<Buffer | undefined> {
  if (!(await disk.exists(path, false))) return undefined;
  let [chunks, bytes]: [Buffer[], number] = [[], 0];
  await disk.read(
    path,
    () => {
      [chunks, bytes] = [[], 0];
      return new Writable({
        write(chunk: Buffer, _, done) {
          if (bytes < limit) chunks.push(chunk);
          bytes += chunk.length;
          done();
        },
      });
    },
    start,
  );
  return Buffer.concat(chunks);
}

/** Under another name first, so that a visitor never gets half a file. */
async function copyFile(
  path: Bytes,
  entry: DiskEntry,
  { source, destination, signal }: Copying,
): Promise<boolean> {
  if (signal?.aborted) throw new Interrupted();
  const [from, to] = [joinPath(source.root, path), joinPath(destination.root, path)];
  // With its ending kept, PHP source is not served as text meanwhile.
  const unfinished = joinPath(
    posix.dirname(to),
    `.wordmove-${randomBytes(6).toString('hex')}${/\.\w{1,9}$/.exec(to)?.[0] ?? ''}`,
  );
  entry.modified ??= await source.disk.findModified(from);
  try {
    if (source.disk === localDisk)
      await destination.disk.write(unfinished, () =>
        createReadStream(toBuffer(from), { highWaterMark: 256 * 1024 }),
      );
    else await source.disk.read(from, () => createWriteStream(toBuffer(unfinished)));
    const hasTime = await destination.disk.setAttributes(unfinished, entry);
    await destination.disk.assertLocked?.();
    await destination.disk.rename(unfinished, to);
    return hasTime;
  } catch (error) {
    await destination.disk.remove(unfinished, false).catch(() => {});
    throw error;
  }
}

function groupByDepth(changes: readonly DiskChange[]): DiskChange[][] {
  const levels: DiskChange[][] = [];
  for (const change of changes) (levels[change.path.split('/').length] ??= []).push(change);
  return levels.filter(Boolean);
}
