import { realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

/** A path on this machine, as a movefile in `folder` means it. */
export function resolveLocalPath(folder: string, path: string): string {
  return resolve(folder, path.replace(/^~(?=\/|$)/, homedir()));
}

/** Also for a path whose end does not exist yet. */
export function resolveLinks(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path === dirname(path) ? path : join(resolveLinks(dirname(path)), basename(path));
  }
}

/** The path of `inner` relative to `outer`, if it lies below it. */
export function findInside(outer: string, inner: string): string | undefined {
  const prefix = outer === '' || outer.endsWith('/') ? outer : `${outer}/`;
  const rest = inner.slice(prefix.length);
  return inner.startsWith(prefix) && rest !== '' && !/^\.\.(\/|$)/.test(rest) ? rest : undefined;
}
