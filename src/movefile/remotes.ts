import { applyExtends, listExtended } from './extends.js';
import { walk, type Entry, type Mapping } from './tree.js';

const RESERVED = ['local', 'global', 'forbid', 'hooks', 'merge', ''];

/** Which top-level keys are remotes. */
export function listRemoteNames(tree: Mapping): string[] {
  const extended = listExtended(tree);
  return [...tree]
    .filter(([name]) => !RESERVED.includes(name))
    .filter(([name, entry]) => !isParked(name, applyExtends(name, entry, tree), extended.includes(name)))
    .map(([name]) => name);
}

/** People keep anchors in top-level blocks that are no site. */
function isParked(name: string, entry: Entry, isExtended: boolean): boolean {
  if (entry.problem) return false;
  if (!(entry.value instanceof Map)) return true;
  const holdsAnchor = [...walk(entry, [])].some(([{ anchor }]) => anchor);
  const isWhole = entry.value.has('vhost') && entry.value.has('wordpress_path');
  const mayBeSite =
    entry.value.has('wordpress_path') &&
    (entry.value.has('ssh') || entry.value.has('ftp')) &&
    !/^defaults?$/.test(name);
  return (holdsAnchor || isExtended || /^defaults?$/.test(name)) && !isWhole && !mayBeSite;
}
