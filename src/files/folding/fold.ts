import { isUtf8 } from 'node:buffer';
import { lstatSync, mkdtempSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt } from '../../support/attempt.js';
import { isAscii, toBuffer, toBytes, toText, type Bytes } from '../../support/bytes.js';
import { addToGroup, type NonEmpty } from '../../support/lists.js';
import { resolveLinks } from '../../support/paths.js';
import { findName, findParent } from '../mirror.js';

/** Gives one form to all the names, or paths, that a disk takes for the same. */
export type Fold = (name: Bytes) => Bytes;

export const isUnicode = (name: Bytes): boolean => isAscii(name) || isUtf8(toBuffer(name));

const foldForm: Fold = (name) => (isUnicode(name) ? toBytes(toText(name).normalize('NFC')) : name);

export const foldCaseAndForm: Fold = (name) => {
  if (isAscii(name)) return name.toLowerCase();
  // Through upper case, ß meets ss and the two Greek sigmas meet.
  return isUnicode(name)
    ? toBytes(toText(name).toLowerCase().toUpperCase().toLowerCase().normalize('NFC'))
    : name;
};

/** How this machine's disk at `folder`, which need not exist yet, confuses names. Undefined if it does not. */
export function findFolding(folder: string): Fold | undefined {
  if (ignoresCase(resolveLinks(folder))) return foldCaseAndForm;
  // A Mac's disk ignores Unicode form even where it was made to mind case.
  return process.platform === 'darwin' ? foldForm : undefined;
}

/** The groups of paths in one folder whose names fold alike. */
export function findTwins(paths: Iterable<Bytes>, fold: Fold): NonEmpty<Bytes>[] {
  const groups = new Map<Bytes, NonEmpty<Bytes>>();
  for (const path of new Set(paths)) {
    const key = `${findParent(path)}/${fold(findName(path))}`;
    addToGroup(groups, key, path);
  }
  return [...groups.values()].filter((group) => group.length > 1).map((group) => group.sort());
}

/** For messages. Escaped accents tell two Unicode forms apart. */
export function quotePaths(paths: readonly Bytes[]): string {
  const escape = (mark: string): string => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const quoted = paths.map((path) => JSON.stringify(toText(path)).replace(/[\u0300-\u036f]/g, escape));
  return quoted.join(' and ');
}

/** Asks for a name that is there in its other case, so that a source is only read. What cannot be read fails the mirror itself, which says why. */
function ignoresCase(folder: string): boolean {
  const names = new Set(attempt(() => readdirSync(folder)));
  const lettered = [...names].find((name) => /^[ -~]*[a-z][ -~]*$/i.test(name));
  if (lettered) return !names.has(swapCase(lettered)) && exists(join(folder, swapCase(lettered)));
  const [own, above] = [folder, dirname(folder)].map((path) => attempt(() => statSync(path).dev));
  if (folder !== dirname(folder) && (own === undefined || own === above)) return ignoresCase(dirname(folder));
  // The top of an empty disk has no name to ask for.
  const probe = attempt(() => mkdtempSync(join(folder, '.wordmove-')));
  if (!probe) return false;
  const isFound = exists(join(folder, swapCase(basename(probe))));
  rmdirSync(probe);
  return isFound;
}

const swapCase = (name: string): string =>
  name === name.toLowerCase() ? name.toUpperCase() : name.toLowerCase();

const exists = (path: string): boolean => attempt(() => lstatSync(path)) !== undefined;
