import { STDERR_KEPT, type Exit } from '../../shell/job.js';
import type { Bytes } from '../../support/bytes.js';
import { isBelow, withParents, type FileChange } from '../mirror.js';
import { escapePattern } from '../patterns.js';

/** With %b in the format, rsync prints a file's line once the file has arrived, and not before. */
export const OUT_FORMAT = '%i|%l|%b|%n';

/** rsync tries each rule on each file, so long lists go in batches. */
export const MOST_LISTED = 1000;

/** Makes rsync list all before it copies. Otherwise it closes a copy of a read-only folder before it has made those below it. */
export const LIST_FIRST = '--delete-before';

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
  const [, item, size = '', name = ''] = ITEM.exec(line) ?? /^(\*?deleting) +()([^]*)$/.exec(line) ?? [];
  if (item === undefined || name === './') return undefined;
  const isFolder = name.endsWith('/');
  const path = name
    .replace(/\/$/, '')
    .replace(/\\#([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  // A server can make rsync print anything.
  if (!isBelow(path)) return undefined;
  if (item.endsWith('deleting')) return { kind: 'delete', path, isFolder, bytes: 0 };
  // openrsync gives a T for every file that it passes over under --no-times.
  if (/^\.(?:.[. ]*|f\.\.T[. ]*)$/.test(item)) return undefined;
  return {
    kind: item.includes('+++') ? 'add' : 'change',
    path,
    isFolder,
    bytes: /^[<>]/.test(item) ? toNumber(size) : 0,
    ...(/^[<>]f[^+s]{2}/.test(item) && { isInDoubt: true }),
    ...(item.startsWith('.') && { keepsContent: true }),
  };
}

/** The bytes in a line of `--progress`. */
export function parseProgress(line: Bytes): number | undefined {
  const digits = PROGRESS.exec(line)?.[1];
  return digits === undefined ? undefined : toNumber(digits);
}

const VANISHED = 'Some files vanished from the source while they were being copied.';

// Each gives 23, like any other failure. The number at the end is the system's: no such file, or not permitted.
const EXCUSES: [RegExp, string][] = [
  [/link_stat .*\(2\)$/, VANISHED],
  [
    /^rsync: (?:\[\w+\] )?(?:failed to set (?:permissions|times) on|chgrp|chown) .*\((?:1|95)\)$/,
    'Some modes or times could not be set. The content has arrived.',
  ],
];

/** The warnings that an exit of rsync amounts to. Undefined if it is a failure. */
export function excuseExit({ status, stderr }: Exit): string[] | undefined {
  if (status === 0) return [];
  if (status === 24) return [VANISHED];
  // The part that was not kept may hold a real error.
  if (status !== 23 || stderr.length >= STDERR_KEPT) return undefined;
  const excuses = stderr
    .split('\n')
    .filter((line) => /^(?:rsync|ERROR): /.test(line))
    .map((line) => EXCUSES.find(([pattern]) => pattern.test(line))?.[1]);
  return excuses.length > 0 && excuses.every((excuse) => excuse !== undefined)
    ? [...new Set(excuses)]
    : undefined;
}

const toNumber = (digits: string): number => Number(digits.replace(/\D/g, ''));
