import type { Bytes } from '../support/bytes.js';
import type { Rule } from './patterns.js';

/** Makes one folder of the destination like one folder of the source. */
export interface MirrorTask {
  source: string;
  destination: string;
  destinationExists: boolean;
  /** What must never travel or be deleted, whatever the user's options say. */
  guards: Rule[];
  rules: Rule[];
  deletes: boolean;
  /** Its plan only tells what the destination has beside the source's entries, and is never applied. */
  isSurvey?: boolean;
  /** The caller sends only files that the destination lacks, under names that must stay as they are. */
  onlyAdds?: boolean;
}

export interface FileChange {
  kind: 'add' | 'change' | 'delete';
  /** Relative to the mirrored folder. A file's name need not be valid UTF-8. */
  path: Bytes;
  isFolder: boolean;
  bytes: number;
  /** Set if only its mode, time or group differs. */
  keepsContent?: boolean;
  /** Set if its size is the same, and only its time suggests that the content is not. */
  isInDoubt?: boolean;
}

export interface MirrorObserver {
  /** Called once a change has been made. */
  onChange(change: FileChange): void;
  /** How much of the file now travelling has arrived. */
  onPartialFile?: (bytes: number) => void;
  onWarning(message: string): void;
}

/** Carries files from one site to another. */
export interface Mirror {
  /** Between two servers: the folder on this machine that the files pass through. */
  locateCopy?(task: MirrorTask): string;
  /** Changes nothing. `onListed` is told of all that the source has, as it would be added. */
  plan(task: MirrorTask, onListed?: (entry: FileChange) => void): Promise<FileChange[]>;
  /** Makes the planned changes, deletions last. */
  apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void>;
}

export const findParent = (path: Bytes): Bytes => path.slice(0, Math.max(0, path.lastIndexOf('/')));

export const findName = (path: Bytes): Bytes => path.slice(path.lastIndexOf('/') + 1);

export const isAtOrBelow = (path: Bytes, folders: ReadonlySet<Bytes>): boolean =>
  folders.size > 0 && withParents([path]).some((one) => folders.has(one));

/** The paths, with every folder above them. */
export function withParents(paths: Iterable<Bytes>): Bytes[] {
  const all = new Set<Bytes>();
  for (let path of paths) for (; path !== '' && !all.has(path); path = findParent(path)) all.add(path);
  return [...all];
}

/** Whether a path from a server stays below the folder that it is relative to. */
export const isBelow = (path: string): boolean => !/(?:^|\/)\.{0,2}(?:\/|$)|\0/.test(path);
