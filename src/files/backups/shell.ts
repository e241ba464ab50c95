import { collectOutput } from '../../shell/job.js';
import { homePath, Script, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import type { NonEmpty } from '../../support/lists.js';
import { splitIntoBatches } from '../../support/pace.js';
import type { FileChange } from '../mirror.js';
import { enterWithUmask, type Receiving } from '../rsync/group-share.js';
import type { RsyncOptions } from '../rsync/options.js';
import {
  excuseExit,
  LIST_FIRST,
  MOST_LISTED,
  OUT_FORMAT,
  parseChange,
  READ_RULES,
  writeOnlyRules,
} from '../rsync/output.js';
import { BackupGone, type BackupPlace, type BackupSet } from './backups.js';
import { writeMatching } from './bystanders.js';
import { noteOwners, OWNERS } from './owners.js';
import { enterPlace, forEachPlace } from './places.js';
import { restoreInPasses } from './passes.js';

const NO_BACKUP = 66;
const LASTING = 'lasting';

// The double slash marks each path once, whatever its name holds.
const COUNT_FILES = new Script('$(cd "$backup" && find .//. ! -type d 2>/dev/null | LC_ALL=C grep -c //)');

// A copy in a group that the login is not in could not have a setgid bit.
const LEAVE_INHERITED_GROUP = sh`chgrp "$(id -g)" "$backup" 2>/dev/null`;

// Only a folder's owner may set its time.
const KEEPING = ['-rlpt', '--omit-dir-times'];

/** Backups of a site's files on the site's own machine, so that none crosses the wire. */
export class ShellBackups {
  constructor(
    private readonly shell: Shell,
    /** wordpress_path, and then any of the site's folders that may be outside it. */
    private readonly roots: Readonly<NonEmpty<string>>,
    private readonly rsync: Pick<RsyncOptions, 'remoteProgram' | 'runsAsLogin'>,
  ) {}

  /** `isLasting` is set where a backup from an earlier connection is still there. */
  async save(
    set: BackupSet,
    earlierRun?: string,
  ): Promise<{ saved: number; isLasting: boolean; owners: Bytes }> {
    const { run, name, folder, paths, backupDir } = set;
    const script = sh`${enterPlace(this.roots, backupDir)}
mkdir -p "$place"/${run}/${name} && backup=$(cd "$place"/${run}/${name} && pwd) || exit
${earlierRun ? reportIfLasting(earlierRun) : sh`:`}
[ -d ${homePath(folder)} ] || { chmod 755 "$backup"; exit 0; }
${LEAVE_INHERITED_GROUP}
cd ${homePath(folder)} && ${this.buildRsync([...KEEPING, '-go', LIST_FIRST])} ./ "$backup/"; status=$?
echo saved ${COUNT_FILES}; exit $status`;
    const hint =
      'Check that the login can read the files to be replaced. Else free some space for a copy of them, set backup_dir, or run with --no-backup.';
    let output = '';
    for (const batch of splitIntoBatches(paths, MOST_LISTED))
      output += await this.runFed(script, writeOnlyRules(batch), 'back up the files', run, hint);
    const saved = Number([...output.matchAll(/^saved (\d+)$/gm)].at(-1)?.[1] ?? 0);
    const owners = await noteOwners(this.shell, set, this.rsync);
    const keepNote = sh`${findBackup(set)}; umask 077; cat >"$backup"${OWNERS}`;
    if (owners) await this.runFed(keepNote, owners, "note the files' owners", run, hint);
    return { saved, isLasting: output.includes(LASTING), owners };
  }

  async restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    const { run, folder, saved = 0 } = set;
    const destination = homePath(folder);
    const purpose = 'restore the files';
    const findWhole = sh`${findBackup(set)}; [ "${COUNT_FILES}" -ge ${saved} ] || exit ${NO_BACKUP}`;
    const readNote = sh`${findWhole}; [ ! -f "$backup"${OWNERS} ] || cat "$backup"${OWNERS}`;
    const owners = await this.runFed(readNote, '', purpose, run);
    if (!isDryRun) {
      const match = sh`${findBackup(set)}; ${this.findOwning()}
cd ${destination} 2>/dev/null || exit 0; export backup owning; exec sh -s`;
      await this.runFed(match, writeMatching(set, new Script(this.rsync.remoteProgram)), purpose, run);
    }
    const runPass = async (paths: Bytes[], flags: string[], receiving: Receiving): Promise<FileChange[]> => {
      const owning = flags.includes('--inplace') ? sh`owning=` : this.findOwning();
      const rsync = sh`${this.buildRsync([...flags, '-8', `--out-format=${OUT_FORMAT}`, ...(isDryRun ? ['--dry-run'] : [])])} $owning "$backup/" "$target"`;
      const script = sh`${findWhole}; ${owning}
${isDryRun ? sh`cd ${destination} 2>/dev/null && target=./ || target=$backup.absent/` : sh`${enterWithUmask(sh`mkdir -p ${destination} && cd ${destination}`, receiving)} && target=./ || exit`}
${receiving.wrap?.(rsync) ?? rsync}`;
      const output = await this.runFed(script, writeOnlyRules(paths), purpose, run);
      return output.split('\n').flatMap((line) => parseChange(line) ?? []);
    };
    return restoreInPasses(
      set,
      { shell: this.shell, options: this.rsync, keeping: KEEPING, owners, isDryRun },
      runPass,
    );
  }

  async discard(places: readonly BackupPlace[]): Promise<void> {
    const remove = sh`[ -d "$place/$run" ] || continue
chmod -R u+rwX "$place/$run" 2>/dev/null; rm -rf "$place/$run" 2>/dev/null && continue
mkdir -p "$place/empty" && ${new Script(this.rsync.remoteProgram)} -r --delete "$place/empty/" "$place/$run/" && rmdir "$place/$run" || exit`;
    const scripts = places.map(({ run, backupDir }) => sh`run=${run}; ${forEachPlace(backupDir, remove)};`);
    if (places.length > 0)
      await this.shell.run(sh`${scripts}`, 'remove old backups', { survivesInterrupt: true });
  }

  private buildRsync(flags: string[]): Script {
    return sh`${new Script(this.rsync.remoteProgram)} ${flags} ${READ_RULES}`;
  }

  /** Sets `$owning` to the flags for owner and group if rsync runs as root. Nobody else's copy is sure to have the real ones. */
  private findOwning(): Script {
    const { remoteProgram, runsAsLogin } = this.rsync;
    if (runsAsLogin) return sh`owning=; [ "$(id -u)" != 0 ] || owning=-go`;
    return sh`owning=; ${new Script(remoteProgram)} -r --exclude='*' "$backup/" "$backup.probe/" </dev/null || exit
[ -z "$(find "$backup.probe" -prune -user 0)" ] || owning=-go; rmdir "$backup.probe"`;
  }

  private async runFed(
    script: Script,
    input: Bytes,
    purpose: string,
    run: string,
    hint?: string,
  ): Promise<Bytes> {
    const job = this.shell.start(script, { label: `rsync: ${purpose}` });
    job.stdin.end(toBuffer(input));
    const result = await collectOutput(job, 'latin1');
    if (result.status === NO_BACKUP) throw new BackupGone(run, this.shell.site);
    if (!excuseExit(result)) throw this.shell.explain(`Could not ${purpose}`, result, hint);
    return result.stdout;
  }
}

/** Sets `$backup`, or exits. */
function findBackup({ run, name, backupDir }: BackupSet): Script {
  const look = sh`[ -d "$place"/${run}/${name} ] && backup=$(cd "$place"/${run}/${name} && pwd) && break`;
  return sh`backup=; ${forEachPlace(backupDir, look)}
[ -n "$backup" ] || exit ${NO_BACKUP}`;
}

/** A container may outlive one connection and not the next, so its own disk never counts, unless the site is on it too. */
function reportIfLasting(earlierRun: string): Script {
  return sh`disk() { df -P "$1" 2>/dev/null | sed -n '2s/ .*//p'; }
set -- "$place"/*/.record-*
if [ -d "$place"/${earlierRun} ] || [ -f "$1" ]; then
  kind=$(disk "$place"); case $kind in overlay | tmpfs) [ "$(disk "$root")" = "$kind" ] ;; esac && echo ${LASTING}
fi`;
}
