import type { Shell } from '../../shell/shell.js';
import type { Bytes } from '../../support/bytes.js';
import { splitIntoBatches } from '../../support/pace.js';
import { withParents, type FileChange } from '../mirror.js';
import { findAccess, type Access } from '../rsync/access.js';
import {
  INHERITED,
  writeAndHandOver,
  type Handover,
  type Receiving,
  type Wrap,
} from '../rsync/group-share.js';
import type { RsyncOptions } from '../rsync/options.js';
import { MOST_LISTED } from '../rsync/output.js';
import { reportLinks, type BackupSet } from './backups.js';
import { listBystanders } from './bystanders.js';
import { findGroups, parseOwners, warnOfLostGroups } from './owners.js';

interface Restoring {
  shell: Shell;
  options: Pick<RsyncOptions, 'runsAsLogin'>;
  /** The flags that bring back modes and times. */
  keeping: string[];
  /** From `noteOwners`. Empty for a backup that has no note. */
  owners: Bytes;
  isDryRun: boolean;
}

/** Restores by one run of rsync after another. */
export async function restoreInPasses(
  set: BackupSet,
  { shell, options, keeping, owners, isDryRun }: Restoring,
  runPass: (paths: Bytes[], flags: string[], receiving: Receiving) => Promise<FileChange[]>,
): Promise<FileChange[]> {
  const { folder, paths } = set;
  const wanted = paths.map((path) => ({ kind: 'change' as const, path }));
  const access = await findAccess(shell, folder, wanted, { ...options, flags: [] });
  const { inPlace } = access;
  // A live site keeps its new files until the old ones are back. openrsync, here, cannot then replace a folder by a file.
  const deleting = ['--delete', shell.remote ? '--delete-after' : '--delete-before'];
  // The deepest paths go first, so that a folder is empty by the time that it is removed.
  const ordered = paths.toSorted().reverse();
  const groups: [Bytes[], string[]][] = [
    [ordered.filter((path) => !inPlace.has(path)), keeping],
    [ordered.filter((path) => inPlace.has(path)), ['-rl', '--inplace']],
  ];
  const bystanders = new Set(listBystanders(set).filter((path) => access.is(path, 'folder')));
  const noted = parseOwners(owners).filter(({ path }) => !bystanders.has(path));
  const replaced = wanted.filter(({ path }) => !access.is(path, 'folder'));
  const handovers = owners ? noted : access.listHandovers(replaced, false);
  const changes = new Map((await listRegrouped(shell, folder, noted, access)).map((one) => [one.path, one]));
  for (const [group, groupFlags] of groups) {
    for (const batch of splitIntoBatches(group, MOST_LISTED)) {
      const reached = new Set(['', ...withParents(batch)]);
      const due = isDryRun ? [] : handovers.filter(({ path }) => reached.has(path));
      const flags = [...groupFlags, '--checksum', ...deleting];
      const run = (wrap?: Wrap): Promise<FileChange[]> =>
        runPass(batch, flags, { wrap, umask: access.inheriting.length > 0 ? { ofRsync: '000' } : undefined });
      for (const change of await writeAndHandOver(shell, folder, due, run))
        if (!(change.keepsContent && bystanders.has(change.path))) changes.set(change.path, change);
    }
  }
  const mended = access.mendDeletions([...changes.values()]);
  // A folder that has become a link holds more than the run's files.
  const linked = [...listBystanders(set), ...(set.folders ?? [])].filter(
    (path) => access.is(path, 'link') && changes.has(path),
  );
  if (isDryRun && linked.length > 0) throw reportLinks(set, linked);
  if (isDryRun) access.narrowTo(mended).requireWritable('undo the database alone with --no-files');
  const regrouped = new Set(noted.map(({ path }) => path));
  const ungrouped = mended.filter(({ kind, path }) => kind !== 'delete' && !regrouped.has(path));
  if (!isDryRun && options.runsAsLogin)
    await warnOfLostGroups(
      shell,
      folder,
      ungrouped.map(({ path }) => path),
    );
  return mended;
}

/** The login's paths whose group is no longer the noted one, which rsync cannot see. */
async function listRegrouped(
  shell: Shell,
  folder: string,
  noted: readonly Handover[],
  access: Access,
): Promise<FileChange[]> {
  const own = noted.filter(
    ({ path, group }) =>
      group !== INHERITED &&
      (access.is(path, 'file') || access.is(path, 'folder')) &&
      !access.is(path, 'foreign'),
  );
  if (own.length === 0) return [];
  const groups = await findGroups(
    shell,
    folder,
    own.map(({ path }) => path),
  );
  return own
    .filter(({ path, group }) => groups?.get(path) !== group)
    .map(({ path }) => ({
      kind: 'change',
      path,
      isFolder: access.is(path, 'folder'),
      bytes: 0,
      keepsContent: true,
    }));
}
