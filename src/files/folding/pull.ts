import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import { joinPath } from '../disks/disk.js';
import {
  findName,
  findParent,
  isAtOrBelow,
  withParents,
  type FileChange,
  type MirrorTask,
} from '../mirror.js';
import { RuleSet } from '../rules.js';
import { findTwins, isUnicode, quotePaths, type Fold } from './fold.js';
import type { FoldedTree } from './tree.js';

export interface FoldingDisk {
  tree: FoldedTree;
  fold: Fold;
  warn: (message: string) => void;
}

/**
 * Mends a plan for a destination that folds names. Every path comes out in the source's spelling, and what is
 * there in another is changed, not added and deleted. `listed` is all that the source has.
 */
export function adaptPull(
  task: MirrorTask,
  changes: readonly FileChange[],
  listed: readonly FileChange[],
  disk: FoldingDisk,
): FileChange[] {
  const { tree, fold } = disk;
  const isExcludedHere = createExclusionTest(task, tree);
  const passedOver = chooseAmongTwins(task, listed, disk);
  const chosen = listed.filter(({ path }) => !isAtOrBelow(path, passedOver));
  const barred = findBarred(task, chosen, isExcludedHere, disk);
  const wanted = new Map(
    chosen.filter(({ path }) => !isAtOrBelow(fold(path), barred)).map((entry) => [fold(entry.path), entry]),
  );
  const spell = (path: Bytes): Bytes =>
    path && (wanted.get(fold(path))?.path ?? joinPath(spell(findParent(path)), findName(path)));

  const adapted = new Map<string, FileChange>();
  for (const change of changes) {
    if (isAtOrBelow(change.path, passedOver) || isAtOrBelow(fold(change.path), barred)) continue;
    const { kind, isFolder } = change;
    const path = spell(change.path);
    if (kind === 'delete') {
      const isStillWanted = wanted.get(fold(path))?.isFolder === isFolder;
      if (!isStillWanted && !isExcludedHere(change.path)) adapted.set(`-${path}`, { ...change, path });
    } else if (kind === 'change' || tree.find(path)?.isFolder !== isFolder) adapted.set(`+${path}`, change);
    else if (!isFolder) adapted.set(`+${path}`, { ...change, kind: 'change' });
  }
  for (const { path, isFolder, bytes } of wanted.values()) {
    if (!tree.isSpeltOtherwise(path) || adapted.has(`+${path}`)) continue;
    adapted.set(`+${path}`, { kind: 'change', path, isFolder, bytes });
  }
  return [...adapted.values()];
}

/** Of each group that this disk cannot tell apart, the one that is here already comes, or else the first. Gives the rest. */
function chooseAmongTwins(task: MirrorTask, listed: readonly FileChange[], disk: FoldingDisk): Set<Bytes> {
  const passedOver = new Set<Bytes>();
  const paths = listed.map(({ path }) => path).sort();
  for (const twins of findTwins(paths, disk.fold)) {
    if (isAtOrBelow(findParent(twins[0]), passedOver)) continue;
    const kept = twins.find((path) => !disk.tree.isSpeltOtherwise(path)) ?? twins[0];
    for (const path of twins) if (path !== kept) passedOver.add(path);
    disk.warn(
      `In ${task.source}, ${quotePaths(twins)} are one name to this machine's disk, so only ${quotePaths([kept])} is pulled, and a push leaves them alone. Rename one on the server.`,
    );
  }
  return passedOver;
}

/** The folded paths that must not be written. A server's `MOVEFILE.YML` would be read here as the movefile. */
function findBarred(
  { source, guards }: MirrorTask,
  entries: readonly FileChange[],
  isExcludedHere: (path: Bytes) => boolean,
  { tree, fold, warn }: FoldingDisk,
): Set<Bytes> {
  const folded = new RuleSet(
    guards.map((rule) => ({ ...rule, pattern: toText(fold(toBytes(rule.pattern))) })),
  );
  const findReason = ({ path, isFolder }: FileChange): string | undefined => {
    if (!isUnicode(path)) return 'cannot hold a name that is not UTF-8';
    if (tree.findOtherSpelling(path)?.isLink) return 'takes it for a link that is here';
    const isGuarded = fold(path) !== path && folded.findExclusion(toText(fold(path)), isFolder);
    return isGuarded || isExcludedHere(path) ? 'takes it for a file that is excluded' : undefined;
  };
  const barred = new Set<Bytes>();
  for (const entry of entries.toSorted((a, b) => a.path.length - b.path.length)) {
    const reason = isAtOrBelow(fold(entry.path), barred) ? undefined : findReason(entry);
    if (!reason) continue;
    barred.add(fold(entry.path));
    warn(`Skipping ${quotePaths([entry.path])} in ${source}: this machine's disk ${reason}.`);
  }
  return barred;
}

/** The mirror has tried the rules on a path as it was given, and not as this disk spells it. */
function createExclusionTest({ guards, rules }: MirrorTask, tree: FoldedTree): (path: Bytes) => boolean {
  const all = new RuleSet([...guards, ...rules]);
  return (path) => {
    const here = tree.find(path)?.path ?? path;
    return (
      here !== path &&
      withParents([here]).some((one) => all.findExclusion(toText(one), tree.find(one)!.isFolder))
    );
  };
}
