import type { Site } from '../../site/site.js';
import { readUndone, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import type { Reporter } from '../../ui/reporter.js';
import { hasDatabaseWork, type Draft } from '../plan.js';
import type { Write } from '../setting.js';
import { fromRecord, parsePaths, RUN_ID, toRecord } from './record.js';

const [RECORD, PATHS] = ['record', 'paths'];

/** Before the first file changes, so that any machine can undo even a killed run. */
export async function shareStart<Found>(
  { destination, journal, project }: Write,
  plan: Draft<Found>,
): Promise<void> {
  const { run } = journal.facts;
  const paths = project.history.readPaths(run);
  if (!paths) return;
  const database = !hasDatabaseWork(plan) ? undefined : plan.database?.kind === 'rows' ? 'rows' : 'tables';
  const notes = [
    { run: run.id, name: PATHS, value: paths },
    { run: run.id, name: RECORD, value: { ...toRecord(run), database } },
  ];
  await destination.files.backups.notes?.write(notes, RECORD);
}

/** Gives the runs on the server that are no longer to be kept. A CI runner is not there to clear its own. */
export async function shareEnd({ destination, journal, project, marks }: Write): Promise<string[]> {
  const { run } = journal.facts;
  const notes = [{ run: run.id, name: RECORD, value: toRecord(run) }, ...marks.listUnsent()];
  const ids = (await destination.files.backups.notes?.write(notes, RECORD)) ?? [];
  const others = ids.filter((id) => RUN_ID.test(id) && id !== run.id).reverse();
  return run.status === 'done'
    ? others.slice(project.global.keep - 1).filter((id) => id !== findHalved(run))
    : [];
}

/** For a run that has changed nothing, but has found the site to be as its source. */
export async function shareMarks({ destination, marks }: Write): Promise<void> {
  const notes = marks.listUnsent();
  if (notes.length > 0) await destination.files.backups.notes?.write(notes, RECORD);
}

/** A run of which one half has been undone stays for the other. */
export const findHalved = (run: Run): string | undefined =>
  run.spared?.keepsFiles || run.spared?.keepsDatabase ? readUndone(run) : undefined;

const toRuns = (records: readonly unknown[], site: Site): Run[] =>
  records.flatMap((record) => fromRecord(record, site) ?? []);

export const readSharedRuns = async (site: Site): Promise<Run[]> =>
  toRuns((await site.files.backups.notes?.readAll(RECORD)) ?? [], site);

/** Brings the runs that other machines have made into this one's history. */
export async function fetchRuns(site: Site, { history }: Project, reporter: Reporter): Promise<void> {
  const records = await site.files.backups.notes?.readAll(RECORD);
  if (!records) return;
  const runs = toRuns(records, site);
  if (runs.length < records.length)
    reporter.warn(
      `Some records on ${site.name} are passed over: they are damaged, name other folders than the site's, or need a newer wordmove.`,
    );
  const known = new Map(history.list().map((run) => [run.id, run]));
  const damaged = history.listDamaged();
  const now = new Date().toISOString();
  for (const run of runs.filter(({ id }) => !damaged.includes(id))) {
    const old = known.get(run.id);
    // Another machine's clock must not put its run after those that are yet to come.
    const startedAt = old?.startedAt ?? (run.startedAt < now ? run.startedAt : now);
    if (!old || old.elsewhere) history.save({ ...run, startedAt });
  }
  for (const { id, elsewhere, environment } of known.values())
    if (elsewhere && environment === site.name && !runs.some((run) => run.id === id)) history.forget(id);
}

export async function fetchPaths(site: Site, { history }: Project, run: Run): Promise<void> {
  const paths =
    run.elsewhere && parsePaths(await site.files.backups.notes?.read({ run: run.id, name: PATHS }));
  if (paths) history.savePaths(run, paths);
}
