import { hash } from 'node:crypto';
import { existsSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { attempt } from '../../support/attempt.js';
import { findInside } from '../../support/paths.js';
import { readSealed, writeSealed } from './sealed.js';

const CLAIM = 'project.json';
const ANCESTORS_SEARCHED = 4;
const MOST_SEARCHED = 5000;

/** Whose a store is. */
interface Claim {
  movefile: string;
  /** What a file keeps when it is renamed or moved on its disk, and a copy does not have. */
  file?: string;
  sites?: string;
  /** The local site's folder, and the same mark of that. */
  root?: string;
  rootFile?: string;
  /** Where the local site has been before. */
  formerRoots?: string[];
}

/** A project, as far as finding its store needs it. */
export interface Claimant {
  movefile: string;
  /** Equal for movefiles with the same remotes. Undefined if it has none. */
  sites?: string;
  /** The local site's folder. */
  root?: string;
  /** Other names that the movefile may have had. */
  names: readonly string[];
  /** Whether a store that says nothing of its project has runs or a branch of this one's sites. */
  recognises(store: string): boolean;
  warn(message: string): void;
}

/** A project is known by its movefile's path. */
export const locateStore = (stateFolder: string, movefile: string): string =>
  join(stateFolder, nameStore(realpathSync(movefile)));

/** Gives a project the store that it had under another path, if its movefile is no longer there. */
export function adoptStore(own: string, claimant: Claimant): void {
  const stateFolder = dirname(own);
  const now = describeClaim(claimant);
  handBack(own, now, claimant);
  const isTaken = holdsAnything(own);
  if ((isTaken && readClaim(own)?.file === now.file) || !existsSync(stateFolder)) return;
  const others = readdirSync(stateFolder)
    .map((name) => join(stateFolder, name))
    .filter((store) => store !== own && holdsAnything(store));
  let nearby: Set<string | undefined> | undefined;
  const isNear = (file: string | undefined): boolean =>
    (nearby ??= new Set(listNearby(claimant).map(identify))).has(file);
  const orphans = others.flatMap((store) => {
    const claim = readClaim(store) ?? (isTaken ? undefined : traceClaim(store, claimant));
    // An editor may have saved the movefile as a new file. Only the very file displaces the store at its path.
    if (isTaken && claim?.file !== now.file) return [];
    if (!claim || (claim.file !== now.file && existsSync(claim.movefile))) return [];
    // A hard link is a copy too.
    if (identify(claim.movefile) === now.file) return [];
    // A copy has the same sites, so the file itself, if it is still near, goes first.
    const isOurs =
      claim.file === undefined ||
      claim.file === now.file ||
      (claim.sites === now.sites && !isNear(claim.file));
    return isOurs ? [{ store, claim }] : [];
  });
  const [sole, rival] = orphans;
  const found = orphans.find(({ claim }) => claim.file === now.file) ?? (rival ? undefined : sole);
  if (!found) return orphans.forEach(({ store }) => claimant.warn(suggest(store, own)));
  // The old path must outlast a kill, for the runs that name it.
  writeSealed(join(found.store, CLAIM), found.claim);
  if (isTaken) renameSync(own, `${own}-${Date.now()}`);
  moveStore(found.store, own);
}

/** A new checkout may stand where a project was. The store goes with the file that it knows. */
function handBack(store: string, now: Claim, claimant: Claimant): void {
  const claim = readClaim(store);
  const { file = now.file } = claim ?? {};
  const owner = file === now.file ? undefined : listNearby(claimant).find((path) => identify(path) === file);
  const home = owner && locateStore(dirname(store), owner);
  if (!home || holdsAnything(home)) return;
  // Should that one be deleted, this project can then take the store over.
  writeSealed(join(store, CLAIM), { ...claim, movefile: realpathSync(owner) });
  moveStore(store, home);
  claimant.warn(
    `The history and any branch of this path have gone with the project to ${dirname(owner)}. To have them here, remove the movefile there before a run writes a site from here.`,
  );
}

/** `to` may exist, with nothing worth keeping. */
function moveStore(from: string, to: string): void {
  rmSync(to, { recursive: true, force: true });
  renameSync(from, to);
}

/** Notes whose a store is. `onMoved` is called first, with the old and new folder, if the local site has moved. */
export function claimStore(
  store: string,
  claimant: Claimant,
  onMoved: (from: string, to: string) => void,
): void {
  const [old, now] = [readClaim(store), describeClaim(claimant)];
  const former = new Set(
    [...(old?.formerRoots ?? []), old?.root ?? []].flat().filter((root) => root !== now.root),
  );
  if (former.size > 0) now.formerRoots = [...former];
  if (JSON.stringify(old) === JSON.stringify(now)) return;
  const move = old && findMove(old, now);
  if (move) onMoved(...move);
  writeSealed(join(store, CLAIM), now);
}

/** The folders that the local site has had, and those of this machine's other checkouts, which may share its database. */
export function listOtherRoots(store: string): string[] {
  const own = readClaim(store);
  const claims = readdirSync(dirname(store)).flatMap(
    (name) => attempt(() => readClaim(join(dirname(store), name))) ?? [],
  );
  const roots = claims.flatMap(({ sites, root, formerRoots = [] }) =>
    sites === own?.sites ? [root ?? [], formerRoots].flat() : [],
  );
  return [...new Set(roots)].filter((root) => root !== own?.root).sort();
}

function findMove(old: Claim, now: Claim): [from: string, to: string] | undefined {
  const [from, to] = [dirname(old.movefile), dirname(now.movefile)];
  // A store of format 1 does not say where the site was.
  if (!old.root) return from === to || `${now.root}/`.startsWith(`${from}/`) ? undefined : [from, to];
  if (!now.root || !now.rootFile || old.root === now.root) return undefined;
  // The project may be a copy, which has the site where the first has it.
  const isCopied = relative(from, old.root) === relative(to, now.root) && !findInside(from, to);
  const hasMoved = old.rootFile === now.rootFile || (from !== to && (isCopied || !existsSync(old.root)));
  return hasMoved ? [old.root, now.root] : undefined;
}

/** A store of format 1 has only a hash of its movefile's path, so that path is looked for nearby. */
function traceClaim(store: string, claimant: Claimant): Claim | undefined {
  if (!claimant.recognises(store)) return undefined;
  const oldName = basename(store).replace(/-\w{12}$/, '');
  const movefile = listNearby(claimant, oldName).find((path) => nameStore(path) === basename(store));
  if (!movefile) claimant.warn(suggest(store, locateStore(dirname(store), claimant.movefile)));
  return movefile ? { movefile } : undefined;
}

/** Paths that a movefile may have had, or have, in the folders around this one. */
function listNearby({ movefile, root, names }: Claimant, ...folderNames: string[]): string[] {
  const here = dirname(realpathSync(movefile));
  const parents = [here];
  for (let above = here, level = 0; level < ANCESTORS_SEARCHED; level++) {
    above = dirname(above);
    parents.push(above, ...listFolders(above));
  }
  const below = parents.flatMap((parent) =>
    [basename(here), ...folderNames].map((name) => join(parent, name)),
  );
  return [...(root ? [root] : []), ...parents, ...below].flatMap((folder) =>
    names.map((name) => join(folder, name)),
  );
}

function describeClaim({ movefile, sites, root }: Claimant): Claim {
  const file = identify(movefile);
  return {
    movefile: realpathSync(movefile),
    file,
    sites: sites ?? file,
    root,
    rootFile: root && identify(root),
  };
}

function identify(path: string): string | undefined {
  const stats = existsSync(path) ? statSync(path) : undefined;
  return stats && `${stats.ino} ${stats.birthtimeMs}`;
}

function listFolders(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    return entries.slice(0, MOST_SEARCHED).map(({ name }) => join(folder, name));
  } catch {
    // A folder that cannot be read holds no project of this user's.
    return [];
  }
}

const nameStore = (path: string): string =>
  `${basename(dirname(path))
    .replace(/[^\w.-]+/g, '_')
    .slice(0, 40)}-${hash('sha256', path).slice(0, 12)}`;

const readClaim = (store: string): Claim | undefined => readSealed<Claim>(join(store, CLAIM))?.value;

const holdsAnything = (store: string): boolean =>
  ['runs', 'snapshots'].some(
    (shelf) => existsSync(join(store, shelf)) && readdirSync(join(store, shelf)).length > 0,
  );

const suggest = (store: string, own: string): string =>
  `${store} holds the history of a project with these sites. If that is this one, moved, put that folder in the place of ${own}.`;
