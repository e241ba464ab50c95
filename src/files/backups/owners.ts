import { collectOutput } from '../../shell/job.js';
import { homePath, sh, type Script } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, toText, type Bytes } from '../../support/bytes.js';
import { listSome } from '../../support/words.js';
import { withParents } from '../mirror.js';
import { findAccess } from '../rsync/access.js';
import type { Handover } from '../rsync/group-share.js';
import type { RsyncOptions } from '../rsync/options.js';
import type { BackupSet } from './backups.js';

/** Ends the name of the note beside a backup. */
export const OWNERS = '.owners';

/** Notes whom the paths go back to. A login's copy cannot tell: it is the login's, and may lack the real group. */
export async function noteOwners(
  shell: Shell,
  { folder, paths }: BackupSet,
  { runsAsLogin }: Pick<RsyncOptions, 'runsAsLogin'>,
): Promise<Bytes> {
  if (!runsAsLogin) return '';
  const all = ['', ...withParents(paths)];
  const groups = await findGroups(shell, folder, all);
  if (!groups) return '';
  const wanted = all.map((path) => ({ kind: 'change' as const, path }));
  const access = await findAccess(shell, folder, wanted, { runsAsLogin, flags: [] });
  const foreign = wanted.filter(({ path }) => access.is(path, 'foreign'));
  const taken = new Map(access.listHandovers(foreign, true).map((one) => [one.path, one]));
  const lines = all.map((path) => {
    const group = groups.get(path) ?? taken.get(path)?.group;
    return group ? `${group} ${taken.get(path)?.opens ? 'open' : 'keep'} ${path}\0` : '';
  });
  return lines.join('');
}

export function parseOwners(note: Bytes): Handover[] {
  return note.split('\0').flatMap((line) => {
    const [, group, rights, path = ''] = /^(\w+) (open|keep) ([^]*)$/.exec(line) ?? [];
    return group ? [{ path, group, opens: rights === 'open' }] : [];
  });
}

/** Names the restored paths that only their group may read, and that now have the login's in place of one that it is not in. */
export async function warnOfLostGroups(shell: Shell, folder: string, paths: readonly Bytes[]): Promise<void> {
  if (paths.length === 0) return;
  const find = sh`find "$@" -prune ! -type l -group "$(id -g)" -perm -040 ! -perm -004 -print0 2>/dev/null; :`;
  const found = (await lookAt(shell, folder, paths, find))
    .filter(Boolean)
    .map((path) => toText(path.slice(2)));
  if (found.length > 0)
    shell.supervision.warn(
      `In ${folder}, this login could not give these their old group, so the web server may be unable to read them: ${listSome(found)}. Have chgrp run on them, or run "chmod o+rX".`,
    );
}

/** The paths' groups, where the login is in them. Nothing for root, whose copies have the real ones. */
export async function findGroups(
  shell: Shell,
  folder: string,
  paths: readonly Bytes[],
): Promise<Map<Bytes, string> | undefined> {
  const list = sh`for id in $(id -G); do printf '%s\0' $id; find "$@" -prune -group $id ! -type l -print0; done 2>/dev/null; :`;
  const groups = new Map<Bytes, string>();
  let group = '';
  for (const word of await lookAt(shell, folder, paths, list)) {
    if (word.startsWith('./')) groups.set(word.slice(2), group);
    else group = word || group;
  }
  return group === '' ? undefined : groups;
}

/** The words that `look` prints for the paths. Nothing for root. */
async function lookAt(shell: Shell, folder: string, paths: readonly Bytes[], look: Script): Promise<Bytes[]> {
  const script = sh`[ "$(id -u)" != 0 ] && cd ${homePath(folder)} 2>/dev/null || exit 0
xargs -0 sh -c ${look.source} sh`;
  const job = shell.start(script, { label: `sh: look at groups in ${folder}` });
  job.stdin.end(toBuffer(paths.map((path) => `./${path}\0`).join('')));
  const result = await collectOutput(job, 'latin1');
  if (result.status !== 0) throw shell.explain("Could not look at the files' groups", result);
  return result.stdout.split('\0');
}
