import type { Project } from '../../snapshot/project.js';
import { countTableRows, listNames } from '../../snapshot/snapshot.js';
import { describeError } from '../../support/errors.js';
import type { Step } from '../../ui/reporter.js';
import type { Landing } from '../landing/landing.js';
import { listPatches } from '../landing/range-transaction.js';
import { describePlace } from '../place.js';
import { hasDatabaseWork, type RangesPlan, type TablesPlan } from '../plan.js';
import { watchParts } from '../reading.js';
import type { Write } from '../setting.js';

/** Makes the planned tables live: in one transaction where that can serve, and else by a swap. */
export async function commitTables(write: Write, landing: Landing, plan: TablesPlan): Promise<void> {
  const {
    journal,
    project,
    controls: { reporter },
  } = write;
  const { open, arrival, incoming } = plan;
  const written = listReplaced(landing, plan);
  const target = plan.kind === 'ranges' ? plan.comparison.target : arrival?.target;
  const scope =
    plan.kind === 'ranges'
      ? [...new Set([...listNames(plan.comparison.target), ...(incoming.removable ?? [])])]
      : written;
  const tables = target?.tables.length ?? scope.length;
  const delta = plan.kind === 'ranges' ? plan.comparison.delta : undefined;
  arrival?.remember?.();
  const totals = {
    tables,
    rows: target?.tables.reduce((sum, table) => sum + countTableRows(table), 0) ?? arrival?.rows ?? 0,
    replacements: arrival?.replacements,
    droppedTables: delta?.drops.length,
    changedTables: delta?.tables.length ?? tables,
  };
  journal.note({ totals });
  journal.noteRun({
    database: { ...describePlace(open.site, open.catalog), scope, written, outcome: 'old' },
  });

  if (hasDatabaseWork({ database: plan })) {
    const { run } = journal.facts;
    if (run.hasBackup && plan.comparison) project.history.saveSnapshots(run, plan.comparison.current);
    if (run.hasBackup && target) project.history.saveLanded(run, target);
    for (const { name } of open.catalog.tables.filter(
      ({ name, isBroken }) => isBroken && written.includes(name),
    ))
      reporter.warn(`The view ${name} on ${open.site.name} is broken, so it is replaced with no backup.`);
    const step = reporter.step(`Writing the database on ${open.site.name}`);
    await (plan.kind === 'ranges' ? commitRanges(landing, plan, project, step) : landing.swap());
    step.done();
    for (const [wanted, used] of landing.substitutions)
      reporter.note(`${open.site.name} has no ${wanted}, so its tables use ${used}.`);
  }
  if (delta)
    await landing.setCounters(delta.counters).catch((error: unknown) => reporter.warn(describeError(error)));
}

/** The tables and views that the plan writes. */
export function listReplaced(landing: Landing, plan: TablesPlan): string[] {
  if (plan.kind === 'stream') return landing.stagedNames;
  const { tables, programs, drops } = plan.comparison.delta;
  const views = programs.filter(({ type }) => type === 'VIEW');
  return [...new Set([...[...tables, ...views].map(({ name }) => name), ...drops])];
}

async function commitRanges(
  landing: Landing,
  { open, comparison: { delta, current }, arrival: { spared } }: RangesPlan,
  { store: { packs } }: Project,
  step: Step,
): Promise<void> {
  const patches = listPatches(delta, open.catalog, packs);
  if (patches) return landing.patch(patches, { packs, time: current.time, catalog: open.catalog, spared });
  await landing.stageDelta(delta, packs, (parts) => watchParts(parts, step));
  await landing.swap(delta.drops, spared);
}
