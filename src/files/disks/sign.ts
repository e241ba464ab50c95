import { createHash } from 'node:crypto';
import { Writable } from 'node:stream';
import type { Bytes } from '../../support/bytes.js';
import { groupBy } from '../../support/lists.js';
import { findName, findParent } from '../mirror.js';
import { Cksum, formatSignature, isSignedBySize, MOST_FETCHED, type Signature } from '../signature.js';
import { forEachAtOnce, joinPath, type Disk } from './disk.js';

export async function signOnDisk(
  disk: Disk,
  root: Bytes,
  paths: readonly Bytes[],
): Promise<Map<Bytes, Signature>> {
  const sizes = new Map<Bytes, number>();
  await forEachAtOnce([...groupBy(paths, findParent)], async ([folder, group]) => {
    const entries = await disk.list(joinPath(root, folder), () => group.map(findName));
    const wanted = new Set(group);
    for (const { name, kind, size } of entries ?? [])
      if (kind === 'file' && wanted.has(joinPath(folder, name))) sizes.set(joinPath(folder, name), size);
  });
  const signatures = new Map([...sizes].map(([path, size]) => [path, formatSignature(size)]));
  const summed = [...sizes].filter((file) => !isSignedBySize(...file)).slice(0, MOST_FETCHED);
  await forEachAtOnce(summed, async ([path]) => {
    // One that cannot be read is known by its size.
    const sum = await readInto(disk, joinPath(root, path), () => new Cksum()).catch(() => undefined);
    if (sum) signatures.set(path, sum.finish());
  });
  return signatures;
}

export async function hashOnDisk(disk: Disk, path: Bytes): Promise<string> {
  return (await readInto(disk, path, () => createHash('sha256'))).digest('hex');
}

async function readInto<Sum extends { update(chunk: Buffer): unknown }>(
  disk: Disk,
  path: Bytes,
  start: () => Sum,
): Promise<Sum> {
  let sum = start();
  const read = (): Promise<void> =>
    disk.read(path, () => {
      sum = start();
      return new Writable({ write: (chunk: Buffer, _, done) => (sum.update(chunk), done()) });
    });
  await (disk.inTurn?.(read) ?? read());
  return sum;
}
