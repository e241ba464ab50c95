import { findUntransactional, type Catalog } from '../database/catalog.js';
import type { Site } from '../site/site.js';
import { takeSnapshot, type Reading, type SnapshotOptions, type TimedSnapshot } from '../snapshot/reader.js';
import { Recorder } from '../snapshot/recorder.js';
import { requireWholeDump } from '../sql/dump-end.js';
import { readDump, type DumpPart } from '../sql/dump-reader.js';
import type { Bytes } from '../support/bytes.js';
import { Interrupted } from '../support/errors.js';
import { listSome } from '../support/words.js';
import type { Controls, Reporter, Step } from '../ui/reporter.js';
import type { Project } from './project.js';

/** Reads a site's whole database in one consistent view. It throws at the end if the dump is not whole. */
export function dumpSite(
  site: Site,
  catalog: Catalog,
  step: Step,
  controls: Controls,
  { isForDiffing = false, leaveOut = [] as string[] } = {},
): AsyncIterable<DumpPart[]> {
  const chunks = site.database.dump({
    needsLock: decideOnLock(site, catalog, controls.reporter),
    leaveOut: [...leaveOut, ...catalog.workTables.map(({ name }) => name)],
    isForDiffing,
  });
  return requireWholeDump(readDump(watch(chunks, step, controls.signal)), true);
}

/** Takes a snapshot of a site's database, fetching only the ranges that the store lacks. */
export function snapshotSite(
  site: Site,
  catalog: Catalog,
  { store, memory }: Project,
  {
    fetches = true,
    needsLock = false,
    isNew = false,
    step,
  }: Partial<Pick<Reading, 'fetches'> & SnapshotOptions> & { step?: Step } = {},
): Promise<TimedSnapshot> {
  const onBytes = (bytes: number): void => step?.progress({ bytes });
  const reading = { connection: site.database, packs: store.packs, fetches, onBytes };
  return takeSnapshot(reading, catalog, memory.layouts, { needsLock, isNew });
}

/** Fills the store from a dump that passes through it. */
export const createRecorder = ({ store, memory }: Project): Recorder =>
  new Recorder(store.packs, (shape) => memory.layouts.find(shape));

export function decideOnLock(site: Site, catalog: Catalog, reporter: Reporter): boolean {
  const tables = findUntransactional(catalog);
  if (
    tables.length === 0 ||
    site.database.isStepwise ||
    site.databaseSettings.mysqldump_options.some((word) =>
      /^--(?:single-transaction|skip-lock-tables|lock-tables=(?:false|0))$/.test(word),
    )
  )
    return false;
  reporter.note(
    `Writes on ${site.name} wait while it is read, since these tables have no transactions: ${listSome(tables)}.`,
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
