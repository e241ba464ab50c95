import { narrowCatalog, readCatalog, type Catalog } from '../database/catalog.js';
import type { DatabaseSite } from '../site/site.js';
import type { Project } from '../snapshot/project.js';
import type { TimedSnapshot } from '../snapshot/reader.js';
import { listChecksums, narrowSnapshot, type Snapshot } from '../snapshot/snapshot.js';
import { StoreDamaged } from '../snapshot/store/packs.js';
import type { Lenses } from '../sql/lens.js';
import { pace } from '../support/pace.js';
import type { Controls, Step } from '../ui/reporter.js';
import { snapshotSite } from './reading.js';

/** A destination's database, as it was when it was last looked at. */
export interface OpenDatabase {
  readonly site: DatabaseSite;
  readonly catalog: Catalog;
  /** Throws if the lock on it has been lost. */
  readonly assertLocked: () => void;
}

/** Which of a destination's tables a write reads and backs up. */
export interface Coverage {
  readonly isOwnTable: (name: string) => boolean;
  /** The tables that come with an invisible primary key. That of any other is the server's addition, and is not read. */
  readonly generatedKeys?: readonly string[];
  /** Set if they are read as a safe copy sees them. */
  readonly openLenses?: () => Promise<Lenses>;
}

export async function reopen(database: OpenDatabase): Promise<OpenDatabase> {
  return { ...database, catalog: await readCatalog(database.site.database) };
}

interface CurrentReading {
  /** The tables whose rows are in the store afterwards. Of the others it has checksums. */
  fetches?: (table: string) => boolean;
  /** Reads rows without any checksum of the server's, which may be unable to give one. */
  isLast?: boolean;
  step?: Step;
}

export async function readCurrent(
  { site, catalog }: OpenDatabase,
  { isOwnTable, generatedKeys, openLenses }: Coverage,
  { project, controls }: { project: Project; controls: Controls },
  { fetches = () => true, isLast = false, step }: CurrentReading = {},
): Promise<TimedSnapshot> {
  const hidesKey = generatedKeys && ((table: string): boolean => !generatedKeys.includes(table));
  const current = await snapshotSite(site, narrowCatalog(catalog, isOwnTable), project, {
    fetches,
    step,
    hidesKey,
    lenses: await openLenses?.(),
    isLast,
    isNew: isLast || project.memory.isBlank,
  });
  await verifyRows(narrowSnapshot(current, fetches), project, controls);
  return current;
}

export async function verifyRows(
  snapshot: Snapshot,
  { store }: Project,
  { signal }: Controls,
): Promise<void> {
  for await (const checksum of pace(listChecksums(snapshot), signal)) store.packs.verify(checksum);
}

export async function retryIfDamaged<T>(
  { project, controls }: { project: Project; controls: Controls },
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StoreDamaged)) throw error;
    controls.reporter.warn('The snapshot store is damaged, so some rows are fetched again.');
    project.store.packs.scrub();
    return work();
  }
}
