import { toText, type Bytes } from '../support/bytes.js';
import type { FileChange } from './mirror.js';

/** With %b in the format, rsync prints a file's line once the file has arrived, and not before. */
export const OUT_FORMAT = '%i|%l|%b|%n';

const ITEM = /^(\*deleting|[<>ch.][fdLDS][^|]*?) *\|([\d,.]+)\|[\d,.]+\|([^]*)$/;
const PROGRESS = /^\s+([\d,.]+)\s+\d+%/;

export function parseChange(line: Bytes): FileChange | undefined {
  const [, item, size, name] = ITEM.exec(line) ?? /^(\*?deleting) +()([^]*)$/.exec(line) ?? [];
  if (item === undefined || name === './') return undefined;
  const isFolder = name!.endsWith('/');
  const path = toText(
    name!
      .replace(/\/$/, '')
      .replace(/\\#([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8))),
  );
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
