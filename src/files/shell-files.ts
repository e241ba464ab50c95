import { homePath, sh } from '../shell/quote.js';
import type { Shell } from '../shell/shell.js';
import { Failure } from '../support/errors.js';
import type { BackupSet, Files, FolderState, LockRequest, SiteLock, Survey } from './files.js';
import type { FileChange } from './mirror.js';
import { ShellBackups } from './shell-backups.js';
import { lockThroughShell } from './shell-lock.js';

const CLUTTER = ['.DS_Store', '.git*', '.env*', '[Mm]ovefile*', 'Thumbs.db'];

export interface ShellFilesSetting {
  root: string;
  /** The command line that starts rsync here. */
  rsync: string;
  /** Where backups go. Without it, a place is found on the machine. */
  backupFolder?: string;
}

/** The files of a site that has a shell. */
export class ShellFiles implements Files {
  private readonly backups: ShellBackups;

  constructor(
    private readonly shell: Shell,
    private readonly setting: ShellFilesSetting,
  ) {
    this.backups = new ShellBackups(shell, setting);
  }

  async survey(folders: readonly string[], content: string): Promise<Survey> {
    const ignored = CLUTTER.flatMap((name) => ['-o', '-name', name]);
    const script = sh`echo "$HOME"
if command -v rsync >/dev/null; then echo yes; else echo no; fi
for folder in ${folders.map(homePath)}; do
  if [ -d "$folder" ]; then
    (cd "$folder" || exit
      if find . \( -path ${`./${content}`} ${ignored} \) -prune -o ! -type d -print 2>/dev/null | read -r _; then printf filled:; else printf empty:; fi
      pwd -P) || exit
  elif [ -e "$folder" ]; then echo 'not a folder:'
  else echo missing:
  fi
done`;
    const [home = '', rsync, ...lines] = (await this.shell.run(script, "look at the site's folders")).split(
      '\n',
    );
    if (lines.length !== folders.length + 1) {
      throw new Failure('The login does not give a working shell.', {
        site: this.shell.site,
        hint: 'Check that "ssh HOST sh -c pwd" prints a folder.',
      });
    }
    const states = lines.map((line): FolderState => {
      const colon = line.indexOf(':');
      return {
        state: line.slice(0, colon) as FolderState['state'],
        realPath: line.slice(colon + 1) || undefined,
      };
    });
    return {
      home,
      obstacle: this.findObstacle(rsync === 'yes'),
      folders: new Map(folders.map((folder, index) => [folder, states[index]!])),
    };
  }

  lock(request: LockRequest): Promise<SiteLock> {
    return lockThroughShell(this.shell, this.setting.root, request);
  }

  backUp(set: BackupSet): Promise<void> {
    return this.backups.save(set);
  }

  restore(set: BackupSet, isDryRun: boolean): Promise<FileChange[]> {
    return this.backups.restore(set, isDryRun);
  }

  async removeIfEmpty(folders: readonly string[]): Promise<void> {
    const script = sh`for folder in ${folders.map(homePath)}; do [ ! -d "$folder" ] || [ -n "$(ls -A "$folder")" ] || rmdir "$folder" || exit; done`;
    if (folders.length > 0) await this.shell.run(script, 'remove empty folders');
  }

  discardBackups(runs: readonly string[]): Promise<void> {
    return this.backups.discard(runs);
  }

  private findObstacle(hasRsync: boolean): Failure | undefined {
    const { site, startupNoise } = this.shell;
    if (!hasRsync && this.setting.rsync === 'rsync')
      return new Failure('rsync is not on the PATH.', { site, hint: 'Install rsync there.' });
    if (!startupNoise) return undefined;
    return new Failure(
      `The login shell's start-up files print text, which corrupts rsync: ${JSON.stringify(startupNoise.slice(0, 80))}`,
      {
        site,
        hint: 'Make ~/.bashrc, ~/.cshrc or config.fish print only in interactive shells.',
      },
    );
  }
}
