import { toText, type Bytes } from '../../support/bytes.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { isBelow, type FileChange } from '../mirror.js';
import { forEachAtOnce, joinPath, type Disk, type DiskEntry } from './disk.js';

const MAX_DEPTH = 100;

/** A folder on a disk. */
export interface Tree {
  disk: Disk;
  root: Bytes;
}

export interface Comparison {
  source: Tree;
  destination: Tree;
  deletes: boolean;
  signal?: AbortSignal;
  isIncluded(path: Bytes, isFolder: boolean): boolean;
  isSame(path: Bytes, source: DiskEntry, destination: DiskEntry): boolean | Promise<boolean>;
  onLink?: (path: Bytes) => void;
}

export interface DiskChange extends FileChange {
  /** At the source. */
  entry?: DiskEntry;
}

interface Visit {
  path: Bytes;
  isAtSource: boolean;
  isAtDestination: boolean;
}

/** Walks two trees level by level. A folder that cannot be listed stops it, so that nothing is taken for absent. */
export async function compareTrees(
  comparison: Comparison,
  destinationExists: boolean,
): Promise<DiskChange[]> {
  const changes: DiskChange[] = [];
  const kept = new Set<Bytes>();
  let level: Visit[] = [{ path: '', isAtSource: true, isAtDestination: destinationExists }];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > MAX_DEPTH)
      throw new Failure(`Folders nest more than ${MAX_DEPTH} deep.`, {
        hint: 'Exclude the folder that contains itself.',
      });
    const next: Visit[] = [];
    await forEachAtOnce(level, (visit) => compareFolder(visit, comparison, { changes, next, kept }));
    level = next;
  }
  // As in rsync, a folder that holds something excluded stays.
  const isKept = ({ kind, path }: FileChange): boolean => kind === 'delete' && kept.has(path);
  return changes.filter((change) => !isKept(change)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

async function compareFolder(
  { path: folder, isAtSource, isAtDestination }: Visit,
  comparison: Comparison,
  found: { changes: DiskChange[]; next: Visit[]; kept: Set<Bytes> },
): Promise<void> {
  const { source, destination, deletes } = comparison;
  if (comparison.signal?.aborted) throw new Interrupted();
  const [wanted, present] = await Promise.all([
    listWhole(source, folder, isAtSource),
    listWhole(destination, folder, isAtDestination),
  ]);
  await forEachAtOnce([...new Set([...wanted.keys(), ...present.keys()])], async (name) => {
    const path = joinPath(folder, name);
    const [from, to] = [wanted.get(name), present.get(name)].map((entry) =>
      entry && comparison.isIncluded(path, entry.kind === 'folder') ? entry : undefined,
    );
    if (from?.kind === 'link') return comparison.onLink?.(path);
    if (present.has(name) && !to) return keepParents(folder, found.kept);
    const isInTheWay = from && to && from.kind !== to.kind;
    const isDeleted = to && (isInTheWay || (!from && deletes));
    if (
      isDeleted &&
      isAtSource &&
      !wanted.has(name) &&
      (await source.disk.exists(joinPath(source.root, path), to.kind === 'folder'))
    ) {
      throw new Failure(
        `The listing of ${toText(joinPath(source.root, folder))} leaves out ${toText(name)}, which is there.`,
        { hint: 'Run again. If the server hides such files, exclude them.' },
      );
    }
    if (isDeleted) found.changes.push({ kind: 'delete', path, isFolder: to.kind === 'folder', bytes: 0 });
    const isNew = !to || isInTheWay;
    if (from && (isNew || (from.kind === 'file' && !(await comparison.isSame(path, from, to))))) {
      found.changes.push({
        kind: isNew ? 'add' : 'change',
        path,
        isFolder: from.kind === 'folder',
        bytes: from.kind === 'file' ? from.size : 0,
        entry: from,
      });
    }
    if (from?.kind === 'folder' || (isDeleted && to.kind === 'folder'))
      found.next.push({ path, isAtSource: from?.kind === 'folder', isAtDestination: to?.kind === 'folder' });
  });
}

async function listWhole(
  { disk, root }: Tree,
  folder: Bytes,
  exists: boolean,
): Promise<Map<Bytes, DiskEntry>> {
  const path = joinPath(root, folder);
  const entries = exists ? await disk.list(path) : [];
  if (!entries)
    throw new Failure(`Could not list ${toText(path)}.`, { hint: 'Check its permissions, or exclude it.' });
  const stray = entries.find(({ name }) => name.includes('/') || !isBelow(name));
  if (stray)
    throw new Failure(
      `The listing of ${toText(path)} holds the name ${JSON.stringify(toText(stray.name))}, which leads outside it.`,
      { hint: 'Do not trust this server.' },
    );
  return new Map(entries.map((entry) => [entry.name, entry]));
}

function keepParents(folder: Bytes, kept: Set<Bytes>): void {
  for (let path = folder; path !== ''; path = path.slice(0, Math.max(0, path.lastIndexOf('/'))))
    kept.add(path);
}
