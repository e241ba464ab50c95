import { posix } from 'node:path';
import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import type { FileChange, Mirror, MirrorObserver, MirrorTask } from '../mirror.js';
import { RuleSet } from '../rules.js';
import { compareTrees, type DiskChange, type Tree } from './compare.js';
import { applyChanges, makeFolders, UNFINISHED_FILE } from './copy.js';
import { joinPath, UNDECODED, type Disk, type DiskEntry } from './disk.js';
import { localDisk } from './local.js';
import { hashOnDisk } from './sign.js';

const SETTLED_SECONDS = 2 * 24 * 3600;

/** What a file on the server was like when it was last known to equal ours. */
type Note = [localTime: number, serverTime: number | null, listedDate: string | null];

/** Remembers notes by a folder on the server, for servers that cannot set or list exact times. */
interface Ledger {
  read(folder: string): Record<Bytes, Note> | undefined;
  write(folder: string, notes: Record<Bytes, Note>): void;
}

export interface DiskMirrorSetting {
  server: Disk;
  direction: 'up' | 'down';
  ledger: Ledger;
  signal: AbortSignal;
  onWarning(message: string): void;
}

/** Mirrors between this machine and an FTP or SFTP server, by rsync's rules. */
export class DiskMirror implements Mirror {
  private readonly warnings = new Set<string>();
  private notes = new Map<Bytes, Note>();

  constructor(private readonly setting: DiskMirrorSetting) {}

  async plan(task: MirrorTask, onListed?: (entry: FileChange) => void): Promise<FileChange[]> {
    const { ledger, signal, direction } = this.setting;
    const rules = new RuleSet([...task.guards, ...task.rules]);
    const { folder, ...trees } = this.locate(task);
    const old = new Map(Object.entries(ledger.read(folder) ?? {}));
    const changes = await compareTrees(
      {
        ...trees,
        deletes: task.deletes,
        isSurvey: task.isSurvey,
        signal,
        isIncluded: (path, isFolder) => !rules.findExclusion(toText(path), isFolder),
        isSame: (path, from, to) =>
          direction === 'up'
            ? this.isSame([task.source, folder], path, from, to, old.get(path))
            : this.isSame([task.destination, folder], path, to, from, old.get(path)),
        onListed: (entry) => UNFINISHED_FILE.test(entry.path) || onListed?.(entry),
        onLink: (path, end) =>
          this.warnOnce(
            path.includes(UNDECODED)
              ? `Skipping ${toText(path)}: its name is not UTF-8, and cannot travel over SFTP.`
              : `Skipping ${toText(path)}: it is a link at the ${end}, and links cannot travel over FTP or SFTP.`,
          ),
      },
      task.destinationExists,
    );
    if (this.notes.size + old.size > 0) ledger.write(folder, Object.fromEntries(this.notes));
    return changes.filter(({ kind, path }) => kind === 'delete' || !UNFINISHED_FILE.test(path));
  }

  async apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void> {
    const { ledger, signal, direction, server } = this.setting;
    const { folder, ...trees } = this.locate(task);
    const onDone = async (change: DiskChange, hasTime: boolean): Promise<void> => {
      observer.onChange(change);
      const { path, entry } = change;
      if (entry?.kind !== 'file' || hasTime) return;
      const [local, remote] =
        direction === 'up' ? [trees.source, trees.destination] : [trees.destination, trees.source];
      const times = [
        (await localDisk.findModified(joinPath(local.root, path)))!,
        (await server.findModified(joinPath(remote.root, path))) ?? null,
      ] as const;
      this.notes.set(path, [
        direction === 'up' ? entry.modified! : times[0],
        times[1],
        direction === 'up' ? null : (entry.listedDate ?? null),
      ]);
    };
    try {
      if (!task.destinationExists) await makeFolders(trees.destination.disk, trees.destination.root);
      await applyChanges(changes, { ...trees, signal, onDone });
    } finally {
      if (this.notes.size > 0) ledger.write(folder, Object.fromEntries(this.notes));
    }
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.setting.onWarning(message);
    this.warnings.add(message);
  }

  private locate(task: MirrorTask): { source: Tree; destination: Tree; folder: string } {
    const { server, direction } = this.setting;
    const [source, destination] = [task.source, task.destination];
    const folder = posix.normalize(direction === 'up' ? destination : source);
    const [remote, local] = [
      { disk: server, root: toBytes(folder) },
      { disk: localDisk, root: toBytes(direction === 'up' ? source : destination) },
    ];
    return direction === 'up'
      ? { source: local, destination: remote, folder }
      : { source: remote, destination: local, folder };
  }

  private async isSame(
    [localFolder, folder]: [local: string, remote: string],
    path: Bytes,
    local: DiskEntry,
    remote: DiskEntry,
    note: Note | undefined,
  ): Promise<boolean> {
    if (local.size !== remote.size) return false;
    if (remote.modified === local.modified) return true;
    const [localTime, notedTime, notedDate] = note ?? [];
    // Asking each file's time takes a round trip. A listing's rough date will do for one that has long been still.
    const isSettled =
      notedDate === remote.listedDate &&
      notedTime &&
      notedTime < Date.now() / 1000 - SETTLED_SECONDS &&
      localTime === local.modified;
    const time =
      remote.modified ??
      (isSettled ? notedTime : await this.setting.server.findModified(joinPath(toBytes(folder), path))) ??
      null;
    const isAsNoted =
      localTime === local.modified &&
      notedTime === time &&
      (time !== null || notedDate === null || notedDate === remote.listedDate);
    // A fresh checkout has new times on all its files.
    const hash = (disk: Disk, root: string): Promise<string> =>
      hashOnDisk(disk, joinPath(toBytes(root), path));
    const isSame =
      time === local.modified ||
      isAsNoted ||
      (await hash(localDisk, localFolder)) === (await hash(this.setting.server, folder));
    const isOld = time === null || time < Date.now() / 1000 - SETTLED_SECONDS;
    if (isSame) this.notes.set(path, [local.modified!, time, isOld ? (remote.listedDate ?? null) : null]);
    return isSame;
  }
}
