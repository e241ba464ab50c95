import type { Backups, BackupSet } from '../../files/backups/backups.js';
import type { FileChange } from '../../files/mirror.js';
import { Failure, Interrupted } from '../../support/errors.js';

export interface Restore {
  set: BackupSet;
  changes: readonly FileChange[];
  isOfUploads: boolean;
}

// The last words are vsftpd's.
const IS_BARRED = /\bdenied\b|not permitted|read-only|could not create file/i;
const PATH = /"[^"\n]*"|\S*\/\S*/g;

/** Servers have no common word for a full account, so it is the other causes that are known. */
const mayLackRoom = (error: unknown): boolean =>
  error instanceof Failure &&
  !(error instanceof Interrupted) &&
  !IS_BARRED.test(error.message.replace(PATH, ''));

/** A restore deletes last, so that the site keeps working. But what the run has added, in any of its folders, may have filled the account. */
export async function* restoreMakingRoom(
  backups: Backups,
  own: Restore,
  all: readonly Restore[],
): AsyncGenerator<FileChange> {
  // No code breaks for want of an upload.
  const additions = [...new Set([...all.filter(({ isOfUploads }) => isOfUploads), own, ...all])]
    .map(narrowToAdded)
    .filter(({ paths }) => paths.length > 0);
  for (;;) {
    try {
      return yield* await backups.restore(own.set, false);
    } catch (error) {
      const added = additions.shift();
      if (!added || !mayLackRoom(error)) throw error;
      yield* await backups.restore(added, false);
    }
  }
}

function narrowToAdded({ set, changes }: Restore): BackupSet {
  const coming = new Set(changes.flatMap(({ kind, path }) => (kind === 'delete' ? [] : [path])));
  return { ...set, paths: changes.flatMap(({ path }) => (coming.has(path) ? [] : [path])) };
}
