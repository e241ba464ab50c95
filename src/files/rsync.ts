import { startJob, type Exit } from '../shell/job.js';
import { homePath, Script, sh } from '../shell/quote.js';
import { createMark, type Shell } from '../shell/shell.js';
import { readLines } from '../support/bytes.js';
import type { Mirror, MirrorObserver, MirrorTask } from './mirror.js';
import type { Rule } from './patterns.js';
import type { RsyncOptions } from './rsync-options.js';
import { OUT_FORMAT, parseChange, parseProgress } from './rsync-output.js';

// Each of these is in the rsync 2.6.9 and the openrsync that macOS ships.
const BASE_FLAGS = ['-rlpt', '--compress', '--omit-dir-times', '-8'];

const VANISHED_FILES = 24;

const HINTS: Record<number, string> = {
  2: "Something other than rsync is printing. Make the login shell's start-up files silent when there is no terminal.",
  11: 'Check that the destination has free space, and that the folder can be written.',
  23: 'Check the owner and permissions of the files named above.',
};

/** Mirrors between this machine and one reached over SSH. */
export class RsyncMirror implements Mirror {
  constructor(
    private readonly remoteShell: Shell,
    private readonly direction: 'up' | 'down',
    private readonly options: RsyncOptions,
  ) {}

  plan(task: MirrorTask, observer: MirrorObserver): Promise<void> {
    return this.run(task, observer, true);
  }

  apply(task: MirrorTask, observer: MirrorObserver): Promise<void> {
    return this.run(task, observer, false);
  }

  private async run(task: MirrorTask, observer: MirrorObserver, isDryRun: boolean): Promise<void> {
    const { remote, supervision, site } = this.remoteShell;
    const isUp = this.direction === 'up';
    const enterSource = sh`cd ${homePath(task.source)}`;
    const destination = homePath(task.destination);
    // A dry run may not create the folder, so it names one that does not exist, which rsync takes for empty.
    const isImagined = isDryRun && !task.destinationExists;
    const enterDestination = isImagined ? sh`cd /` : sh`mkdir -p ${destination} && cd ${destination}`;
    const target = isImagined ? `./${createMark()}/` : './';
    // Both ends work in their folder, so no path is an operand: versions of rsync disagree on how to escape those.
    const server = sh`${isUp ? enterDestination : enterSource} && ${new Script(this.options.remoteProgram)} "$@"`;
    const host = remote!.host.includes(':') ? `[${remote!.host}]` : remote!.host;
    const command = [
      ...['rsync', ...BASE_FLAGS, ...(task.deletes ? ['--delete', '--delete-after'] : [])],
      ...[...task.guards.map(writeRule), ...this.options.flags, ...task.rules.map(writeRule)],
      ...[
        `--out-format=${OUT_FORMAT}`,
        ...(isDryRun ? ['--dry-run'] : observer.onPartialFile ? ['--progress'] : []),
      ],
      ...[
        `--rsh=${this.options.rsh ?? remote!.rsh}`,
        `--rsync-path=${remote!.wrap(['sh', '-c', server.source, 'sh'])}`,
      ],
      ...(isUp ? ['./', `${host}:${target}`] : [`${host}:./`, target]),
    ];
    const client = sh`${isUp ? enterSource : enterDestination} && exec ${command}`;
    supervision.logCommand('local', client.source);
    const job = startJob(['sh', '-c', client.source], { env: remote!.env, signal: supervision.signal });
    job.stdin.end();

    for await (const line of readLines(job.stdout, /[\r\n]/)) {
      const change = parseChange(line);
      const bytes = change ? undefined : parseProgress(line);
      if (change) observer.onChange(change);
      if (bytes !== undefined && !line.includes('100%')) observer.onPartialFile?.(bytes);
    }
    const exit = await job.exit;
    if (exit.status === VANISHED_FILES)
      observer.onWarning('Some files vanished from the source while they were being copied.');
    else if (exit.status !== 0) throw this.remoteShell.explain('rsync failed', exit, suggestFix(exit, site));
  }
}

const writeRule = ({ isInclude, pattern }: Rule): string => `--filter=${isInclude ? '+' : '-'} ${pattern}`;

function suggestFix({ status }: Exit, site: string): string {
  return (
    HINTS[status ?? 0] ?? `Run again with --verbose to see the command, and check rsync_options of ${site}.`
  );
}
