import { narrowCatalog, selectWrittenSince } from '../database/catalog.js';
import { DUPLICATE_KEY, wasRefused } from '../database/sql-error.js';
import { readDefinitions, readTriggers } from '../database/structure.js';
import type { Run } from '../snapshot/history.js';
import { Failure } from '../support/errors.js';
import { settleAll } from '../support/promises.js';
import { createAdapter, createWording } from './dialects.js';
import { Landing } from './landing/landing.js';
import { ROWS_UNCHANGED } from './landing/row-transaction.js';
import type { Draft } from './plan.js';
import { commitRows, planRows } from './rows.js';
import { isStrict, mayAsk, type Write } from './setting.js';
import { commitTables, listReplaced } from './tables/commit.js';
import { planTablesAgain } from './tables/plan.js';
import { requireVisibleTriggers } from './triggers.js';

/** The database's part of a plan. */
type Part<Found> = Draft<Found>['database'];

const STALE_MILLISECONDS = 1500;

export async function prepareLanding<Found>(
  { journal, project, controls }: Write,
  plan: NonNullable<Part<Found>>,
): Promise<Landing> {
  const { site, catalog, assertLocked } = plan.open;
  const incoming = plan.kind === 'rows' ? undefined : plan.incoming;
  const wording = incoming?.origin && createWording(incoming.origin, catalog, project.global);
  const [own = [], keptTriggers] = await settleAll([
    wording &&
      (plan.comparison?.current.tables.map(({ definition }) => definition) ??
        readDefinitions(site.database, narrowCatalog(catalog, incoming.isOwnTable))),
    incoming?.keepsTriggers ? readTriggers(site.database, catalog) : undefined,
  ]);
  const amend = (changes: Partial<Run['database']>): Partial<Run> => {
    const { database } = journal.facts.run;
    return { database: database && { ...database, ...changes } };
  };
  return new Landing({
    connection: site.database,
    catalog,
    adapter: createAdapter(catalog, project.global),
    sourceDatabase: incoming?.sourceDatabase,
    reword: wording?.prefer(own),
    keptTriggers,
    // Nobody else writes a laptop's database, so there the backup needs no catching up.
    keepsOld: journal.facts.run.hasBackup && !site.isLocal,
    keepsCounters: !site.isLocal,
    signal: controls.signal,
    onCommit(trail) {
      assertLocked();
      journal.save(amend({ outcome: 'unknown', trail }));
    },
    onEnd: (outcome) => journal.noteRun(amend({ outcome })),
  });
}

/** Finds what would stop the commit, while nothing has changed yet. */
export async function checkWritable<Found>(landing: Landing, plan: Part<Found>): Promise<void> {
  if (!plan || plan.kind === 'rows') return;
  const { site, catalog } = plan.open;
  const written = listReplaced(landing, plan);
  if (catalog.tables.some(({ name, isView }) => !isView && written.includes(name)))
    await requireVisibleTriggers(site, catalog);
}

/** Visitors may have written while the user read the plan, or while files travelled. */
export async function isStale<Found>(write: Write, plan: Part<Found>, hasWaited: boolean): Promise<boolean> {
  if (!plan?.comparison) return false;
  // Single rows are checked as they are written, but not what has come to refer to them.
  if (plan.kind === 'rows') return hasWaited;
  // A stream replaces all, however late it came, so only someone who could stop it needs to know beforehand.
  if (plan.kind === 'stream' && (plan.open.site.isLocal || !(mayAsk(write) || isStrict(write)))) return false;
  if (hasWaited) return true;
  const { madeAt, current } = plan.comparison;
  const isFresh = performance.now() - madeAt <= STALE_MILLISECONDS;
  if (plan.kind === 'ranges' && isFresh && !isStrict(write)) return false;
  return (
    (await plan.open.site.database.query([selectWrittenSince(current.time)], 'look for new writes')).length >
    0
  );
}

export async function planAgain<Found>(write: Write, plan: Part<Found>): Promise<Part<Found>> {
  if (plan?.kind === 'rows') return planRows(write, plan.open, plan.coverage, plan.planner);
  return plan && planTablesAgain(write, plan);
}

/** Gives false, with nothing written, if visitors' rows have got in the way and the plan should be worked out again. */
export async function commit<Found>(
  write: Write,
  landing: Landing,
  plan: Part<Found>,
  mayRetry: boolean,
): Promise<boolean> {
  if (!plan) return true;
  const { site } = plan.open;
  try {
    await (plan.kind === 'rows' ? commitRows(write, landing, plan) : commitTables(write, landing, plan));
    return true;
  } catch (error) {
    if (!wasRefused(error) || error.code !== DUPLICATE_KEY) throw error;
    // A row that a visitor has just added, outside the replaced ranges, can clash with one of ours.
    if (plan.kind === 'ranges' && landing.stagedNames.length === 0 && mayRetry) return false;
    if (error.purpose !== ROWS_UNCHANGED) throw error;
    if (!mayRetry)
      throw new Failure('The rows to be written keep changing.', {
        site: site.name,
        hint: 'Run again at a quieter moment.',
      });
    write.controls.reporter.note(
      `Some of the rows changed on ${site.name} meanwhile, so they are compared again.`,
    );
    return false;
  }
}
