import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import type { ConfigSource } from '../wordpress/config.js';
import type { Backups } from './backups/backups.js';
import type { Signature } from './signature.js';

/** Files that do not make a folder a filled one. */
export const CLUTTER = [
  '.DS_Store',
  '.git*',
  '.env*',
  'movefile*',
  'Movefile*',
  'Thumbs.db',
  '.wordmove-*',
  'wordmove-*.php',
];

/** How much of a file `readFiles` gives. */
export const MAX_FILE_BYTES = 1024 * 1024;

export interface FolderState {
  state: 'missing' | 'not a folder' | 'folder';
  isWritable?: boolean;
  /** Absolute, with links resolved. */
  realPath?: string;
  /** The entries directly in it that are links to folders elsewhere. */
  links: string[];
}

export interface Survey {
  home: string;
  folders: Map<string, FolderState>;
  /** What would stop files from being mirrored. */
  obstacle?: Error;
}

/** An empty folder to try things in. */
export interface Scratch {
  folder: string;
  /** Call once the folder is empty again, or else it may stay. */
  remove(): Promise<void>;
}

/** Keeps other runs from writing a site. It frees itself, and lifts the maintenance page, when the run dies. */
export interface SiteLock {
  assertHeld(): Promise<void>;
  setMaintenance(isOn: boolean): Promise<void>;
  release(): Promise<void>;
}

export interface LockRequest {
  /** A rollback goes on without a note of its own, since it may be what frees the disk. */
  isUndo?: boolean;
  /** Told to whoever finds the site locked. */
  holder: string;
  createsRoot: boolean;
  onWarning(message: string): void;
}

/** A way to one site's files. */
export interface Files extends ConfigSource {
  readonly backups: Backups;
  survey(folders: readonly string[]): Promise<Survey>;
  /** Whether a folder holds nothing but folders, clutter such as .DS_Store, and the folder `ignored`. */
  isEmpty(folder: string, ignored: string): Promise<boolean>;
  lock(request: LockRequest): Promise<SiteLock>;
  /** Outside the site where that can be. */
  makeScratch(): Promise<Scratch>;
  /** Some of the folders at or below `folder`, as paths from it, in which the login cannot create a file. */
  findClosed(folder: string): Promise<string[]>;
  /** Of files below a folder: the absolute links, and those to be read that hold one of the texts. */
  findHolding(
    folder: string,
    files: readonly { path: Bytes; isRead: boolean }[],
    texts: readonly string[],
  ): Promise<string[]>;
  /** Of those paths below a folder that are files. */
  sign(folder: string, paths: readonly Bytes[]): Promise<Map<Bytes, Signature>>;
  /** Makes its folder, and replaces the file in one step. */
  writeText(path: string, text: string): Promise<void>;
  removeIfEmpty(folders: readonly string[]): Promise<void>;
  /** Paths, from `folder`, of files near its top whose names match a glob. */
  find(folder: string, globs: readonly string[]): Promise<string[]>;
  /** The file from `start` on, but at most its last `most` bytes. Undefined if there is no such file. */
  readTail(path: string, start: number, most: number): Promise<{ size: number; content: Buffer } | undefined>;
  close(): Promise<void>;
}

export class SiteBusy extends Failure {
  constructor(site: string, holder: string) {
    super(`Another wordmove run is writing this site${holder ? `: ${holder}` : ''}.`, {
      site,
      hint: 'Wait for it to end, and run again.',
    });
  }
}
