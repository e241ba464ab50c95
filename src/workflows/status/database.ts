import { listGeneratedKeys, narrowCatalog, readCatalog, type Catalog } from '../../database/catalog.js';
import { readBranch, type Branch } from '../../merge/branch.js';
import { listChanges, type Changes } from '../../merge/changes.js';
import { createNoiseFilter, type NoiseFilter } from '../../merge/noise.js';
import { nameChanges, type Subject } from '../../merge/subjects.js';
import type { DatabaseSite } from '../../site/site.js';
import { narrowSnapshot, type Snapshot } from '../../snapshot/snapshot.js';
import { settleAll } from '../../support/promises.js';
import { describeEnd, requireVhost, type End } from '../../translation/ends.js';
import { planTranslation, preserveOptions } from '../../translation/plan.js';
import { describeTranslation, translateSnapshot } from '../../translation/snapshot.js';
import { Translation } from '../../translation/translation.js';
import { renameTable } from '../../wordpress/table-names.js';
import { snapshotSite } from '../../write/reading.js';
import { findSafeCopy, findView, openLenses } from '../../write/safe-copy.js';
import type { Comparing } from './open.js';
import { findUnseen, type Unseen } from './unseen.js';

/** Two databases, and what they were when they last met, all in the local site's terms. */
export interface Databases {
  prefix: string;
  noise: NoiseFilter;
  local: Snapshot;
  remote: Snapshot;
  branch?: Branch;
  unseen: Unseen;
  /** A push would be refused, since only the local site is a safe copy. */
  isUnpushable: boolean;
  /** Undefined if they have never met. It has only the tables that they met in. */
  readMeeting: () => Promise<[local: Snapshot, remote: Snapshot] | undefined>;
}

/** What differs, and who has changed it. A thing with neither side's change is one of which that is not known. */
export type DatabaseDifference = Record<'now', Subject> & Partial<Record<'local' | 'remote', Subject>>;

/** It reads and translates as a preview of a pull does. */
export async function readDatabases({ request, project, controls, ...sites }: Comparing): Promise<Databases> {
  const { store, memory, meetings, movefile } = project;
  const open = async (
    name: 'local' | 'remote',
  ): Promise<{ site: DatabaseSite; catalog: Catalog; end: End }> => {
    const site = await sites[name].connect();
    const catalog = await readCatalog(site.database);
    return { site, catalog, end: await describeEnd(site, catalog) };
  };
  const [here, there] = await settleAll([open('local'), open('remote')]);
  requireVhost(there.end, ...(here.catalog.tables.length > 0 ? [here.end] : []));
  const { name } = there.site;
  const planned = planTranslation(there.end, here.end, { ...request, adapts: true }, project.global);
  const plan = await preserveOptions(planned, there.end, here.end, here.site, here.catalog);
  const catalog = narrowCatalog(there.catalog, plan.isMoved);
  await memory.layouts.settle(there.site.database, catalog);
  for (const table of catalog.tables) memory.layouts.share(table.name, renameTable(plan, table.name));
  const keyed = listGeneratedKeys(catalog).map((table) => renameTable(plan, table));
  const branch = [readBranch(store)].find((one) => one?.environment === name);
  // Each is read as it would arrive at the other.
  const look = async (
    side: typeof here,
    other: typeof here,
    isOwn: (table: string) => boolean,
    hidesKey?: (table: string) => boolean,
  ): Promise<Snapshot> => {
    const settings = other === here ? findView(here.site, here.end) : other.site.environment.safe_copy;
    const lenses = settings && (await openLenses(side, settings, isOwn, { project, branch }));
    return snapshotSite(side.site, narrowCatalog(side.catalog, isOwn), project, { hidesKey, lenses });
  };
  const [local, stored] = await settleAll([
    look(here, there, plan.isCovered, (table) => !keyed.includes(table)),
    look(there, here, plan.isMoved),
  ]);
  // The next run need not fetch those rows again.
  memory.rememberSite(here.site.name, local, plan.isCovered);
  memory.rememberSite(name, stored, plan.isMoved);
  const translation = new Translation(plan);
  const earlier = memory.recallComparison(name) ?? memory.recallTranslation(name, here.site.name);
  const remote = await translateSnapshot(store.packs, stored, translation, earlier, controls.signal);
  const translated = describeTranslation(stored, remote, translation);
  memory.rememberComparison(name, translated);

  const readMeeting: Databases['readMeeting'] = async () => {
    const [ours, theirs] = branch?.snapshots ?? meetings.recall(name)?.snapshots ?? [];
    if (!ours?.tables.length || ![ours, theirs ?? ours].every((one) => store.hasRowsOf(one)))
      return undefined;
    const base = narrowSnapshot(ours, plan.isCovered);
    // A rewriting does not always lead back, so each side is held against what it was itself.
    return [
      base,
      theirs
        ? await translateSnapshot(
            store.packs,
            narrowSnapshot(theirs, plan.isMoved),
            new Translation(plan),
            translated,
            controls.signal,
          )
        : base,
    ];
  };
  const ignores = movefile.readMergeIgnores(name);
  const ours = {
    snapshot: local,
    prefix: here.end.prefix,
    preserved: here.site.environment.preserve_options,
  };
  const theirs = {
    snapshot: remote,
    prefix: there.end.prefix,
    preserved: there.site.environment.preserve_options,
  };
  const options = [...ignores.options, ...ours.preserved, ...theirs.preserved];
  const noise = createNoiseFilter({ ...ignores, options }, [ours.prefix, theirs.prefix]);
  return {
    prefix: plan.prefixes?.[1] ?? here.end.prefix ?? 'wp_',
    noise,
    local,
    remote,
    branch,
    unseen: findUnseen(ours, theirs, ignores, noise),
    isUnpushable: findSafeCopy(here.site, here.end) !== undefined && !there.site.environment.safe_copy,
    readMeeting,
  };
}

export async function compareDatabases(
  { project }: Comparing,
  databases: Databases,
): Promise<DatabaseDifference[]> {
  const { noise, local, remote, branch } = databases;
  const compare = (before: Snapshot, after: Snapshot): Changes =>
    listChanges(project.store.packs, before, after, noise);
  const now = nameChanges(compare(remote, local), noise);
  const met = now.size > 0 ? await databases.readMeeting() : undefined;
  if (!met) return [...now.values()].map((one) => ({ now: one }));
  const known = new Set(met[0].tables.map(({ name }) => name));
  // A table that both have, and in which they have never met, was made by neither.
  const isUnmet = (table: string): boolean =>
    !known.has(table) && [local, remote].every(({ tables }) => tables.some(({ name }) => name === table));
  const [ours, theirs] = [local, remote].map((side, index) =>
    nameChanges(
      compare(
        met[index] ?? side,
        narrowSnapshot(side, (table) => !isUnmet(table)),
      ),
      noise,
    ),
  );
  return [...now].flatMap(([key, subject]): DatabaseDifference[] => {
    if (isUnmet(subject.table)) return [{ now: subject }];
    // What both sites made under one name has another id there.
    const isAliased = branch?.aliases?.[subject.table]?.[subject.number ?? ''] !== undefined;
    const difference = {
      now: subject,
      local: narrow(ours?.get(key), subject),
      remote: isAliased ? undefined : narrow(theirs?.get(key), subject),
    };
    return difference.local || difference.remote ? [difference] : [];
  });
}

/** Of a table, only the rows count that still differ. */
function narrow(change: Subject | undefined, { rows }: Subject): Subject | undefined {
  if (!change?.rows || !rows) return change;
  const left = new Set([...change.rows].filter((row) => rows.has(row)));
  return left.size > 0 ? { ...change, rows: left } : undefined;
}
