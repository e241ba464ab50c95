import { isAtOrBelow } from '../files/mirror.js';
import { isSameSignature, type Signature } from '../files/signature.js';
import type { Bytes } from '../support/bytes.js';

export const ABSENT = 'absent';

/** For what a rollback has brought back that was not wordmove's, or that another machine's has taken back. It matches nothing. */
export const FOREIGN = 'foreign';

/** For what a rollback has brought back from before anything was known of it. */
export const UNKNOWN = 'unknown';

/** What is said of some things of one group, which is a component's files or the posts. */
export interface MarkUpdate {
  group: string;
  entries: ReadonlyMap<Bytes, Signature>;
  /** The folder of which `entries` has all files. */
  covers?: Bytes;
  /** Whether those of its files that `entries` lacks are gone. */
  isWhole?: boolean;
}

export interface StoredMarks {
  format: 1;
  covers: Bytes[];
  entries: [Bytes, Signature][];
}

/** What each thing of a group was when wordmove last wrote or saw it. */
export class Marks {
  private readonly covers = new Set<Bytes>();
  private readonly entries = new Map<Bytes, Signature>();

  /** It may come from a server. */
  constructor(stored?: unknown) {
    const { format, covers, entries } = (stored ?? {}) as Record<keyof StoredMarks, unknown>;
    if (format !== 1 || !Array.isArray(covers) || !Array.isArray(entries)) return;
    for (const folder of covers) if (typeof folder === 'string') this.covers.add(folder);
    for (const entry of entries as unknown[])
      if (Array.isArray(entry) && typeof entry[0] === 'string' && typeof entry[1] === 'string')
        this.entries.set(entry[0], entry[1]);
  }

  /** Undefined where nothing is known. */
  read(key: Bytes): Signature | undefined {
    const mark = this.entries.get(key) ?? (isBelowAny(key, this.covers) ? ABSENT : undefined);
    return mark === UNKNOWN ? undefined : mark;
  }

  /** Says whether anything changed. */
  update({ entries, covers, isWhole }: MarkUpdate): boolean {
    let hasChanged = covers !== undefined && !isBelowAny(covers, this.covers);
    if (covers !== undefined && hasChanged) this.covers.add(covers);
    const folders = new Set(isWhole && covers !== undefined ? [covers] : []);
    for (const key of folders.size > 0 ? this.entries.keys() : [])
      if (!entries.has(key) && isBelowAny(key, folders)) hasChanged = this.entries.delete(key);
    for (const [key, signature] of entries) {
      hasChanged ||= this.read(key) !== signature;
      if (signature === ABSENT && isBelowAny(key, this.covers)) this.entries.delete(key);
      else this.entries.set(key, signature);
    }
    return hasChanged;
  }

  toStored(): StoredMarks {
    return { format: 1, covers: [...this.covers], entries: [...this.entries] };
  }
}

/** Whether something is known of a thing, and none of that fits what it is now. */
export function hasDrifted(known: readonly (Signature | undefined)[], now: Signature): boolean {
  return known.some(Boolean) && !known.some((one) => one !== undefined && isSameSignature(one, now));
}

const isBelowAny = (key: Bytes, folders: ReadonlySet<Bytes>): boolean =>
  folders.has('') || isAtOrBelow(key, folders);
