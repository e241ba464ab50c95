import { findUntransactional, narrowCatalog, type Catalog } from '../../database/catalog.js';
import { skipsTriggers } from '../../database/client/options.js';
import { about } from '../../database/connection.js';
import { DUMP_SETTINGS, formatProgram, orderPrograms, toStatement } from '../../database/dump-parts.js';
import { requireKnownHash, SELECT_KNOWN_HASH } from '../../database/hash-check.js';
import { beginView, END_VIEW, readTriggers, type Structure } from '../../database/structure.js';
import { WorkNames } from '../../database/work-names.js';
import type { GlobalSettings } from '../../movefile/schema.js';
import type { DatabaseSite } from '../../site/site.js';
import { quoteName } from '../../sql/quote.js';
import { pace } from '../../support/pace.js';
import type { End } from '../../translation/ends.js';
import { planTranslation } from '../../translation/plan.js';
import { Translation } from '../../translation/translation.js';
import { createAdapter, createWording } from '../../write/dialects.js';
import { dropTables, listOwnTables } from '../../write/landing/commit.js';
import { Landing } from '../../write/landing/landing.js';
import { needsLock } from '../../write/reading.js';
import { keepsOwnTriggers, requireVisibleTriggers } from '../../write/triggers.js';

// Grants can come through roles and wildcards, so the one sure way to know is to do what a move does, without rows.

export interface Rehearsed {
  site: DatabaseSite;
  catalog: Catalog;
  end: End;
  structure: Structure;
}

/** `catalog` holds the tables that would move. */
export async function tryReading(site: DatabaseSite, catalog: Catalog, all: Catalog): Promise<Structure> {
  const { database } = site;
  const leaveOut = [...all.tables, ...all.workTables].map(({ name }) => name);
  for await (const chunk of database.dump({ needsLock: false, leaveOut })) void chunk;
  // One table shows the right to lock, and keeps visitors from waiting for all.
  const [table] = needsLock(site, catalog) ? findUntransactional(catalog) : [];
  if (table)
    await database.query(
      [`LOCK TABLES ${quoteName(table)} READ`, 'UNLOCK TABLES'],
      `lock ${table}, which has no transactions`,
    );
  const structure = await beginView(database, catalog, false);
  const [[, hash] = []] = await database.queryBytes([...END_VIEW, SELECT_KNOWN_HASH], 'try SHA2()');
  requireKnownHash(hash, site.name);
  return structure;
}

export async function tryWriting({ database }: DatabaseSite): Promise<void> {
  const names = new WorkNames();
  const tables = [names.next(), names.next()];
  const [first, second] = tables.map(quoteName);
  const drop = dropTables(
    tables.map((name) => ({ name, isView: false })),
    'drop a table',
  );
  try {
    await database.execute([
      ...about('create a table', `CREATE TABLE ${first} (id INT PRIMARY KEY)`),
      ...about('write rows', `INSERT INTO ${first} VALUES (1)`, `DELETE FROM ${first}`),
      ...about('rename a table', `RENAME TABLE ${first} TO ${second}`),
      ...drop,
    ]);
  } catch (error) {
    await database.execute(drop).catch(() => {});
    throw error;
  }
}

/** Stages the tables, keys, triggers and views of `source` on `destination`, empty, and drops them again. */
export async function tryLanding(
  source: Rehearsed,
  destination: Rehearsed,
  global: GlobalSettings,
  signal: AbortSignal,
): Promise<void> {
  const { site, catalog } = destination;
  const plan = planTranslation(source.end, destination.end, { adapts: false }, global);
  const keepsTriggers =
    catalog.triggers.length > 0 &&
    (await keepsOwnTriggers(site, source.site, narrowCatalog(source.catalog, plan.isMoved)));
  const landing = new Landing({
    connection: site.database,
    catalog,
    adapter: createAdapter(catalog, global),
    sourceDatabase: source.site.database.database,
    reword: createWording(source.catalog, catalog, global)?.prefer(destination.structure.definitions),
    keptTriggers: keepsTriggers ? await readTriggers(site.database, catalog) : undefined,
    keepsOld: false,
    signal,
  });
  const movesTriggers = !skipsTriggers(source.site.databaseSettings);
  const programs = orderPrograms(source.structure.programs).filter(({ table }) => movesTriggers || !table);
  const parts = [
    ...DUMP_SETTINGS,
    ...source.structure.definitions.map((text) => toStatement(text)),
    ...programs.flatMap(formatProgram),
  ];
  try {
    await landing.stage(new Translation(plan).applyTo(pace([parts], signal)));
  } finally {
    const made = await listOwnTables(site.database, landing.names.prefix);
    if (made.length > 0) await site.database.execute(dropTables(made, 'drop the work tables'));
  }
  if (catalog.tables.some(({ name }) => landing.stagedNames.includes(name)))
    await requireVisibleTriggers(site, catalog);
}
