import { collectOutput } from '../shell/job.js';
import { homePath, Script, sh } from '../shell/quote.js';
import type { Shell } from '../shell/shell.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import { splitIntoBatches } from '../support/pace.js';
import type { BackupSet } from './files.js';
import type { FileChange } from './mirror.js';
import { MOST_LISTED, OUT_FORMAT, parseChange, READ_RULES, writeOnlyRules } from './rsync-output.js';
import type { ShellFilesSetting } from './shell-files.js';

const NO_BACKUP = 66;

/** Backups of a site's files, kept on the site's own machine so that none crosses the wire. */
export class ShellBackups {
  constructor(
    private readonly shell: Shell,
    private readonly setting: ShellFilesSetting,
  ) {}

  async save({ run, name, folder, paths }: BackupSet): Promise<void> {
    const script = sh`umask 077; root=$(cd ${homePath(this.setting.root)} && pwd -P) || exit
for place in ${this.listPlaces()}; do
  above=$place; until [ -d "$above" ]; do above=$(dirname "$above"); done
  case $(cd "$above" && pwd -P)/ in "$root"/*) continue ;; esac
  mkdir -p "$place" 2>/dev/null && [ -O "$place" ] && [ ! -h "$place" ] && mkdir -p "$place"/${run}/${name} && backup=$place/${run}/${name} && break
done
[ -n "$backup" ] || { echo 'No folder outside the site can be written.' >&2; exit 1; }
[ -d ${homePath(folder)} ] || exit 0
cd ${homePath(folder)} && ${this.buildRsync()} ./ "$backup/"`;
    const hint =
      'Check that there is free space for a copy of the files to be replaced, or run with --no-backup.';
    await this.runListed(script, paths, 'back up the files', hint);
  }

  async restore({ run, name, folder, paths }: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    const destination = homePath(folder);
    const script = sh`for place in ${this.listPlaces()}; do [ -O "$place" ] && [ -d "$place"/${run}/${name} ] && backup=$place/${run}/${name} && break; done
[ -n "$backup" ] || { echo ${`The backup of run ${run} is gone.`} >&2; exit ${NO_BACKUP}; }
${isDryRun ? sh`cd ${destination} 2>/dev/null && target=./ || target=$backup.absent/` : sh`mkdir -p ${destination} && cd ${destination} && target=./ || exit`}
${this.buildRsync()} --checksum --delete --delete-after -8 ${`--out-format=${OUT_FORMAT}`} ${isDryRun ? ['--dry-run'] : []} "$backup/" "$target"`;
    // The deepest paths go first, so that a folder is empty by the time that it is removed.
    const output = await this.runListed(script, paths.toSorted().reverse(), 'restore the files');
    return [
      ...new Map(
        output
          .split('\n')
          .flatMap((line) => parseChange(line) ?? [])
          .map((change) => [change.path, change]),
      ).values(),
    ];
  }

  async discard(runs: readonly string[]): Promise<void> {
    const script = sh`for place in ${this.listPlaces()}; do for run in ${runs}; do
  [ -O "$place" ] && [ -d "$place/$run" ] || continue
  chmod -R u+rwX "$place/$run" 2>/dev/null; rm -rf "$place/$run" 2>/dev/null && continue
  mkdir -p "$place/empty" && ${new Script(this.setting.rsync)} -r --delete "$place/empty/" "$place/$run/" && rmdir "$place/$run" || exit
done; done`;
    if (runs.length > 0) await this.shell.run(script, 'remove old backups', { survivesInterrupt: true });
  }

  private listPlaces(): Script {
    const { backupFolder } = this.setting;
    if (backupFolder) return sh`${backupFolder}`;
    return sh`"${new Script('${XDG_STATE_HOME:-$HOME/.local/state}')}/wordmove/backups" "/var/tmp/wordmove-backups-$(id -u)"`;
  }

  private buildRsync(): Script {
    return sh`${new Script(this.setting.rsync)} -rlptgo ${READ_RULES}`;
  }

  private async runListed(
    script: Script,
    paths: readonly Bytes[],
    purpose: string,
    hint?: string,
  ): Promise<Bytes> {
    let output = '';
    for (const batch of splitIntoBatches(paths, MOST_LISTED)) {
      const job = this.shell.start(script, { label: `rsync: ${purpose}` });
      job.stdin.end(toBuffer(writeOnlyRules(batch)));
      const result = await collectOutput(job, 'latin1');
      if (result.status !== 0 && result.status !== 24)
        throw this.shell.explain(`Could not ${purpose}`, result, hint);
      output += result.stdout;
    }
    return output;
  }
}
