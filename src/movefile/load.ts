import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../support/errors.js';
import { findMovefile } from './find.js';
import { LOCAL, Movefile } from './movefile.js';

export interface SiteChoice {
  /** The movefile's name or path. */
  config?: string;
  environment?: string;
}

/** Loads the movefile for a remote, which need not be named if it is the only one. */
export function loadForRemote({ config, environment }: SiteChoice): { movefile: Movefile; remote: string } {
  const path = findMovefile(process.cwd(), config);
  const remote = environment ?? findOnlyRemote(path);
  if (remote === LOCAL) {
    throw new UsageError('"local" is this end of the move.', {
      hint: 'Name the other end: wordmove list shows them.',
    });
  }
  return { movefile: new Movefile(path, remote), remote };
}

/** Loads the movefile for a command that works on one site, by default the local one. */
export function loadForSite({ config, environment = LOCAL }: SiteChoice): {
  movefile: Movefile;
  name: string;
} {
  return { movefile: new Movefile(findMovefile(process.cwd(), config), environment), name: environment };
}

/** Includes remotes that exist only under their own dotenv file, as when a tag gives the key. */
export function listRemotes(movefile: Movefile): string[] {
  const suffixes = readdirSync(dirname(movefile.path)).flatMap(
    (name) => /^\.env\.(.+)$/.exec(name)?.[1] ?? [],
  );
  const hidden = suffixes.filter(
    (name) => !movefile.remoteNames.includes(name) && definesRemote(movefile.path, name),
  );
  return [...movefile.remoteNames, ...hidden];
}

function definesRemote(path: string, name: string): boolean {
  try {
    return new Movefile(path, name).remoteNames.includes(name);
  } catch (error) {
    // The file is some other tool's, such as .env.gpg.
    if (error instanceof UsageError) return false;
    throw error;
  }
}

function findOnlyRemote(path: string): string {
  const movefile = new Movefile(path);
  const [first, ...others] = listRemotes(movefile);
  if (first === undefined) {
    movefile.checkNames();
    throw new UsageError(`${path} has no remote environment.`, {
      hint: 'Add a block such as "staging:" beside "local:".',
    });
  }
  if (others.length === 0) return first;
  throw new UsageError(`The movefile has several remotes: ${[first, ...others].join(', ')}.`, {
    hint: `Choose one with -e, as in: -e ${first}`,
  });
}
