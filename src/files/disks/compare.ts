import { toText, type Bytes } from '../../support/bytes.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { foldCaseAndForm as fold } from '../folding/fold.js';
import { isBelow, withParents, type FileChange } from '../mirror.js';
import { forEachAtOnce, joinPath, type Disk, type DiskEntry } from './disk.js';
import { localDisk } from './local.js';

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
  /** Enters no folder that only the destination has. */
  isSurvey?: boolean;
  signal?: AbortSignal;
  isIncluded(path: Bytes, isFolder: boolean): boolean;
  isSame(path: Bytes, source: DiskEntry, destination: DiskEntry): boolean | Promise<boolean>;
  /** The only names in a folder that are included, if they are known. */
  namesIn?: (folder: Bytes) => Bytes[];
  /** Told of what is left out because it is a link at that end. */
  onLink?: (path: Bytes, end: 'source' | 'destination') => void;
  /** Told of each link at the destination that the rules include, whatever the source has. */
  onKeptLink?: (path: Bytes, isAtSource: boolean) => void;
  /** Told of each entry of the source. */
  onListed?: (entry: FileChange) => void;
}

export interface DiskChange extends FileChange {
  /** At the source. */
  entry?: DiskEntry;
  /** Set on a deletion that has to make room for another spelling of its name. */
  isDisplaced?: boolean;
}

interface Visit {
  path: Bytes;
  isAtSource: boolean;
  isAtDestination: boolean;
}

interface Findings {
  changes: DiskChange[];
  next: Visit[];
  /** Folders that hold something which stays. */
  kept: Set<Bytes>;
}

/** One name in a folder, with what each end has of it and the rules include. */
interface Pair {
  path: Bytes;
  from?: DiskEntry;
  to?: DiskEntry;
  /** Whether `to` is deleted or replaced. */
  goes: boolean;
  isDisplaced?: boolean;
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
    level = next.filter(({ isAtSource }) => isAtSource || !comparison.isSurvey);
  }
  const blocked = changes.find(
    ({ kind, path, isFolder, isDisplaced }) =>
      kept.has(path) && (isDisplaced ?? (kind === 'add' && !isFolder)),
  );
  if (blocked)
    throw new Failure(
      `The folder ${toText(blocked.path)} has to make way, but holds a link or something excluded.`,
      {
        hint: `Remove it from ${toText(comparison.destination.root)}, or exclude it.`,
      },
    );
  // As in rsync, a folder that holds something excluded stays.
  const isKept = ({ kind, path }: FileChange): boolean => kind === 'delete' && kept.has(path);
  return changes.filter((change) => !isKept(change)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

async function compareFolder(visit: Visit, comparison: Comparison, found: Findings): Promise<void> {
  const { source, destination } = comparison;
  if (comparison.signal?.aborted) throw new Interrupted();
  const [wanted, present] = await Promise.all([
    listWhole(source, visit.path, visit.isAtSource, comparison),
    listWhole(destination, visit.path, visit.isAtDestination, comparison),
  ]);
  const keepFolder = (): void => withParents([visit.path]).forEach((path) => found.kept.add(path));
  const pairs = new Map<Bytes, Pair>();
  await forEachAtOnce([...new Set([...wanted.keys(), ...present.keys()])], async (name) => {
    const pair = await pairUp(joinPath(visit.path, name), wanted.get(name), present.get(name), comparison);
    if (pair) pairs.set(name, pair);
    else if (present.has(name)) keepFolder();
  });

  const going = [...pairs.values()].flatMap(({ to, goes }) => (to && goes ? [to] : []));
  const links =
    going.length > 0 ? await destination.disk.findLinks?.(joinPath(destination.root, visit.path), going) : [];
  for (const name of links ?? []) {
    const pair = pairs.get(name);
    if (!pair?.goes) continue;
    if (pair.from) comparison.onLink?.(pair.path, 'destination');
    comparison.onKeptLink?.(pair.path, pair.from !== undefined);
    pairs.delete(name);
    keepFolder();
  }
  await confirmAbsences(visit, { wanted, present, pairs }, comparison);
  for (const pair of pairs.values()) record(pair, found);
}

/** Gives undefined for what is left alone: links, and what the rules exclude. */
async function pairUp(
  path: Bytes,
  wanted: DiskEntry | undefined,
  present: DiskEntry | undefined,
  comparison: Comparison,
): Promise<Pair | undefined> {
  const [from, to] = [wanted, present].map((entry) =>
    entry && comparison.isIncluded(path, entry.kind === 'folder') ? entry : undefined,
  );
  if (from) comparison.onListed?.(describeArrival('add', path, from));
  if (to?.kind === 'link') comparison.onKeptLink?.(path, from !== undefined);
  if (from?.kind === 'link' || to?.kind === 'link') {
    if (from) comparison.onLink?.(path, from.kind === 'link' ? 'source' : 'destination');
    return undefined;
  }
  if (!to) return from && !present ? { path, from, goes: false } : undefined;
  if (!from) return { path, to, goes: comparison.deletes };
  const isSame =
    from.kind === to.kind && (from.kind === 'folder' || (await comparison.isSame(path, from, to)));
  return { path, from, to, goes: !isSame };
}

/** A name that a listing lacks is asked for by itself, before anything is deleted or overwritten on that word. */
async function confirmAbsences(
  visit: Visit,
  {
    wanted,
    present,
    pairs,
  }: Record<'wanted' | 'present', Map<Bytes, DiskEntry>> & { pairs: Map<Bytes, Pair> },
  { source, destination }: Comparison,
): Promise<void> {
  const isThere = ({ disk, root }: Tree, path: Bytes, { kind }: DiskEntry): Promise<boolean> =>
    disk === localDisk ? Promise.resolve(false) : disk.exists(joinPath(root, path), kind === 'folder');
  const findTwin = (names: Map<Bytes, DiskEntry>, name: Bytes): Bytes | undefined =>
    [...names.keys()].find((other) => fold(other) === fold(name));
  const reportHidden = ({ root }: Tree, name: Bytes): Failure =>
    new Failure(
      `The listing of ${toText(joinPath(root, visit.path))} leaves out ${toText(name)}, which is there.`,
      {
        hint: 'Run again. If the server hides such files, exclude them.',
      },
    );

  await forEachAtOnce([...pairs], async ([name, { path, from, to, goes }]) => {
    if (from && (goes || !to)) await source.disk.checkName?.(joinPath(source.root, path), false);
    if (goes || !to) await destination.disk.checkName?.(joinPath(destination.root, path), true);
    if (to && goes && visit.isAtSource && !wanted.has(name) && (await isThere(source, path, to))) {
      if (!findTwin(wanted, name)) throw reportHidden(source, name);
    }
    if (from && !to && visit.isAtDestination && (await isThere(destination, path, from))) {
      // A server that ignores case has it under another spelling, which must go first.
      const twin = pairs.get(findTwin(present, name) ?? '');
      if (!twin || twin.from) throw reportHidden(destination, name);
      Object.assign(twin, { goes: true, isDisplaced: true });
    }
  });
}

function record({ path, from, to, goes, isDisplaced }: Pair, { changes, next }: Findings): void {
  const isDeleted = to && goes && from?.kind !== to.kind;
  if (isDeleted)
    changes.push({ kind: 'delete', path, isFolder: to.kind === 'folder', bytes: 0, isDisplaced });
  if (from && (goes || !to)) changes.push(describeArrival(to && !isDeleted ? 'change' : 'add', path, from));
  if (from?.kind === 'folder' || (isDeleted && to.kind === 'folder'))
    next.push({ path, isAtSource: from?.kind === 'folder', isAtDestination: to?.kind === 'folder' });
}

function describeArrival(kind: 'add' | 'change', path: Bytes, entry: DiskEntry): DiskChange {
  return {
    kind,
    path,
    entry,
    isFolder: entry.kind === 'folder',
    bytes: entry.kind === 'file' ? entry.size : 0,
  };
}

async function listWhole(
  { disk, root }: Tree,
  folder: Bytes,
  exists: boolean,
  { namesIn }: Comparison,
): Promise<Map<Bytes, DiskEntry>> {
  const path = joinPath(root, folder);
  const entries = exists ? await disk.list(path, namesIn && (() => namesIn(folder))) : [];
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
