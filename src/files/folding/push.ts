import type { Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { findParent, withParents, type FileChange, type MirrorTask } from '../mirror.js';
import { findTwins, isUnicode, quotePaths, type Fold } from './fold.js';
import type { FoldingDisk } from './pull.js';

/** What a server has that this disk cannot hold. That it is missing here does not mean that it was deleted. */
export function findHeldPaths(
  { destination }: MirrorTask,
  changes: readonly FileChange[],
  { tree, fold, warn }: FoldingDisk,
): Bytes[] {
  const added = new Set(changes.filter(({ kind }) => kind === 'add').map(({ path }) => path));
  const deleted = changes.filter(({ kind }) => kind === 'delete').map(({ path }) => path);
  // Our spelling of a deleted name is on the server too, unless it is about to be added.
  const ours = deleted.flatMap((path) => tree.find(path)?.path ?? []).filter((path) => !added.has(path));
  const groups = findTwins([...deleted, ...ours], fold);
  for (const twins of groups)
    warn(
      `Leaving ${quotePaths(twins)} in ${destination} alone: they are one name to this machine's disk. Rename or delete one of them there, or roll back the push that left both.`,
    );
  const foreign = deleted.filter((path) => !isUnicode(path) && isUnicode(findParent(path)));
  for (const path of foreign)
    warn(`Leaving ${quotePaths([path])} in ${destination} alone: this machine's disk cannot hold its name.`);
  return [...groups.flat(), ...foreign];
}

/** For a push that deletes nothing. Later ones could tell neither name from the other. */
export function refuseNewTwins(
  { destination }: MirrorTask,
  changes: readonly FileChange[],
  fold: Fold,
): void {
  const [twins] = findTwins(
    changes.map(({ path }) => path),
    fold,
  );
  if (twins)
    throw new Failure(
      `With --no-delete, ${destination} would have both ${quotePaths(twins)}, which are one name to this machine's disk.`,
      {
        hint: "To keep both, give the local one another name. To replace the server's, give it that spelling.",
      },
    );
}

export function withoutHeld(
  changes: readonly FileChange[],
  held: readonly Bytes[],
  fold: Fold,
): FileChange[] {
  const [names, above] = [new Set(held.map(fold)), new Set(withParents(held))];
  return changes.filter(
    ({ kind, path }) =>
      !withParents([path]).some((one) => names.has(fold(one))) && !(kind === 'delete' && above.has(path)),
  );
}
