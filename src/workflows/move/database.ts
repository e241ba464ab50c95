import { listGeneratedKeys, narrowCatalog, readCatalog, type Catalog } from '../../database/catalog.js';
import { isSameDatabase } from '../../database/lock.js';
import { readBranch } from '../../merge/branch.js';
import { quoteName } from '../../sql/quote.js';
import { Failure } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import { describeEnd, requireVhost, type End } from '../../translation/ends.js';
import { planTranslation, preserveOptions, type PlannedTranslation } from '../../translation/plan.js';
import { renameTable } from '../../wordpress/table-names.js';
import type { Replacement } from '../../write/branch/ending.js';
import type { OpenDatabase } from '../../write/database.js';
import type { Incoming } from '../../write/plan.js';
import { warnOfUnreadable } from '../../write/reading.js';
import { findSafeCopy, openLenses, refuseSafeSource, tellOfSafeCopy } from '../../write/safe-copy.js';
import { keepsOwnTriggers } from '../../write/triggers.js';
import type { Move } from './request.js';
import { offerSource } from './source-read.js';

const FORCE_HINT = 'Check the database blocks in the movefile. If this is what you want, add --force.';

export type SourceDatabase = Pick<OpenDatabase, 'site' | 'catalog'>;

interface Offer {
  incoming: Incoming;
  ends: [source: End, destination: End];
  replacement: Replacement;
}

export async function checkSource({ source, destination }: Move): Promise<SourceDatabase> {
  const site = await source.connect();
  // The configs are not needed yet, but reading them now takes no more time.
  const [catalog] = await settleAll([
    readCatalog(site.database),
    source.readConfig(),
    destination.readConfig(),
  ]);
  return { site, catalog };
}

/** Decides how a move's database is translated, and refuses what looks like a mistake. Undefined if it has no table to move. */
export async function offerDatabase(
  move: Move,
  source: SourceDatabase,
  destination: OpenDatabase,
  isRefresh = false,
): Promise<Offer | undefined> {
  const { request, project, controls } = move;
  const [isSame, , { plan, ends }] = await settleAll([
    isSameDatabase(source.site.database, destination.site.database),
    request.force || refuseEmpty(source, destination),
    planBetween(move, source, destination),
  ]);
  const catalog = narrowCatalog(source.catalog, plan.isMoved);
  if (catalog.tables.length === 0)
    return void controls.reporter.warn(`Skipping db: ${source.site.name} has no table to move.`);
  if (isSame && !request.force) refuseRewritingSource(move, plan, catalog);
  const { reporter } = controls;
  if (request.action === 'push' && !request.force)
    refuseSafeSource(source.site.name, findSafeCopy(source.site, ends[0]), destination.site);
  warnOfUnreadable(source.site, catalog, reporter);
  const safeCopy = destination.site.environment.safe_copy;
  tellOfSafeCopy(destination.site, plan.marking, reporter);
  const isWhole = !request.tables?.length && !request.excludeTables?.length;
  const staysOpen = safeCopy && destination.site.isLocal && (isRefresh || !isWhole);
  const branch = staysOpen ? readBranch(project.store) : undefined;
  const lenses =
    safeCopy &&
    (await openLenses({ ...source, end: ends[0] }, safeCopy, plan.isMoved, { project, reporter, branch }));
  const incoming = {
    ...(await offerSource(
      { source: source.site, destination: destination.site.name, catalog, plan, lenses, project, controls },
      request.full,
    )),
    isOwnTable: plan.isCovered,
    generatedKeys: listGeneratedKeys(catalog).map((name) => renameTable(plan, name)),
    keepsTriggers:
      destination.catalog.triggers.length > 0 &&
      (await keepsOwnTriggers(destination.site, source.site, catalog)),
    origin: catalog,
    marking: plan.marking,
  };
  const replacement = destination.site.isLocal
    ? { local: destination, prefix: ends[1].prefix, isReplaced: plan.isCovered }
    : source.site.isLocal && !incoming.mustStream
      ? { local: source, isReplaced: (table: string) => isWhole || plan.isMoved(table) }
      : { isReplaced: () => isWhole };
  return { incoming, ends, replacement };
}

async function planBetween(
  { request, project, controls }: Move,
  source: SourceDatabase,
  destination: OpenDatabase,
): Promise<{ plan: PlannedTranslation; ends: Offer['ends'] }> {
  const ends = await settleAll([
    describeEnd(source.site, source.catalog),
    describeEnd(destination.site, destination.catalog),
  ]);
  if (request.adapts) requireVhost(...ends);
  const plan = planTranslation(...ends, request, project.global, controls.reporter);
  return { ends, plan: await preserveOptions(plan, ...ends, destination.site, destination.catalog) };
}

async function refuseEmpty(source: SourceDatabase, destination: OpenDatabase): Promise<void> {
  if (source.catalog.tables.length === 0 || (!(await hasRows(source)) && (await hasRows(destination))))
    throw new Failure(`The database of ${source.site.name} is empty.`, { hint: FORCE_HINT });
}

/** Two sites may share a database if their prefixes differ. */
function refuseRewritingSource(
  { source, destination }: Move,
  { prefixes = ['', ''] }: PlannedTranslation,
  { tables }: Catalog,
): void {
  if (prefixes[0] !== prefixes[1] && tables.every(({ name }) => name.startsWith(prefixes[0]))) return;
  throw new Failure(
    `${source.name} and ${destination.name} are the same database, so the move would rewrite its source.`,
    { hint: FORCE_HINT },
  );
}

async function hasRows({ site, catalog }: SourceDatabase): Promise<boolean> {
  const selects = catalog.tables
    .filter(({ isView }) => !isView)
    .map(({ name }) => `SELECT 1 FROM ${quoteName(name)} LIMIT 1`);
  return (await site.database.query(selects, 'look for rows')).length > 0;
}
