import { chmodSync, lstatSync } from 'node:fs';
import { collectOutput } from '../../shell/job.js';
import { homePath, sh, type Script } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, toBytes, type Bytes } from '../../support/bytes.js';
import { withParents } from '../mirror.js';
import type { BackupSet } from './backups.js';

/**
 * The folders above a run's paths that it did not change. rsync gives each folder that it passes the attributes of
 * the copy, so before a restore their copies are made to match them.
 */
export function listBystanders({ paths }: BackupSet): Bytes[] {
  const changed = new Set(paths);
  return ['', ...withParents(paths).filter((path) => !changed.has(path))];
}

/** A program for the site's folder, given `$backup` and `$owning`. It uses rsync, since with sudo the copies are not the login's. */
export function writeMatching(set: BackupSet, rsync: Script): Bytes {
  const head = sh`describe() { ls -ldn "$1" | { read -r mode _ user group _; [ -n "$owning" ] && echo "$mode $user $group" || echo "$mode"; }; }
match() {
  [ -d "$1" ] && [ ! -h "$1" ] && [ -d "$backup/$1" ] && [ ! -h "$backup/$1" ] || return 0
  [ "$(describe "$1")" = "$(describe "$backup/$1")" ] || ${rsync} -rp $owning --exclude='*' "$1/" "$backup/$1/" </dev/null || exit
}`;
  const calls = listBystanders(set).map((path) => sh`match ${`./${path}`}`.source);
  return [toBytes(head.source), ...calls, ''].join('\n');
}

/** The same for a copy on this machine, of which only modes are restored. */
export async function matchOnShelf(shell: Shell, set: BackupSet, copy: string): Promise<void> {
  const locate = (path: Bytes): Buffer => toBuffer(`${toBytes(copy)}/${path}`);
  const isFolder = (path: Bytes): boolean =>
    lstatSync(locate(path), { throwIfNoEntry: false })?.isDirectory() ?? false;
  const folders = listBystanders(set).filter((path) => withParents([path]).reverse().every(isFolder));
  const job = shell.start(sh`cd ${homePath(set.folder)} 2>/dev/null || exit 0; exec sh -s`, {
    label: `sh: look at modes in ${set.folder}`,
  });
  const look = sh`look() { ls -ldn "$2" 2>/dev/null | { read -r mode _; echo "$1 $mode"; }; }`;
  const calls = folders.map((path, index) => sh`look ${index} ${`./${path}`}`);
  job.stdin.end(toBuffer([look, ...calls].map(({ source }) => `${source}\n`).join('')));
  const result = await collectOutput(job);
  if (result.status !== 0) throw shell.explain("Could not look at the folders' modes", result);
  for (const [, index, letters = ''] of result.stdout.matchAll(/^(\d+) d(\S{9})/gm)) {
    const path = folders[Number(index)];
    // The copy has to stay readable.
    if (path !== undefined) chmodSync(locate(path), parseMode(letters) | 0o500);
  }
}

/** From the nine letters that ls prints. */
function parseMode(letters: string): number {
  const special = letters.replace(/..(.)/g, (_, last: string) => (/[st]/i.test(last) ? '1' : '0'));
  return Number.parseInt(special + letters.replace(/[-ST]/g, '0').replace(/[a-z]/g, '1'), 2);
}
