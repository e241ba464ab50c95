import { learnEquivalents } from '../snapshot/diff.js';
import type { Run } from '../snapshot/history.js';
import type { Project } from '../snapshot/project.js';
import { overlaySnapshot } from '../snapshot/snapshot.js';
import { describeError } from '../support/errors.js';
import { settleAll } from '../support/promises.js';
import { createAdapter } from './dialects.js';
import { askTwice } from './landing/commit.js';
import type { Landing } from './landing/landing.js';
import { findLateLosses, type LateLosses } from './late.js';
import { hasDatabaseWork, type RowsPlan, type TablesPlan } from './plan.js';
import { settleTrail } from './recovery.js';
import type { Write } from './setting.js';

/**
 * Completes the backup and drops the work tables. Never throws: what it cannot do, the next run does.
 * Gives all that was lost, if visitors added to that in the last moment.
 */
export async function settle<Found>(
  write: Write,
  landing: Landing,
  plan: TablesPlan | RowsPlan<Found>,
): Promise<LateLosses | undefined> {
  const { journal, project, controls } = write;
  const { site } = plan.open;
  try {
    const settling = {
      prefix: landing.names.prefix,
      time: plan.comparison?.current.time,
      save: (run: Run) => journal.save({ database: run.database }),
    };
    const [backup] = await settleAll([
      hasDatabaseWork({ database: plan })
        ? settleTrail(site, project, journal.facts.run, settling)
        : undefined,
      remember(landing, plan, project),
    ]);
    return backup && plan.kind !== 'rows' ? await findLateLosses(backup, plan, write) : undefined;
  } catch (error) {
    controls.reporter.warn(
      `Work tables named _wordmove_* may be left on ${site.name}; the next run clears them. ${describeError(error)}`,
    );
    return undefined;
  }
}

/** Notes what the database now holds, which saves the next run work. */
async function remember<Found>(
  landing: Landing,
  plan: TablesPlan | RowsPlan<Found>,
  { memory, global }: Project,
): Promise<void> {
  const { site, catalog } = plan.open;
  const current = plan.comparison?.current;
  const { isOwnTable } = plan.kind === 'rows' ? plan.coverage : plan.incoming;
  const target = plan.kind === 'rows' ? undefined : plan.arrival?.target;
  if (landing.state !== 'new' || !target)
    return current && memory.rememberSite(site.name, current, isOwnTable);
  const created = target.tables.filter(({ name }) => landing.stagedNames.includes(name));
  const known = memory.recallSite(site.name)?.equivalents ?? [];
  const adapter = createAdapter(catalog, global);
  const equivalents = await askTwice(() => learnEquivalents(site.database, created, adapter, known));
  memory.rememberSite(site.name, overlaySnapshot(current, target), isOwnTable, equivalents);
}
