import { findUntransactional, type Catalog } from '../database/catalog.js';
import { changesContent } from '../database/client/options.js';
import { dumpByQueries } from '../database/query-dump.js';
import type { DatabaseSite } from '../site/site.js';
import type { Project } from '../snapshot/project.js';
import { takeSnapshot, type Reading, type SnapshotOptions, type TimedSnapshot } from '../snapshot/reader.js';
import { Recorder } from '../snapshot/recorder.js';
import { DumpEnd } from '../sql/dump-end.js';
import { MYSQLDUMP } from '../sql/producers.js';
import { readDump, type DumpPart } from '../sql/dump-reader.js';
import type { Bytes } from '../support/bytes.js';
import { Interrupted } from '../support/errors.js';
import { listSome } from '../support/words.js';
import type { Controls, Reporter, Step } from '../ui/reporter.js';

/** Reads a site's whole database in one consistent view. It throws at the end if the dump is not whole. */
export function dumpSite(
  site: DatabaseSite,
  catalog: Catalog,
  step: Step,
  controls: Controls,
  { isForDiffing = false, leaveOut = [] as string[] } = {},
): AsyncIterable<DumpPart[]> {
  const skipped = [...catalog.workTables, ...catalog.tables.filter(({ isBroken }) => isBroken)];
  const request = {
    needsLock: decideOnLock(site, catalog, controls.reporter),
    leaveOut: [...leaveOut, ...skipped.map(({ name }) => name)],
    isForDiffing,
    skipsTriggers: catalog.triggers.some(({ isReadable }) => !isReadable),
  };
  const wouldRound =
    catalog.tables.some(({ hasFloat }) => hasFloat) && !changesContent(site.databaseSettings);
  const chunks = wouldRound ? dumpByQueries(site.database, request) : site.database.dump(request);
  return new DumpEnd(MYSQLDUMP).require(readDump(watch(chunks, step, controls.signal)));
}

export function warnOfUnreadable(
  { name: site }: DatabaseSite,
  { tables, triggers }: Catalog,
  reporter: Pick<Reporter, 'warn'>,
): void {
  for (const { name } of tables.filter(({ isBroken }) => isBroken))
    reporter.warn(`Skipping the view ${name}: on ${site} it reads something that is gone.`);
  for (const { name } of triggers.filter(({ isReadable }) => !isReadable))
    reporter.warn(`Skipping the trigger ${name}: the database user of ${site} lacks the TRIGGER right.`);
}

/** Takes a snapshot of a site's database, fetching only the ranges that the store lacks. */
export function snapshotSite(
  site: DatabaseSite,
  catalog: Catalog,
  { store, memory }: Project,
  {
    fetches = () => true,
    isLast,
    needsLock = false,
    isNew = false,
    hidesKey,
    lenses,
    step,
  }: Partial<Pick<Reading, 'fetches' | 'isLast'> & SnapshotOptions> & { step?: Step } = {},
): Promise<TimedSnapshot> {
  const onBytes = (bytes: number): void => step?.progress({ bytes });
  const reading = { connection: site.database, packs: store.packs, fetches, isLast, onBytes };
  return takeSnapshot(reading, catalog, memory.layouts, { needsLock, isNew, hidesKey, lenses });
}

/** Fills the store from a dump that passes through it. */
export const createRecorder = ({ store, memory }: Project): Recorder =>
  new Recorder(store.packs, (shape) => memory.layouts.find(shape));

export function needsLock(site: DatabaseSite, catalog: Catalog): boolean {
  return (
    findUntransactional(catalog).length > 0 &&
    !site.database.isStepwise &&
    !site.databaseSettings.mysqldump_options.some((word) =>
      /^--(?:single-transaction|skip-lock-tables|lock-tables=(?:false|0))$/.test(word),
    )
  );
}

export function decideOnLock(site: DatabaseSite, catalog: Catalog, reporter: Reporter): boolean {
  if (!needsLock(site, catalog)) return false;
  reporter.note(
    `Writes on ${site.name} wait while it is read, since these tables have no transactions: ${listSome(findUntransactional(catalog))}.`,
  );
  return true;
}

/** Shows a stream's progress, and stops it on Ctrl-C. */
export async function* watch(
  chunks: AsyncIterable<Bytes>,
  step: Step,
  signal: AbortSignal,
): AsyncGenerator<Bytes> {
  let bytes = 0;
  for await (const chunk of chunks) {
    if (signal.aborted) throw new Interrupted();
    step.progress({ bytes: (bytes += chunk.length) });
    yield chunk;
  }
}

export async function* watchParts(
  batches: AsyncIterable<DumpPart[]>,
  step: Step,
): AsyncGenerator<DumpPart[]> {
  let bytes = 0;
  for await (const parts of batches) {
    for (const part of parts)
      if (part.kind === 'rows') bytes += part.rows.reduce((sum, row) => sum + row.length, 0);
    step.progress({ bytes });
    yield parts;
  }
}
