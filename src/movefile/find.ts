import { readdirSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { UsageError } from '../support/errors.js';
import { isFile } from '../support/text-file.js';

const withExtensions = (name: string): string[] => [name, `${name}.yml`, `${name}.yaml`];

export const MOVEFILE_NAMES = ['movefile', 'Movefile'].flatMap(withExtensions);

/** Looks in `start` and then in each folder above it. `config` is a name or a path, its extension optional. */
export function findMovefile(start: string, config?: string): string {
  const names = config ? withExtensions(config) : MOVEFILE_NAMES;
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    const path = names.map((name) => resolve(folder, name)).find(isFile);
    if (path) return config ? path : spellAsStored(folder, path);
    if (folder === dirname(folder)) break;
  }
  const where = config && isAbsolute(config) ? '' : ` in ${start} or any folder above it`;
  throw new UsageError(`No movefile${config ? ` "${config}"` : ''} was found${where}.`, {
    hint: 'Run wordmove inside the project, give the path with -c, or make one with: wordmove init',
  });
}

// macOS opens Movefile as "movefile", but rsync's filters compare names exactly.
function spellAsStored(folder: string, path: string): string {
  const stored = readdirSync(folder).map((name) => join(folder, name));
  return stored.includes(path)
    ? path
    : (stored.find((other) => other.toLowerCase() === path.toLowerCase()) ?? path);
}
