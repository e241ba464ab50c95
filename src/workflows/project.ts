import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { LOCAL, type Environment, type Movefile } from '../movefile/movefile.js';
import type { GlobalSettings } from '../movefile/schema.js';
import { History } from '../snapshot/history.js';
import { Meetings } from '../snapshot/meetings.js';
import { Memory } from '../snapshot/memory.js';
import type { Project } from '../snapshot/project.js';
import { adoptStore, claimStore, listOtherRoots, locateStore } from '../snapshot/store/locate.js';
import { Store } from '../snapshot/store/store.js';
import { UsageError } from '../support/errors.js';
import { findInside, resolveLinks, resolveLocalPath } from '../support/paths.js';
import type { Controls } from '../ui/reporter.js';
import { describeClaimant } from './claimant.js';
import { withSites, type SitesOf } from './sites.js';

/** Opens the project's store and some of its sites for the length of `work`. */
export async function withProject<const Wanted extends readonly Environment[], T>(
  movefile: Movefile,
  environments: Wanted,
  controls: Controls,
  work: (project: Project, sites: SitesOf<Wanted>) => Promise<T> | T,
): Promise<T> {
  const global = movefile.readGlobal();
  const [folder, claimant] = [
    findStoreFolder(movefile, global),
    describeClaimant(movefile, controls.reporter),
  ];
  adoptStore(folder, claimant);
  const store = await Store.open(folder);
  try {
    const project = {
      movefile,
      global,
      store,
      history: new History(store),
      memory: new Memory(store),
      meetings: new Meetings(store),
    };
    claimStore(folder, claimant, (from, to) => project.history.relocate(from, to));
    const completed = environments.map((one) =>
      followsFolder(one) ? { ...one, otherRoots: listOtherRoots(folder) } : one,
    );
    return await withSites(
      movefile,
      completed as readonly Environment[] as Wanted,
      controls,
      async (sites) => work(project, sites),
      store,
    );
  } finally {
    store.close();
  }
}

/** Whether its path changes when the project's folder does, while its database keeps the old one. */
const followsFolder = ({
  name,
  needs,
  wordpress_path: path,
  wordpress_absolute_path: absolute,
}: Environment): boolean => name === LOCAL && needs.address === true && !absolute && !/^[/~]/.test(path);

export function findStoreFolder(movefile: Movefile, { state_dir: chosen }: GlobalSettings): string {
  const { XDG_STATE_HOME: home = '' } = process.env;
  const base = chosen
    ? resolveLocalPath(movefile.folder, chosen)
    : join(isAbsolute(home) ? home : join(homedir(), '.local/state'), 'wordmove');
  const folder = locateStore(base, movefile.path);
  const webRoot = movefile.findLocalRoot();
  if (webRoot && webRoot !== '/' && findInside(resolveLinks(webRoot), resolveLinks(folder))) {
    throw new UsageError(
      `The snapshot store would be in ${base}, inside the site's folder, where a web server may serve it.`,
      {
        hint: 'Point global.state_dir in the movefile at a folder outside the site.',
      },
    );
  }
  return folder;
}
