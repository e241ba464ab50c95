import { lstatSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { posix } from 'node:path';
import { homePath, sh } from '../../shell/quote.js';
import { Shell } from '../../shell/shell.js';
import { toBuffer, toBytes, type Bytes } from '../../support/bytes.js';
import { groupBy } from '../../support/lists.js';
import { splitIntoBatches } from '../../support/pace.js';
import { settleAll } from '../../support/promises.js';
import { isUnicode } from '../folding/fold.js';
import {
  isAtOrBelow,
  type FileChange,
  type Mirror,
  type MirrorObserver,
  type MirrorTask,
} from '../mirror.js';
import { escapePattern, type Rule } from '../patterns.js';
import { Access, findAccess } from './access.js';
import { LOST, writeAndHandOver, type Handover } from './group-share.js';
import { MOST_LISTED, READ_RULES, writeOnlyRules } from './output.js';
import type { Pass, RsyncTransfer } from './transfer.js';

const DELETING = ['--delete', '--delete-after'];

type ListedPass = Pass & { paths: readonly Bytes[] };

/** Mirrors between this machine and one reached over SSH. */
export class RsyncMirror implements Mirror {
  private access = Access.FULL;

  constructor(private readonly transfer: RsyncTransfer) {}

  async plan(task: MirrorTask, onListed?: (entry: FileChange) => void): Promise<FileChange[]> {
    const flags = ['-r', ...(task.deletes ? DELETING : [])];
    const whole = this.buildPass(task, { flags }, Access.FULL);
    const comparing = this.transfer.rehearse(task, whole);
    if (!onListed) return this.keepPossible(task, await comparing);
    const listing = task.destinationExists
      ? this.transfer.rehearse({ ...task, destinationExists: false }, whole)
      : comparing;
    await Promise.allSettled([comparing, listing]);
    const listed = await listing;
    for (const entry of listed) onListed(entry);
    // A Mac's disk may fail on being asked for such a name.
    const unspeakable = listed.filter(({ path }) => !isUnicode(path));
    if (unspeakable.length === 0) return this.keepPossible(task, await comparing);
    const input = unspeakable.map(({ path }) => `- /${escapePattern(path)}\0`).join('');
    const without = this.buildPass(task, { flags: [...flags, ...READ_RULES], input }, Access.FULL);
    return this.keepPossible(task, await this.transfer.rehearse(task, without));
  }

  /** Names the planned paths to rsync, which then neither scans the rest again nor touches what was not backed up. */
  async apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void> {
    const written = changes.filter(({ kind }) => kind !== 'delete');
    const transfers = written.map(({ path }) => path);
    const mayOpen = !this.transfer.options.flags.some((flag) => flag.startsWith('--chmod'));
    const planned = new Map(
      changes.filter(({ kind }) => kind === 'delete').map((change) => [change.path, change]),
    );
    // rsync removes a file that is in a folder's way by itself, and silently.
    const folders = new Set(
      changes.filter(({ kind, isFolder }) => kind !== 'delete' && isFolder).map(({ path }) => path),
    );
    const deletions = [...planned.keys()].filter((path) => !folders.has(path));
    // A folder that gives way to a file has to be emptied first.
    const arriving = new Set(
      changes.filter(({ kind, isFolder }) => kind !== 'delete' && !isFolder).map(({ path }) => path),
    );
    const isInTheWay = (path: Bytes): boolean => isAtOrBelow(path, arriving);
    const { inPlace } = this.access;
    const newFolders = written.filter(
      ({ kind, isFolder }) => kind === 'add' && isFolder && this.transfer.direction === 'down',
    );
    const passes = [
      ...deleteListed(deletions.filter(isInTheWay), '--delete-before'),
      ...this.sendWhole(
        written.filter(({ path }) => !inPlace.has(path)),
        task,
        mayOpen,
      ),
      ...sendListed(
        transfers.filter((path) => inPlace.has(path)),
        ['--inplace', '--no-times'],
      ),
      // openrsync gives a folder all of its mode only once it is there, and the next pull would be a run for just that.
      ...this.sendWhole(newFolders, { ...task, destinationExists: true }, mayOpen),
      ...deleteListed(deletions.filter((path) => !isInTheWay(path))),
    ];
    const added = new Set(changes.filter(({ kind }) => kind === 'add').map(({ path }) => path));
    // Deletions are told as they were planned, since versions of rsync print them differently.
    const onChange = (change: FileChange): void => {
      const deletion = change.kind === 'delete' || change.isFolder ? planned.get(change.path) : undefined;
      if (deletion && planned.delete(change.path)) observer.onChange(deletion);
      // What took a folder's place gets its mode in a later pass.
      if (change.kind !== 'delete' && !(change.keepsContent && added.has(change.path)))
        observer.onChange(change);
    };
    const root = task.destinationExists ? [] : [{ kind: 'add' as const, path: '' }];
    const handovers = [
      // A --chmod decides only for what rsync creates.
      ...this.access.listHandovers(
        written.filter(({ kind }) => kind === 'add'),
        mayOpen,
      ),
      ...this.access.listHandovers([...root, ...written.filter(({ kind }) => kind !== 'add')], true),
      ...this.listExposed(task, written),
    ];
    await this.whileOpen(task, async () => {
      for (const pass of passes) {
        const paths = new Set(['', ...pass.paths]);
        const due = handovers.filter(({ path }) => paths.has(path));
        await writeAndHandOver(this.destinationShell, task.destination, due, (wrap) =>
          this.transfer.run(task, { ...this.buildPass(task, pass), wrap }, { ...observer, onChange }),
        );
      }
    });
  }

  /** The files that lose their group and keep their mode, and that anyone may read at the source. */
  private listExposed({ source }: MirrorTask, written: readonly FileChange[]): Handover[] {
    const isPublic = ({ path }: FileChange): boolean =>
      ((lstatSync(toBuffer(`${toBytes(source)}/${path}`), { throwIfNoEntry: false })?.mode ?? 0) & 0o004) !==
      0;
    const { access, transfer } = this;
    return (access.isShared && transfer.direction === 'up' ? written : [])
      .filter((change) => access.losesGroup(change) && !access.inPlace.has(change.path) && isPublic(change))
      .map(({ path }) => ({ path, group: LOST, opens: true }));
  }

  /** One pass for each way in which modes are set. */
  private sendWhole(changes: readonly FileChange[], task: MirrorTask, mayOpen: boolean): ListedPass[] {
    const { access } = this;
    const isInheriting = ({ path }: FileChange): boolean => access.isShared && access.inheritsRights(path);
    return [...groupBy(changes, isInheriting)].flatMap(([inherits, group]) => {
      const ofFolder = inherits ? '002' : undefined;
      // The server's umask would take away from a --chmod of the user's.
      const ofRsync = access.isShared && !mayOpen ? '000' : ofFolder;
      const paths = group.map(({ path }) => path);
      return sendListed(paths, inherits && mayOpen ? ['--chmod=Dg+rwx'] : [], !task.destinationExists).map(
        (pass) => ({
          ...pass,
          umask: ofRsync ? { ofFolder, ofRsync } : undefined,
        }),
      );
    });
  }

  /** rsync opens a closed folder of the login's only if it also sends that folder's mode. */
  private async whileOpen(
    { destination, destinationExists }: MirrorTask,
    write: () => Promise<void>,
  ): Promise<void> {
    if (!destinationExists || !this.access.is('', 'readonly') || !this.access.mayOpen('')) return write();
    const setMode = (mode: string): Promise<unknown> =>
      this.destinationShell.run(
        sh`chmod ${mode} ${homePath(destination)}`,
        `set the mode of ${destination}`,
        { survivesInterrupt: true },
      );
    await setMode('u+w');
    const writing = write();
    await settleAll([writing, writing.catch(() => {}).then(() => setMode('u-w'))]);
  }

  private get destinationShell(): Shell {
    const { remoteShell, direction } = this.transfer;
    return direction === 'up' ? remoteShell : new Shell('local', remoteShell.supervision);
  }

  /** Leaves out modes and times that the login may not set, and stops at content that it may not write. */
  private async keepPossible(task: MirrorTask, changes: FileChange[]): Promise<FileChange[]> {
    const { direction, options } = this.transfer;
    const isUp = direction === 'up';
    if (changes.length === 0 || task.isSurvey) return changes;
    const runsAsLogin = options.runsAsLogin || !isUp;
    const [folder, wanted] = task.destinationExists
      ? [task.destination, changes]
      : [posix.dirname(task.destination), []];
    this.access = await findAccess(this.destinationShell, folder, wanted, { ...options, runsAsLogin });
    if (!task.destinationExists) return changes;
    const { isShared, inPlace } = this.access;
    // A file that is written in place never gets its time, and a fresh checkout has new ones, so the content has to tell.
    const doubtful = new Set([
      ...inPlace,
      ...changes.flatMap(({ path, isInDoubt }) => (isInDoubt ? [path] : [])),
    ]);
    const [comparing] = sendListed([...doubtful], ['--checksum', '--no-times']);
    const differing = comparing ? await this.transfer.rehearse(task, this.buildPass(task, comparing)) : [];
    const unequal = new Map(differing.map((change) => [change.path, change]));
    const settle = (change: FileChange): FileChange[] => {
      const found = doubtful.has(change.path) && !change.keepsContent ? unequal.get(change.path) : change;
      return found ? [found.keepsContent ? found : change] : [];
    };
    const mended = this.access.mendDeletions(changes);
    const settled = (isUp ? mended : await sparingFilledFolders(task.destination, mended))
      .flatMap(settle)
      .filter(({ keepsContent }) => !(isShared && keepsContent));
    this.access.narrowTo(settled).requireWritable();
    return settled;
  }

  private buildPass(task: MirrorTask, { flags, input, umask }: Pass, access = this.access): Pass {
    // Rules on stdin go before the user's, which could include more. Flags go after the user's, to win.
    const isRule = (flag: string): boolean => READ_RULES.includes(flag);
    return {
      input,
      umask,
      flags: [
        '-pt',
        ...task.guards.map(writeRule),
        ...flags.filter(isRule),
        ...this.transfer.options.flags.filter((flag) => flag !== '--inplace' || !access.hasReadonlyFiles),
        ...task.rules.map(writeRule),
        ...flags.filter((flag) => !isRule(flag)),
        ...(access.isShared ? ['--no-perms', '--no-group'] : []),
      ],
    };
  }
}

/** Apple's rsync 2.6.9 plans to delete a folder that holds something excluded, at every run. */
async function sparingFilledFolders(root: string, changes: FileChange[]): Promise<FileChange[]> {
  const deletions = changes.filter(({ kind }) => kind === 'delete');
  const going = new Set(deletions.map(({ path }) => path));
  const folders = deletions.filter(({ isFolder }) => isFolder).map(({ path }) => path);
  for (const folder of folders.sort().reverse()) {
    const names = await readdir(toBuffer(`${toBytes(root)}/${folder}`), 'latin1').catch(() => []);
    if (names.some((name) => !going.has(`${folder}/${name}`))) going.delete(folder);
  }
  return changes.filter(({ kind, path }) => kind !== 'delete' || going.has(path));
}

function sendListed(paths: readonly Bytes[], flags: string[] = [], sendsRoot = false): ListedPass[] {
  // A ./ sends the root's mode, which no plan names and no rollback restores. But # or ; would start a comment.
  const input = paths.map((path) => `${sendsRoot || /^[#;]/.test(path) ? './' : ''}${path}\0`).join('');
  return paths.length > 0 ? [{ flags: ['--from0', '--files-from=-', ...flags], input, paths }] : [];
}

function deleteListed(paths: readonly Bytes[], timing = '--delete-after'): ListedPass[] {
  return splitIntoBatches(paths.toSorted().reverse(), MOST_LISTED).map((batch) => ({
    // The folders on the way stay as they are.
    flags: ['-r', '--delete', timing, '--no-perms', '--no-group', '--no-owner', ...READ_RULES],
    input: writeOnlyRules(batch),
    paths: batch,
  }));
}

const writeRule = ({ isInclude, pattern }: Rule): string => `--filter=${isInclude ? '+' : '-'} ${pattern}`;
