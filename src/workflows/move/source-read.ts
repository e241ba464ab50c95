import type { Catalog } from '../../database/catalog.js';
import { changesContent } from '../../database/client/options.js';
import type { DatabaseSite } from '../../site/site.js';
import type { Project } from '../../snapshot/project.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import type { Lenses } from '../../sql/lens.js';
import { UsageError } from '../../support/errors.js';
import type { PlannedTranslation } from '../../translation/plan.js';
import { describeTranslation, translateSnapshot } from '../../translation/snapshot.js';
import { Translation } from '../../translation/translation.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { warnOfFindings } from '../../ui/rewrite-findings.js';
import { renameTable } from '../../wordpress/table-names.js';
import type { Coverage } from '../../write/database.js';
import type { Arrival, Incoming } from '../../write/plan.js';
import { createRecorder, decideOnLock, dumpSite, snapshotSite } from '../../write/reading.js';

export interface SourceSetting {
  source: DatabaseSite;
  /** The destination's name. */
  destination: string;
  /** Of the tables that move. */
  catalog: Catalog;
  plan: PlannedTranslation;
  /** Set if the destination is a safe copy. No dump is made then, since it would hold the real rows. */
  lenses?: Lenses;
  project: Project;
  controls: Controls;
}

/** Offers a move's source database, translated: the first time as a dump, and later only the ranges that changed. */
export async function offerSource(
  setting: SourceSetting,
  isFull: boolean,
): Promise<Omit<Incoming, keyof Coverage>> {
  const {
    source,
    catalog,
    plan,
    lenses,
    project: { memory },
  } = setting;
  // The source's sizes decide, since the destination may be nearly empty.
  await memory.layouts.settle(source.database, catalog);
  for (const { name } of catalog.tables) memory.layouts.share(name, renameTable(plan, name));
  // mysqldump_options can make the dump differ from the database, so that it is no snapshot of that.
  const isAltered = changesContent(source.databaseSettings);
  if (isAltered && lenses)
    throw new UsageError(
      `The mysqldump_options of ${source.name} change what a dump holds, and a safe copy is made without one.`,
      {
        hint: 'Remove those options. database.exclude_tables and safe_copy.omit leave things out too.',
      },
    );
  const usesDump = !lenses && (isAltered || isFull || !memory.recallSite(source.name));
  const stream = (step: Step): ReturnType<typeof streamDump> =>
    isAltered ? streamDump(setting, step) : recordDump(setting, step, true);
  const snapshot: Incoming['snapshot'] = async (step) => {
    if (!usesDump) return readChanges(setting, step);
    const { parts, finish } = recordDump(setting, step, !isAltered);
    for await (const batch of parts) void batch;
    return finish();
  };
  return {
    mustStream: isAltered,
    replacesAll: isFull,
    sourceDatabase: source.database.database,
    stream: usesDump ? stream : undefined,
    snapshot,
  };
}

interface Stream<Result> {
  parts: AsyncIterable<DumpPart[]>;
  finish: () => Result;
}

type Recorded = Arrival & { target: Snapshot };

function streamDump(setting: SourceSetting, step: Step): Stream<Arrival> {
  const translation = new Translation(setting.plan);
  return {
    parts: translation.applyTo(startDump(setting, step)),
    finish: () => conclude(setting, translation),
  };
}

/** Both the source's rows and the translated ones reach the store on the way. */
function recordDump(setting: SourceSetting, step: Step, isTrue: boolean): Stream<Recorded> {
  const translation = new Translation(setting.plan);
  const [before, after] = [createRecorder(setting.project), createRecorder(setting.project)];
  const finish = (): Recorded => {
    const [snapshot, target] = [before.finish(), after.finish()];
    return isTrue
      ? remember(setting, translation, snapshot, target)
      : { ...conclude(setting, translation), target };
  };
  return { parts: after.watch(translation.applyTo(before.watch(startDump(setting, step)))), finish };
}

function startDump(
  { source, catalog, plan, controls }: SourceSetting,
  step: Step,
): AsyncIterable<DumpPart[]> {
  return dumpSite(source, catalog, step, controls, {
    leaveOut: plan.tables?.filter((table) => !plan.isMoved(table)),
  });
}

/** Fetches only the ranges that the store lacks, and translates only those that changed. */
async function readChanges(setting: SourceSetting, step: Step): Promise<Recorded> {
  const { source, destination, catalog, plan, lenses, project, controls } = setting;
  const snapshot = await snapshotSite(source, catalog, project, {
    // A statement may name a locked table only once.
    needsLock: !lenses && decideOnLock(source, catalog, controls.reporter),
    isNew: lenses && !project.memory.recallSite(source.name),
    lenses,
    step,
  });
  const earlier = project.memory.recallTranslation(source.name, destination);
  const translation = new Translation(plan);
  const target = await translateSnapshot(
    project.store.packs,
    snapshot,
    translation,
    earlier,
    controls.signal,
  );
  return remember(setting, translation, snapshot, target);
}

function remember(
  setting: SourceSetting,
  translation: Translation,
  snapshot: Snapshot,
  target: Snapshot,
): Recorded {
  const {
    source,
    destination,
    plan,
    project: { memory },
  } = setting;
  memory.rememberSite(source.name, snapshot, plan.isMoved);
  const translated = describeTranslation(snapshot, target, translation);
  return {
    ...conclude(setting, translation),
    target,
    source: snapshot,
    remember: () => memory.rememberTranslation(source.name, destination, translated),
  };
}

function conclude({ controls }: SourceSetting, { report }: Translation): Arrival {
  warnOfFindings(report, controls.reporter);
  return { rows: report.rows, replacements: report.replacements, leftovers: report.leftovers };
}
