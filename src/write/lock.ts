import { readCatalog } from '../database/catalog.js';
import { lockDatabase } from '../database/lock.js';
import { findCommit } from '../shell/git.js';
import { hasFileBackup, readUndone, type Run } from '../snapshot/history.js';
import { toFailure, type Failure } from '../support/errors.js';
import { settleAll } from '../support/promises.js';
import { tryOrWarn } from '../ui/try-or-warn.js';
import { findLosses } from '../snapshot/compare-rows.js';
import { describePages, SiteBroken, SiteCheck } from './check.js';
import { reopen, type OpenDatabase } from './database.js';
import { hasChanged, Journal, type RunFacts } from './journal.js';
import { SiteMarks } from './marks/site-marks.js';
import { recoverDeadRuns } from './recovery.js';
import type { DatabaseWrite, Write, WriteSetting } from './setting.js';
import { lockSite } from './site-lock.js';
import { describeState, summarize } from './state.js';
import { describeUser } from './team/author.js';
import { findHalved, shareEnd, shareMarks } from './team/history.js';

/**
 * Locks a site and clears what a dead run left, for the length of `story`.
 * Whatever happens there, the run is recorded and the site unlocked, and a failure says what state it is in.
 */
export function withLock<T>(
  setting: WriteSetting & { writesDatabase: true },
  story: (write: DatabaseWrite) => Promise<T>,
): Promise<T>;
export function withLock<T>(setting: WriteSetting, story: (write: Write) => Promise<T>): Promise<T>;
export async function withLock<T>(
  setting: WriteSetting,
  story: (write: DatabaseWrite) => Promise<T>,
): Promise<T> {
  const { destination, command, choices, project, controls, writesFiles, writesDatabase } = setting;
  const journal = new Journal(project.history, {
    ...project.history.create(destination.name, command, choices.backsUp),
    by: describeUser(),
  });
  const marks = new SiteMarks(destination, project);
  const locking = choices.simulate
    ? undefined
    : lockSite(destination, command, controls.reporter, { createsRoot: writesFiles });
  const close = async (status: Run['status']): Promise<void> =>
    release({ ...setting, journal, marks, lock: await locking?.catch(() => undefined) }, status);
  try {
    const [lock, opened, commit] = await settleAll([
      locking,
      writesDatabase ? openDatabase(setting) : undefined,
      findCommit(project.movefile.folder, controls.signal),
    ]);
    journal.noteRun({ commit });
    const database = opened && lock ? await recover(opened, setting) : opened;
    const check = lock && !setting.skipsCheck ? await beginCheck(setting) : undefined;
    const [told] = await Promise.allSettled([
      story({ ...setting, journal, marks, lock, database } as DatabaseWrite),
    ]);
    const failure = told.status === 'rejected' ? toFailure(told.reason) : undefined;
    // A hook that loads WordPress fails just when the run has broken it.
    if (check && hasChanged(journal.facts) && !controls.signal.aborted)
      await requireWorking(check, journal.facts, setting, failure);
    if (told.status === 'rejected') throw told.reason;
    await close('done');
    return told.value;
  } catch (error) {
    // A later rollback would take a failed one up again, though nothing is left of it to do.
    const isDone = error instanceof SiteBroken && !error.cause && readUndone(journal.facts.run);
    await close(controls.signal.aborted ? 'interrupted' : isDone ? 'done' : 'failed');
    throw Object.assign(toFailure(error), { state: describeState(journal.facts, setting) });
  }
}

async function beginCheck({ destination, project, controls }: WriteSetting): Promise<SiteCheck | undefined> {
  const check = await SiteCheck.begin(destination, project.movefile, controls);
  const faulty = check?.before.filter(({ fault }) => fault) ?? [];
  if (faulty.length > 0)
    controls.reporter.warn(
      `Before the run, on ${destination.name} ${describePages(faulty)}. That is not checked afterwards.`,
    );
  for (const { path, leadsTo } of check?.before.filter((page) => page.leadsTo) ?? [])
    controls.reporter.warn(
      `On ${destination.name}, ${path} redirects to ${leadsTo}, which is not requested. If that is the site's address, make it the vhost.`,
    );
  return check;
}

async function requireWorking(
  check: SiteCheck,
  facts: RunFacts,
  { destination: { name }, project, controls }: WriteSetting,
  cause: Failure | undefined,
): Promise<void> {
  if (check.before.every(({ fault }) => fault)) return;
  const step = controls.reporter.step(`Verifying ${name}`);
  const broken = await check.findBroken(
    facts.hasNewCode === true,
    facts.sourceAddress ? [facts.sourceAddress] : [],
  );
  if (broken.length === 0) return step.done();
  const message = [cause?.message ?? [], await check.explain(broken)].flat().join('\n');
  const reversed = (facts.delta?.tables ?? []).map((one) => ({
    ...one,
    before: one.after,
    after: one.before,
  }));
  const brought = await findLosses(project.store.packs, reversed, { ...controls, rewritesGuids: false });
  throw Object.assign(new SiteBroken(check, facts.run.id, brought, message, name), { cause });
}

async function openDatabase({ destination, choices, controls }: WriteSetting): Promise<OpenDatabase> {
  const site = await destination.connect();
  if (choices.simulate) return { site, catalog: await readCatalog(site.database), assertLocked: () => {} };
  // They run in this order, so the catalog is read under the lock.
  const [locking, reading] = [lockDatabase(site.database), readCatalog(site.database)];
  await Promise.allSettled([locking, reading]);
  const assertLocked = await locking;
  if (!site.database.lacksLocks) return { site, assertLocked, catalog: await reading };
  controls.reporter.warn(
    `The database server of ${site.name} has no locks, so only the lock on the site's folder keeps other runs out.`,
  );
  // The refusal may have taken the first reading with it.
  return { site, assertLocked, catalog: await readCatalog(site.database) };
}

async function recover(database: OpenDatabase, { project, controls }: WriteSetting): Promise<OpenDatabase> {
  database.site.database.expectWrites();
  return (await recoverDeadRuns(database, project, controls.reporter)) ? reopen(database) : database;
}

/** Never throws, so that it cannot hide a failure. */
async function release(write: Write, status: Run['status']): Promise<void> {
  const { lock, project, controls } = write;
  const { reporter } = controls;
  if (lock) await tryOrWarn(reporter, 'update the history', () => record(write, status));
  await Promise.all([
    tryOrWarn(reporter, 'unlock the site', () => lock?.release()),
    write.writesDatabase && tryOrWarn(reporter, 'prune the snapshot store', () => project.store.prune()),
  ]);
}

async function record(write: Write, status: Run['status']): Promise<void> {
  const { journal, destination, project, controls } = write;
  const { history, global } = project;
  const isKept = hasChanged(journal.facts);
  if (isKept) journal.save({ status, summary: summarize(journal.facts) });
  const { run } = journal.facts;
  // A failed run displaces none, since it may have been undoing the oldest.
  const most = status === 'done' ? global.keep : Infinity;
  const expired = isKept
    ? history
        .list(destination.name)
        .slice(most)
        .filter(({ id }) => id !== findHalved(run))
    : [run];
  const places = new Map(expired.filter(hasFileBackup).map(({ id, backupDir }) => [id, backupDir]));
  await tryOrWarn(controls.reporter, 'share the run with other machines', async () => {
    if (!isKept) return shareMarks(write);
    for (const id of await shareEnd(write))
      if (!places.has(id)) places.set(id, destination.environment.backup_dir);
  });
  await destination.files.backups.discard([...places].map(([id, backupDir]) => ({ run: id, backupDir })));
  for (const { id } of expired) history.forget(id);
}
