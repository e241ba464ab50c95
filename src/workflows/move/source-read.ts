import type { Catalog } from '../../database/catalog.js';
import { changesContent } from '../../database/client-options.js';
import type { Site } from '../../site/site.js';
import type { Recorder } from '../../snapshot/recorder.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { describeTranslation, translateSnapshot, type Translated } from '../../snapshot/translate.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { warnOfFindings } from '../../ui/rewrite-findings.js';
import { Translation } from '../../wordpress/translation.js';
import type { Project } from '../project.js';
import { createRecorder, decideOnLock, dumpSite, snapshotSite } from '../reading.js';
import type { PlannedTranslation } from '../translation-plan.js';
import type { Incoming } from '../write/table-write.js';

export interface SourceSetting {
  source: Site;
  destination: Site;
  /** Of the tables that move. */
  catalog: Catalog;
  plan: PlannedTranslation;
  project: Project;
  controls: Controls;
}

/** Reads a move's source database and translates it: the first time as a dump, and later only the ranges that changed. */
export class SourceRead {
  /** Made anew for each reading, since it counts. */
  private translation: Translation;
  private recorders?: [source: Recorder, target: Recorder];
  private translated?: Translated;
  /** mysqldump_options make the dump differ from the database, so it is no snapshot of that. */
  private readonly isDumpAltered: boolean;

  constructor(private readonly setting: SourceSetting) {
    this.translation = new Translation(setting.plan);
    this.isDumpAltered = changesContent(setting.source.databaseSettings);
  }

  async offer(isFull: boolean): Promise<Incoming> {
    const { source, catalog, project, controls } = this.setting;
    const { layouts } = project.memory;
    // The source's sizes decide, since the destination may be nearly empty.
    await layouts.settle(source.database, catalog);
    for (const { name } of catalog.tables) layouts.share(name, this.translation.renameTable(name));
    const usesDump = this.isDumpAltered || isFull || !project.memory.recallSite(source.name);
    return {
      mustStream: this.isDumpAltered,
      replacesAll: isFull,
      sourceDatabase: source.database.database,
      stream: usesDump ? (step) => this.streamDump(step, !this.isDumpAltered) : undefined,
      snapshot: async (step) => {
        const target = await (usesDump ? this.recordDump(step) : this.readChanges(step));
        warnOfFindings(this.translation.report, controls.reporter);
        return target;
      },
      finish: () => this.finish(),
    };
  }

  /** With `records`, both the source's rows and the translated ones reach the store on the way. */
  private streamDump(step: Step, records: boolean): AsyncIterable<DumpPart[]> {
    const { source, catalog, plan, project, controls } = this.setting;
    const leaveOut = plan.tables!.filter((table) => !plan.isMoved(table));
    const dump = dumpSite(source, catalog, step, controls, { leaveOut });
    this.translation = new Translation(plan);
    this.recorders = records ? [createRecorder(project), createRecorder(project)] : undefined;
    if (!this.recorders) return this.translation.applyTo(dump);
    return this.recorders[1].watch(this.translation.applyTo(this.recorders[0].watch(dump)));
  }

  private async recordDump(step: Step): Promise<Snapshot> {
    for await (const parts of this.streamDump(step, true)) void parts;
    return this.finishRecording();
  }

  /** Fetches only the ranges that the store lacks, and translates only those that changed. */
  private async readChanges(step: Step): Promise<Snapshot> {
    const { source, destination, catalog, plan, project, controls } = this.setting;
    const needsLock = decideOnLock(source, catalog, controls.reporter);
    const snapshot = await snapshotSite(source, catalog, project, { needsLock, step });
    const earlier = project.memory.recallTranslation(source.name, destination.name);
    this.translation = new Translation(plan);
    const target = await translateSnapshot(
      project.store.packs,
      snapshot,
      this.translation,
      earlier,
      controls.signal,
    );
    this.remember(snapshot, target);
    return target;
  }

  private finish(): { replacements: number; rows: number; target?: Snapshot } {
    const { source, destination, project, controls } = this.setting;
    const { report } = this.translation;
    warnOfFindings(report, controls.reporter);
    const target = this.recorders && this.finishRecording();
    // Only now, so that after a mere preview the real run translates again, and repeats the warnings.
    if (this.translated) project.memory.rememberTranslation(source.name, destination.name, this.translated);
    return { replacements: report.replacements, rows: report.rows, target };
  }

  private finishRecording(): Snapshot {
    const [source, target] = this.recorders!.map((recorder) => recorder.finish()) as [Snapshot, Snapshot];
    this.recorders = undefined;
    if (!this.isDumpAltered) this.remember(source, target);
    return target;
  }

  private remember(snapshot: Snapshot, target: Snapshot): void {
    const { source, plan, project } = this.setting;
    project.memory.rememberSite(source.name, snapshot, plan.isMoved);
    this.translated = describeTranslation(snapshot, target, this.translation);
  }
}
