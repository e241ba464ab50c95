import { narrowCatalog, readCatalog, type Catalog } from '../../database/catalog.js';
import { changesContent } from '../../database/client-options.js';
import { isSameDatabase } from '../../database/lock.js';
import type { Site } from '../../site/site.js';
import { Recorder } from '../../snapshot/recorder.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { describeTranslation, translateSnapshot, type Translated } from '../../snapshot/translate.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import { quoteName } from '../../sql/quote.js';
import { Failure } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { warnOfFindings } from '../../ui/rewrite-findings.js';
import { Translation } from '../../wordpress/translation.js';
import { describeEnd, requireVhost, type End } from '../ends.js';
import type { Project } from '../project.js';
import { createRecorder, decideOnLock, dumpSite, snapshotSite } from '../reading.js';
import {
  planTranslation,
  preserveOptions,
  type PlannedTranslation,
  type TranslationChoices,
} from '../translation-plan.js';
import type { SiteWrite } from '../write/site-write.js';
import type { Incoming, TableWrite } from '../write/table-write.js';

const FORCE_HINT = 'Check the database blocks in the movefile. If this is what you want, add --force.';

export interface DatabaseMoveOptions extends TranslationChoices {
  full: boolean;
  force: boolean;
}

/** Reads a move's source database, and offers it, translated, to the destination's write. */
export class DatabaseMove {
  private catalog!: Catalog;
  private translated?: Translated;
  private plan!: PlannedTranslation;
  private translation!: Translation;
  private recorders?: [source: Recorder, target: Recorder];

  constructor(
    private readonly source: Site,
    private readonly destination: Site,
    private readonly project: Project,
    private readonly options: DatabaseMoveOptions,
    private readonly controls: Controls,
  ) {}

  async check(): Promise<void> {
    const { source, destination } = this;
    // The configs are not needed yet, but reading them now takes no more time.
    [this.catalog] = await settleAll([
      readCatalog(source.database),
      source.readConfig(),
      destination.readConfig(),
    ]);
  }

  async offer(write: SiteWrite): Promise<void> {
    const { source, destination } = this;
    const tables = write.tables!;
    const [isSame, , ends] = await settleAll([
      isSameDatabase(source.database, destination.database),
      this.refuseEmpty(tables),
      this.planTranslation(tables),
    ]);
    this.catalog = narrowCatalog(this.catalog, this.plan.isMoved);
    if (this.catalog.tables.length === 0)
      return this.controls.reporter.warn(`Skipping db: ${source.name} has no table to move.`);
    if (isSame) this.refuseRewritingSource();
    write.ends = ends;
    tables.isOwnTable = this.plan.isCovered;
    tables.incoming = await this.describeIncoming();
  }

  private async refuseEmpty(write: TableWrite): Promise<void> {
    const { source, destination, catalog } = this;
    if (this.options.force) return;
    if (
      catalog.tables.length === 0 ||
      (!(await hasRows(source, catalog)) && (await hasRows(destination, write.catalog)))
    )
      throw new Failure(`The database of ${source.name} is empty.`, { hint: FORCE_HINT });
  }

  private async planTranslation({ catalog }: TableWrite): Promise<[End, End]> {
    const { source, destination, options } = this;
    const [from, to] = await settleAll([
      describeEnd(source, this.catalog),
      describeEnd(destination, catalog),
    ]);
    if (options.adapts) [from, to].forEach(requireVhost);
    const plan = planTranslation(from, to, options, this.project.global, this.controls.reporter);
    this.plan = await preserveOptions(plan, from, to, destination, catalog);
    return [from, to];
  }

  /** Two sites may share a database if their prefixes differ. */
  private refuseRewritingSource(): void {
    const [from = '', to = ''] = this.plan.prefixes ?? [];
    if (this.options.force || (from !== to && this.catalog.tables.every(({ name }) => name.startsWith(from))))
      return;
    throw new Failure(
      `${this.source.name} and ${this.destination.name} are the same database, so the move would rewrite its source.`,
      { hint: FORCE_HINT },
    );
  }

  private async describeIncoming(): Promise<Incoming> {
    const { source, catalog, options, project } = this;
    const createTranslation = (): Translation => (this.translation = new Translation(this.plan));
    const mustStream = changesContent(source.databaseSettings);
    const usesDump = mustStream || options.full || !project.memory.recallSite(source.name);
    // The source's sizes decide, since the destination may be nearly empty.
    await project.memory.layouts.settle(source.database, catalog);
    const translation = createTranslation();
    for (const { name } of catalog.tables) project.memory.layouts.share(name, translation.renameTable(name));
    return {
      mustStream,
      replacesAll: options.full,
      sourceDatabase: source.database.database,
      stream: usesDump ? (step) => this.stream(step, createTranslation(), !mustStream) : undefined,
      snapshot: async (step) => {
        const target = await (usesDump
          ? this.record(step, createTranslation(), !mustStream)
          : this.update(step, createTranslation()));
        warnOfFindings(this.translation.report, this.controls.reporter);
        return target;
      },
      finish: () => this.finish(),
    };
  }

  /** The whole database by mysqldump, filling the store on the way. */
  private stream(step: Step, translation: Translation, records: boolean): AsyncIterable<DumpPart[]> {
    const dump = dumpSite(this.source, this.catalog, step, this.controls, {
      leaveOut: this.plan.tables!.filter((table) => !this.plan.isMoved(table)),
    });
    this.recorders = records ? [createRecorder(this.project), createRecorder(this.project)] : undefined;
    return this.recorders
      ? this.recorders[1].watch(translation.applyTo(this.recorders[0].watch(dump)))
      : translation.applyTo(dump);
  }

  private async record(step: Step, translation: Translation, isFaithful: boolean): Promise<Snapshot> {
    for await (const parts of this.stream(step, translation, true)) void parts;
    return this.finishRecording(isFaithful);
  }

  /** Only the ranges that the store lacks, and only those translated anew. */
  private async update(step: Step, translation: Translation): Promise<Snapshot> {
    const { source, catalog, controls } = this;
    const { store, memory } = this.project;
    const needsLock = decideOnLock(source, catalog, controls.reporter);
    const snapshot = await snapshotSite(source, catalog, this.project, { needsLock, step });
    const earlier = memory.recallTranslation(source.name, this.destination.name);
    return this.remember(
      snapshot,
      await translateSnapshot(store.packs, snapshot, translation, earlier, controls.signal),
    );
  }

  private finish(): { replacements: number; rows: number; target?: Snapshot } {
    const { report } = this.translation;
    warnOfFindings(report, this.controls.reporter);
    const target = this.recorders && this.finishRecording(true);
    // Only now, so that after a mere preview the real run translates again, and repeats the warnings.
    if (this.translated)
      this.project.memory.rememberTranslation(this.source.name, this.destination.name, this.translated);
    return { replacements: report.replacements, rows: report.rows, target };
  }

  private finishRecording(isFaithful: boolean): Snapshot {
    const [source, target] = this.recorders!.map((recorder) => recorder.finish());
    this.recorders = undefined;
    return isFaithful ? this.remember(source!, target!) : target!;
  }

  private remember(source: Snapshot, target: Snapshot): Snapshot {
    const { memory } = this.project;
    memory.rememberSite(this.source.name, source, this.plan.isMoved);
    this.translated = describeTranslation(source, target, this.translation);
    return target;
  }
}

async function hasRows({ database }: Site, { tables }: Catalog): Promise<boolean> {
  const selects = tables
    .filter(({ isView }) => !isView)
    .map(({ name }) => `SELECT 1 FROM ${quoteName(name)} LIMIT 1`);
  return (await database.query(selects, 'look for rows')).length > 0;
}
