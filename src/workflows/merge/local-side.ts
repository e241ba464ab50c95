import { listGeneratedKeys, readCatalog } from '../../database/catalog.js';
import { readCopiedKeys } from '../../database/facts.js';
import type { Branch } from '../../merge/branch.js';
import type { NoiseFilter } from '../../merge/noise.js';
import type { DatabaseSite } from '../../site/site.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import type { Bytes } from '../../support/bytes.js';
import { settleAll } from '../../support/promises.js';
import { createCrossing } from '../../translation/crossing.js';
import { describeEnd, requireVhost } from '../../translation/ends.js';
import { planTranslation, type TranslationChoices } from '../../translation/plan.js';
import { renameTable } from '../../wordpress/table-names.js';
import { mendBase, readLocal, readNoise } from '../../write/branch/local-work.js';
import type { Coverage } from '../../write/database.js';
import { findSafeCopy, findView, openLenses } from '../../write/safe-copy.js';
import type { DatabaseWrite } from '../../write/setting.js';
import { alterBase, findMismatch, refuseStructures, type TableSides } from './structures.js';

/** It stays as it is however often the remote has to be compared again. */
export interface LocalSide {
  site: DatabaseSite;
  prefix: string;
  /** As the users' keys of each site have them. */
  keyPrefixes: [local: string, remote: string];
  /** The names of the user keys that take the remote's prefix. */
  userOptions: ReadonlySet<Bytes>;
  base: Snapshot;
  snapshot: Snapshot;
  crossing: ReturnType<typeof createCrossing>;
  noise: NoiseFilter;
  isMasked: boolean;
  /** Whether a table is among those asked for, noise or not. */
  isAsked: (table: string) => boolean;
}

/** `coverage` is what is to be read of the remote. */
export async function openLocalSide(
  { project, database: remote, controls }: DatabaseWrite,
  site: DatabaseSite,
  branch: Branch,
  choices: Omit<TranslationChoices, 'adapts'>,
): Promise<{ coverage: Coverage; read: () => Promise<LocalSide> }> {
  const catalog = await readCatalog(site.database);
  const [here, there] = await settleAll([
    describeEnd(site, catalog),
    describeEnd(remote.site, remote.catalog),
  ]);
  requireVhost(here, there);
  const up = planTranslation(here, there, { ...choices, adapts: true }, project.global);
  const down = planTranslation(there, here, { adapts: true }, project.global);
  const whole = planTranslation(here, there, { adapts: false }, project.global);
  const safeCopy = findView(site, here);
  const read = async (): Promise<LocalSide> => {
    const snapshot = await readLocal(site, catalog, whole.isMoved, project, branch);
    const userOptions = await readCopiedKeys(site.database, catalog, up);
    return {
      site,
      userOptions,
      prefix: here.prefix ?? 'wp_',
      keyPrefixes: up.keyPrefixes ?? ['', ''],
      snapshot,
      base: mendBase(branch, snapshot, project, controls.reporter),
      crossing: createCrossing({ ...up, userOptions }, down, branch.blocks),
      noise: readNoise(project, branch, [site, remote.site], [here.prefix, there.prefix]),
      isMasked: findSafeCopy(site, here)?.anonymize === true,
      isAsked: up.isMoved,
    };
  };
  const generatedKeys = listGeneratedKeys(catalog).map((name) => renameTable(whole, name));
  const open =
    safeCopy && (() => openLenses({ ...remote, end: there }, safeCopy, whole.isCovered, { project, branch }));
  return { read, coverage: { isOwnTable: whole.isCovered, generatedKeys, openLenses: open } };
}

/** The local tables whose rows can be compared with the other sides'. A chosen one that cannot is refused. */
export function listComparable(
  { project, destination, controls: { reporter } }: DatabaseWrite,
  side: LocalSide,
  remote: Snapshot,
  isChosen: (name: string) => boolean,
): TableSides[] {
  const [bases, locals, remotes] = [indexTables(side.base), indexTables(side.snapshot), indexTables(remote)];
  const all = side.snapshot.tables.map((local) => {
    const sides = {
      base: bases.get(local.name),
      local,
      remote: remotes.get(side.crossing.renameTable(local.name)),
    };
    return { ...sides, name: local.name, mismatch: findMismatch(sides) };
  });
  refuseStructures(
    new Map(all.flatMap(({ name, mismatch }) => (mismatch && isChosen(name) ? [[name, mismatch]] : []))),
    destination.name,
  );
  for (const { name } of all.filter(({ mismatch }) => mismatch === 'ours'))
    reporter.warn(
      `Only the local site has changed the structure of ${name}. If its plugin's version is merged, it will never make that change on ${destination.name}.`,
    );
  for (const name of [...bases.keys()].filter((one) => isChosen(one) && !locals.has(one)))
    reporter.warn(`${name} was dropped locally. A merge drops no table.`);
  return all
    .filter((table) => !table.mismatch && (table.remote || !table.base))
    .map((table) => ({
      ...table,
      base: alterBase(project.store.packs, table),
    }));
}
