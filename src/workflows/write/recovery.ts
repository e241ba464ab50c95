import type { Catalog, Moment } from '../../database/catalog.js';
import { about } from '../../database/connection.js';
import {
  askTwice,
  dropTables,
  findOutcome,
  listOwnTables,
  LOAD_SETTINGS,
} from '../../database/landing/commit.js';
import { wasRefused } from '../../database/sql-error.js';
import type { Site } from '../../site/site.js';
import { catchUp } from '../../snapshot/catch-up.js';
import type { Run } from '../../snapshot/history.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { settleAll } from '../../support/promises.js';
import type { Reporter } from '../../ui/reporter.js';
import type { Project } from '../project.js';

const OUTCOMES = {
  old: 'had not changed the database',
  new: 'had replaced the database',
  unknown: 'left no trace in the database, so its backup is kept',
};

/** Finishes after runs that died. The caller holds the database's lock. Says whether it found any work tables. */
export async function recoverDeadRuns(
  site: Site,
  catalog: Catalog,
  project: Project,
  reporter: Reporter,
): Promise<boolean> {
  for (const run of project.history.list(site.name)) {
    const { database } = run;
    if (!database?.trail || database.place !== site.databasePlace) continue;
    const { trail } = database;
    if (database.outcome === 'unknown') database.outcome = await findOutcome(site.database, trail);
    reporter.note(`Run ${run.id} did not finish. It ${OUTCOMES[database.outcome]}.`);
    if (database.outcome === 'new') for (const repair of trail.repairs) await runIfPossible(site, repair);
    await settleTrail(site, project, run, { prefix: trail.prefix });
    run.database = { ...database, trail: undefined };
    project.history.save(run);
  }
  if (catalog.workTables.length > 0)
    await site.database.execute(dropTables(catalog.workTables, "drop a dead run's work tables"));
  return catalog.workTables.length > 0;
}

/** Brings a run's backup up to its commit, and only then drops the work tables that made that possible. */
export async function settleTrail(
  site: Site,
  { history, store }: Project,
  run: Run,
  { prefix, time }: { prefix: string; time?: Moment },
): Promise<void> {
  const connection = site.database;
  const { trail, outcome } = run.database ?? {};
  if (outcome === 'unknown' && time) throw new Error('The database could not be reached.');
  const [backup, ...others] = outcome === 'new' && trail?.kept.length ? history.readSnapshots(run) : [];
  const workTables = listOwnTables(connection, prefix);
  const attempt = (): Promise<Snapshot> =>
    catchUp({ connection, packs: store.packs, fetches: true }, backup!, { trail: trail!, workTables, time });
  // The session may have ended, by Ctrl-C for one, which is no reason to lose what visitors wrote.
  const [own, complete] = await settleAll([workTables, backup && askTwice(attempt)]);
  if (complete) history.saveSnapshots(run, complete, ...others);
  if (trail && outcome !== 'old')
    history.save(Object.assign(run, { database: { ...run.database!, trail: undefined } }));
  if (own.length > 0) await connection.execute(dropTables(own, 'drop the work tables'));
}

async function runIfPossible(site: Site, sql: string): Promise<void> {
  try {
    await site.database.execute(about('repair a foreign key', LOAD_SETTINGS, sql));
  } catch (error) {
    // The dead run may have got that far itself.
    if (!wasRefused(error)) throw error;
  }
}
