import { encodeAsCommand, homePath, quoteWords, Script, sh } from '../../shell/quote.js';
import { createMark, type Shell } from '../../shell/shell.js';
import { startJob } from '../../shell/start-job.js';
import { readLines, toBuffer, type Bytes } from '../../support/bytes.js';
import type { FileChange, MirrorObserver, MirrorTask } from '../mirror.js';
import { enterWithUmask, type Receiving } from './group-share.js';
import type { RsyncOptions } from './options.js';
import { excuseExit, OUT_FORMAT, parseChange, parseProgress } from './output.js';

// Each flag that wordmove passes is in the rsync 2.6.9 and the openrsync that macOS ships.
const BASE_FLAGS = ['-l', '--compress', '--omit-dir-times', '-8'];

const HINTS: Record<number, string> = {
  2: "Something other than rsync is printing. Make the login shell's start-up files silent when there is no terminal.",
  11: 'Check that the destination has free space, and that the folder can be written.',
  23: 'Check the owner and permissions of the files named above.',
};

export type Folders = Pick<MirrorTask, 'source' | 'destination' | 'destinationExists'>;

export interface Pass extends Receiving {
  flags: string[];
  input?: Bytes;
}

/** Runs rsync between this machine and one reached over SSH. */
export class RsyncTransfer {
  constructor(
    readonly remoteShell: Shell,
    readonly direction: 'up' | 'down',
    readonly options: RsyncOptions,
  ) {}

  /** What a pass would do. */
  async rehearse(folders: Folders, pass: Pass): Promise<FileChange[]> {
    const changes: FileChange[] = [];
    const observer = { onChange: (change: FileChange) => changes.push(change), onWarning: () => {} };
    await this.run(folders, pass, observer, true);
    return changes;
  }

  async run(folders: Folders, pass: Pass, observer: MirrorObserver, isDryRun = false): Promise<void> {
    const { supervision } = this.remoteShell;
    const remote = this.remoteShell.remote!;
    const isUp = this.direction === 'up';
    const enterSource = sh`cd ${homePath(folders.source)}`;
    // A dry run may not create the folder, so it names one that does not exist, which rsync takes for empty.
    const isImagined = isDryRun && !folders.destinationExists;
    const enterDestination = isImagined ? sh`cd /` : enterWritable(folders);
    const target = isImagined ? `./${createMark()}/` : './';
    // Both ends work in their folder, so no path is an operand: versions of rsync disagree on how to escape those.
    const receive = (rsync: Script): Script =>
      sh`${enterWithUmask(enterDestination, pass)} && ${pass.wrap?.(rsync) ?? rsync}`;
    const remoteRsync = sh`${new Script(this.options.remoteProgram)} "$@"`;
    const server = isUp ? receive(remoteRsync) : sh`${enterSource} && ${remoteRsync}`;
    const host = remote.host.includes(':') ? `[${remote.host}]` : remote.host;
    const command = [
      'rsync',
      ...BASE_FLAGS,
      ...(isDryRun ? ['--dry-run'] : []),
      ...pass.flags,
      `--out-format=${OUT_FORMAT}`,
      ...(observer.onPartialFile ? ['--progress'] : []),
      `--rsh=${this.options.rsh ?? remote.rsh}`,
      // The last word is the script's $0. Where a gateway makes it an argument, rsync takes it twice without harm.
      `--rsync-path=${remote.wrap([...encodeAsCommand(server), '--server'])}`,
      ...(isUp ? ['./', `${host}:${target}`] : [`${host}:./`, target]),
    ];
    supervision.logCommand('local', quoteWords(command));
    const localRsync = pass.wrap && !isUp ? sh`"$@"` : sh`exec "$@"`;
    const client = isUp ? sh`${enterSource} && ${localRsync}` : receive(localRsync);
    const job = startJob(['sh', '-c', client.source, 'sh', ...command], {
      env: remote.env,
      signal: supervision.signal,
    });
    job.stdin.end(toBuffer(pass.input ?? ''));

    for await (const line of readLines(job.stdout, /[\r\n]/)) {
      const change = parseChange(line);
      const bytes = change ? undefined : parseProgress(line);
      if (change) observer.onChange(change);
      if (bytes !== undefined && !line.includes('100%')) observer.onPartialFile?.(bytes);
    }
    const exit = await job.exit;
    const excuses = excuseExit(exit);
    if (!excuses)
      throw this.remoteShell.explain(
        'rsync failed',
        exit,
        HINTS[exit.status ?? 0] ?? 'Run again with --verbose to see the command, and check rsync_options.',
      );
    for (const excuse of excuses) observer.onWarning(excuse);
  }
}

function enterWritable({ destination, destinationExists }: Folders): Script {
  const folder = homePath(destination);
  return destinationExists ? sh`cd ${folder}` : sh`mkdir -p ${folder} && cd ${folder}`;
}
