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
}

export interface FileChange {
  kind: 'add' | 'change' | 'delete';
  /** Relative to the mirrored folder. */
  path: string;
  isFolder: boolean;
  bytes: number;
}

export interface MirrorObserver {
  /** Called once a change has been made. */
  onChange(change: FileChange): void;
  /** How much of the file now travelling has arrived. */
  onPartialFile?(bytes: number): void;
  onWarning(message: string): void;
}

/** Carries files from one site to another. */
export interface Mirror {
  /** Reports what `apply` would do, and changes nothing. */
  plan(task: MirrorTask, observer: MirrorObserver): Promise<void>;
  apply(task: MirrorTask, observer: MirrorObserver): Promise<void>;
}
