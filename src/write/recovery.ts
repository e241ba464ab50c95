import type { Moment } from '../database/catalog.js';
import { about } from '../database/connection.js';
import { raiseCounters, readCounters } from '../database/counters.js';
import { wasRefused } from '../database/sql-error.js';
import type { DatabaseSite } from '../site/site.js';
import type { Run } from '../snapshot/history.js';
import type { Project } from '../snapshot/project.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import { settleAll } from '../support/promises.js';
import type { Reporter } from '../ui/reporter.js';
import type { OpenDatabase } from './database.js';
import { catchUp } from './landing/catch-up.js';
import { askTwice, dropTables, findState, listOwnTables, LOAD_SETTINGS } from './landing/commit.js';
import { isSamePlace } from './place.js';

const OUTCOMES = {
  old: 'had not changed the database',
  new: 'had replaced the database',
  unknown: 'left no trace in the database, so its backup is kept',
};

/** Finishes after runs that died. The caller holds the database's lock. Says whether it found any work tables. */
export async function recoverDeadRuns(
  open: OpenDatabase,
  project: Project,
  reporter: Reporter,
): Promise<boolean> {
  const { site, catalog } = open;
  const { history } = project;
  for (const dead of history.list(site.name)) {
    const trail = dead.database?.trail;
    if (!dead.database || !trail || !isSamePlace(dead.database, open)) continue;
    const outcome =
      dead.database.outcome === 'unknown' ? await findState(site.database, trail) : dead.database.outcome;
    const run = { ...dead, database: { ...dead.database, outcome } };
    reporter.note(`Run ${run.id} did not finish. It ${OUTCOMES[outcome]}.`);
    if (outcome === 'new') for (const repair of trail.repairs) await runIfPossible(site, repair);
    await settleTrail(site, project, run, { prefix: trail.prefix, save: (settled) => history.save(settled) });
    history.save({ ...run, database: { ...run.database, trail: undefined } });
  }
  if (catalog.workTables.length > 0)
    await site.database.execute(dropTables(catalog.workTables, "drop a dead run's work tables"));
  return catalog.workTables.length > 0;
}

/** Brings a run's backup up to its commit and gives it, and only then drops the work tables that made that possible. */
export async function settleTrail(
  site: DatabaseSite,
  { history, store }: Project,
  run: Run,
  { prefix, time, save }: { prefix: string; time?: Moment; save: (run: Run) => void },
): Promise<Snapshot | undefined> {
  const connection = site.database;
  const { database } = run;
  if (database?.outcome === 'unknown' && time) throw new Error('The database could not be reached.');
  const trail = database?.outcome === 'new' ? database.trail : undefined;
  const [backup] = trail?.kept.length ? history.readSnapshots(run) : [];
  const swapped = (trail?.kept ?? []).flatMap(({ table, names, ranges }) =>
    ranges ? [] : names.map((name): [string, string] => [name, table]),
  );
  const workTables = listOwnTables(connection, prefix);
  const reading = { connection, packs: store.packs, fetches: () => true };
  // The session may have ended, by Ctrl-C for one, which is no reason to lose what visitors wrote.
  const [own, counters, complete] = await settleAll([
    workTables,
    swapped.length > 0 ? askTwice(() => readCounters(connection)) : undefined,
    backup && trail && askTwice(() => catchUp(reading, backup, { trail, workTables, time })),
  ]);
  if (complete) history.saveSnapshots(run, complete);
  if (database?.trail && database.outcome !== 'old')
    save({ ...run, database: { ...database, trail: undefined } });
  // Visitors may have taken numbers in the last moment before the swap.
  const raising = counters ? await raiseCounters(connection, counters, swapped) : [];
  const commands = [
    ...dropTables(own, 'drop the work tables'),
    ...(raising.length > 0
      ? about('raise the AUTO_INCREMENT counters', 'SET lock_wait_timeout = 2', ...raising)
      : []),
  ];
  if (commands.length > 0) await connection.execute(commands);
  return complete;
}

async function runIfPossible(site: DatabaseSite, sql: string): Promise<void> {
  try {
    await site.database.execute(about('repair a foreign key', LOAD_SETTINGS, sql));
  } catch (error) {
    // The dead run may have got that far itself.
    if (!wasRefused(error)) throw error;
  }
}
