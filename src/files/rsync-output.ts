import type { Bytes } from '../support/bytes.js';
import { isBelow, withParents, type FileChange } from './mirror.js';
import { escapePattern } from './patterns.js';

/** With %b in the format, rsync prints a file's line once the file has arrived, and not before. */
export const OUT_FORMAT = '%i|%l|%b|%n';

/** rsync tries each rule on each file, so long lists go in batches. */
export const MOST_LISTED = 1000;

export const READ_RULES = ['--from0', '--exclude-from=-'];

/** Rules, for rsync's stdin, that leave just these paths. */
export function writeOnlyRules(paths: readonly Bytes[]): Bytes {
  return `${withParents(paths)
    .map((path) => `+ /${escapePattern(path)}\0`)
    .join('')}- *\0`;
}

const ITEM = /^(\*deleting|[<>ch.][fdLDS][^|]*?) *\|([\d,.]+)\|[\d,.]+\|([^]*)$/;
const PROGRESS = /^\s+([\d,.]+)\s+\d+%/;

export function parseChange(line: Bytes): FileChange | undefined {
  const [, item, size, name] = ITEM.exec(line) ?? /^(\*?deleting) +()([^]*)$/.exec(line) ?? [];
  if (item === undefined || name === './') return undefined;
  const isFolder = name!.endsWith('/');
  const path = name!
    .replace(/\/$/, '')
    .replace(/\\#([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  // A server can make rsync print anything.
  if (!isBelow(path)) return undefined;
  if (item.endsWith('deleting')) return { kind: 'delete', path, isFolder, bytes: 0 };
  if (/^\..[. ]*$/.test(item)) return undefined;
  return {
    kind: item.includes('+++') ? 'add' : 'change',
    path,
    isFolder,
    bytes: /^[<>]/.test(item) ? toNumber(size!) : 0,
  };
}

/** The bytes in a line of `--progress`. */
export function parseProgress(line: Bytes): number | undefined {
  const digits = PROGRESS.exec(line)?.[1];
  return digits === undefined ? undefined : toNumber(digits);
}

const toNumber = (digits: string): number => Number(digits.replace(/\D/g, ''));
