import { startJob, type Exit } from '../shell/job.js';
import { homePath, quoteWords, Script, sh } from '../shell/quote.js';
import { createMark, type Shell } from '../shell/shell.js';
import { readLines, toBuffer, type Bytes } from '../support/bytes.js';
import { splitIntoBatches } from '../support/pace.js';
import { withParents, type FileChange, type Mirror, type MirrorObserver, type MirrorTask } from './mirror.js';
import type { Rule } from './patterns.js';
import type { RsyncOptions } from './rsync-options.js';
import {
  MOST_LISTED,
  OUT_FORMAT,
  parseChange,
  parseProgress,
  READ_RULES,
  writeOnlyRules,
} from './rsync-output.js';

// Each flag in this file is in the rsync 2.6.9 and the openrsync that macOS ships.
const BASE_FLAGS = ['-lpt', '--compress', '--omit-dir-times', '-8'];
const DELETING = ['--delete', '--delete-after'];

const VANISHED_FILES = 24;

const HINTS: Record<number, string> = {
  2: "Something other than rsync is printing. Make the login shell's start-up files silent when there is no terminal.",
  11: 'Check that the destination has free space, and that the folder can be written.',
  23: 'Check the owner and permissions of the files named above.',
};

interface Pass {
  flags: string[];
  input?: Bytes;
  isDryRun?: boolean;
}

/** Mirrors between this machine and one reached over SSH. */
export class RsyncMirror implements Mirror {
  constructor(
    private readonly remoteShell: Shell,
    private readonly direction: 'up' | 'down',
    private readonly options: RsyncOptions,
  ) {}

  async plan(task: MirrorTask): Promise<FileChange[]> {
    const changes: FileChange[] = [];
    const flags = ['-r', '--dry-run', ...(task.deletes ? DELETING : [])];
    await this.run(
      task,
      { flags, isDryRun: true },
      { onChange: (change) => changes.push(change), onWarning: () => {} },
    );
    return changes;
  }

  /** Names the planned paths to rsync, which then neither scans the rest again nor touches what was not backed up. */
  async apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void> {
    const transfers = changes.filter(({ kind }) => kind !== 'delete').map(({ path }) => path);
    const deletions = changes.filter(({ kind }) => kind === 'delete').map(({ path }) => path);
    const deleteListed = (paths: Bytes[]): Pass => ({
      flags: ['-r', ...DELETING, ...READ_RULES],
      input: writeOnlyRules(paths),
    });
    // A folder that gives way to a file has to be emptied first.
    const arriving = new Set(
      changes.filter(({ kind, isFolder }) => kind !== 'delete' && !isFolder).map(({ path }) => path),
    );
    const inTheWay = new Set(
      deletions.filter((path) => withParents([path]).some((one) => arriving.has(one))),
    );
    const passes = [
      ...splitIntoBatches([...inTheWay].sort().reverse(), MOST_LISTED).map(deleteListed),
      // The ./ keeps a name that starts with # or ; from being read as a comment.
      ...(transfers.length > 0
        ? [{ flags: ['--from0', '--files-from=-'], input: transfers.map((path) => `./${path}\0`).join('') }]
        : []),
      ...splitIntoBatches(
        deletions
          .filter((path) => !inTheWay.has(path))
          .sort()
          .reverse(),
        MOST_LISTED,
      ).map(deleteListed),
    ];
    for (const pass of passes) await this.run(task, pass, observer);
  }

  private async run(
    task: MirrorTask,
    { flags, input = '', isDryRun }: Pass,
    observer: MirrorObserver,
  ): Promise<void> {
    const { remote, supervision } = this.remoteShell;
    const isUp = this.direction === 'up';
    const enterSource = sh`cd ${homePath(task.source)}`;
    const destination = homePath(task.destination);
    // A dry run may not create the folder, so it names one that does not exist, which rsync takes for empty.
    const isImagined = isDryRun && !task.destinationExists;
    const enterDestination = isImagined
      ? sh`cd /`
      : task.destinationExists
        ? sh`cd ${destination}`
        : sh`mkdir -p ${destination} && cd ${destination}`;
    const target = isImagined ? `./${createMark()}/` : './';
    // Both ends work in their folder, so no path is an operand: versions of rsync disagree on how to escape those.
    const server = sh`${isUp ? enterDestination : enterSource} && ${new Script(this.options.remoteProgram)} "$@"`;
    const host = remote!.host.includes(':') ? `[${remote!.host}]` : remote!.host;
    const command = [
      'rsync',
      ...BASE_FLAGS,
      ...task.guards.map(writeRule),
      ...flags,
      ...this.options.flags,
      ...task.rules.map(writeRule),
      `--out-format=${OUT_FORMAT}`,
      ...(observer.onPartialFile ? ['--progress'] : []),
      `--rsh=${this.options.rsh ?? remote!.rsh}`,
      `--rsync-path=${remote!.wrap(['sh', '-c', server.source, 'sh'])}`,
      ...(isUp ? ['./', `${host}:${target}`] : [`${host}:./`, target]),
    ];
    supervision.logCommand('local', quoteWords(command));
    const client = sh`${isUp ? enterSource : enterDestination} && exec "$@"`;
    const job = startJob(['sh', '-c', client.source, 'sh', ...command], {
      env: remote!.env,
      signal: supervision.signal,
    });
    job.stdin.end(toBuffer(input));

    for await (const line of readLines(job.stdout, /[\r\n]/)) {
      const change = parseChange(line);
      const bytes = change ? undefined : parseProgress(line);
      if (change) observer.onChange(change);
      if (bytes !== undefined && !line.includes('100%')) observer.onPartialFile?.(bytes);
    }
    const exit = await job.exit;
    if (hasOnlyVanishedFiles(exit))
      observer.onWarning('Some files vanished from the source while they were being copied.');
    else if (exit.status !== 0)
      throw this.remoteShell.explain(
        'rsync failed',
        exit,
        HINTS[exit.status ?? 0] ?? 'Run again with --verbose to see the command, and check rsync_options.',
      );
  }
}

const writeRule = ({ isInclude, pattern }: Rule): string => `--filter=${isInclude ? '+' : '-'} ${pattern}`;

/** A file that was named to rsync and is gone gives 23, like any other failure, with the system's number for "no such file". */
function hasOnlyVanishedFiles({ status, stderr }: Exit): boolean {
  const errors = stderr.split('\n').filter((line) => line.startsWith('rsync: '));
  return (
    status === VANISHED_FILES ||
    (status === 23 && errors.length > 0 && errors.every((line) => /link_stat .*\(2\)$/.test(line)))
  );
}
