import { narrowCatalog, readCatalog, selectWrittenSince, type Catalog } from '../../database/catalog.js';
import { lockDatabase } from '../../database/lock.js';
import { SqlError } from '../../database/sql-error.js';
import type { Site } from '../../site/site.js';
import { previewDelta, type DeltaPreview } from '../../snapshot/compare-rows.js';
import {
  diffSnapshots,
  isEmptyDelta,
  learnEquivalents,
  type Delta,
  type DiffOptions,
} from '../../snapshot/diff.js';
import type { Run } from '../../snapshot/history.js';
import { Landing } from '../../snapshot/landing.js';
import { settleLayouts, takeSnapshot, type TimedSnapshot } from '../../snapshot/reader.js';
import {
  countTableRows,
  listChecksums,
  listNames,
  overlaySnapshot,
  type Snapshot,
} from '../../snapshot/snapshot.js';
import { StoreDamaged } from '../../snapshot/store/packs.js';
import { fitsTransaction } from '../../snapshot/transaction.js';
import { DialectAdapter } from '../../sql/dialect.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import { describeError, Failure } from '../../support/errors.js';
import { pace } from '../../support/pace.js';
import { describeTotals, type DatabaseTotals } from '../../ui/totals.js';
import type { Controls, Step } from '../../ui/reporter.js';
import { watchParts } from '../dumping.js';
import type { Project } from '../project.js';
import { settleAll } from '../session.js';
import { recoverDeadRuns, settleTrail } from './recovery.js';

const STALE_MILLISECONDS = 1500;
const DUPLICATE_KEY = 1062;

/** What a database is to become. */
export interface Incoming extends Pick<DiffOptions, 'removable' | 'replacesAll'> {
  /** All of it, in the store. `current` is the destination as it is now. */
  snapshot(step: Step, current: Promise<Snapshot>): Promise<Snapshot>;
  /** All of it, as a dump. Offered where that is quicker than a snapshot, and then used unless a preview has taken one. */
  stream?(step: Step): AsyncIterable<DumpPart[]>;
  /** Its snapshot serves for a preview only. */
  mustStream?: boolean;
  sourceDatabase?: string;
  /** Gives what was streamed, if the store has it. */
  finish?(): { replacements: number; rows: number; target?: Snapshot };
}

/** The database half of a write. */
export class DatabaseWrite {
  catalog!: Catalog;
  incoming?: Incoming;
  /** The tables that are the site's own, and so are backed up. */
  isOwnTable: (name: string) => boolean = () => true;
  totals?: DatabaseTotals;
  protected landing?: Landing;
  protected current?: TimedSnapshot;
  private target?: Snapshot;
  private delta?: Delta;
  private plannedAt = 0;
  private isSettled = false;
  private assertLocked = (): void => {};
  private sharedAdapter?: DialectAdapter;

  constructor(
    protected readonly site: Site,
    protected readonly run: Run,
    protected readonly project: Project,
    protected readonly controls: Controls,
  ) {}

  get hasWork(): boolean {
    return this.incoming !== undefined && (this.isStreaming || !isEmptyDelta(this.delta!));
  }

  get hasLanded(): boolean {
    return this.landing !== undefined && this.landing.outcome !== 'old';
  }

  /** Whether it was found to need no change. */
  get isUpToDate(): boolean {
    return this.totals !== undefined && !this.hasWork;
  }

  get summary(): string | undefined {
    return this.totals && describeTotals(this.totals);
  }

  async open(): Promise<void> {
    this.catalog = await readCatalog(this.site.database);
  }

  async openForWriting(): Promise<void> {
    this.assertLocked = await lockDatabase(this.site.database);
    await this.open();
  }

  async recover(): Promise<void> {
    if (await recoverDeadRuns(this.site, this.catalog, this.project, this.controls.reporter))
      await this.open();
  }

  async plan(isShown: boolean): Promise<void> {
    const { incoming } = this;
    if (!incoming || (incoming.stream && !isShown)) return;
    const step = this.controls.reporter.step('Comparing the databases');
    await this.retryIfDamaged(async () => {
      const reading = this.readCurrent(isShown || this.run.hasBackup, step);
      [this.target] = await settleAll([incoming.snapshot(step, reading), reading]);
      await this.verify(listChecksums(this.target));
    });
    this.compare();
    step.done();
  }

  preview(): Promise<DeltaPreview | undefined> {
    if (!this.delta) return Promise.resolve(undefined);
    const { packs } = this.project.store;
    return previewDelta(
      packs,
      diffSnapshots(this.current!, this.target!, { ...this.diffOptions, replacesAll: false }),
      this.controls.signal,
    );
  }

  /** Stages a dump while the backup is read, and puts that backup on disk. */
  async prepare(): Promise<void> {
    if (!this.incoming) return;
    const { run, site, controls, incoming } = this;
    const landing = (this.landing = this.createLanding());
    if (this.isStreaming) {
      const step = controls.reporter.step('Copying the database');
      const backingUp =
        run.hasBackup && !this.current ? this.retryIfDamaged(() => this.readCurrent(true)) : undefined;
      await settleAll([landing.stage(incoming.stream!(step)), backingUp]);
      if (landing.stagedNames.length === 0)
        throw new Failure('The dump holds no tables.', { hint: "Check that it is of the site's database." });
      step.done();
    }
    const { target = this.target, rows, replacements } = incoming.finish?.() ?? {};
    this.target = incoming.mustStream ? undefined : target;
    const scope = this.isStreaming
      ? landing.stagedNames
      : [...new Set([...listNames(this.target!), ...(incoming.removable ?? [])])];
    const tables = this.target?.tables.length ?? scope.length;
    const allRows = this.target?.tables.reduce((sum, table) => sum + countTableRows(table), 0) ?? rows ?? 0;
    this.totals = {
      tables,
      rows: allRows,
      replacements,
      droppedTables: this.delta?.drops.length,
      changedTables: this.isStreaming ? tables : this.delta!.tables.length,
    };
    run.database = { place: site.databasePlace, scope, outcome: 'old' };
    if (this.current && run.hasBackup && this.hasWork) this.project.history.saveSnapshots(run, this.current);
  }

  async commit(): Promise<void> {
    const { landing, controls, site } = this;
    if (!landing) return;
    if (!this.isStreaming && performance.now() - this.plannedAt > STALE_MILLISECONDS) await this.refresh();
    if (this.hasWork) {
      const step = controls.reporter.step(`Writing the database on ${site.name}`);
      await (this.isStreaming ? landing.swap() : this.commitDelta(step));
      step.done();
    }
    for (const [wanted, used] of this.hasWork ? this.adapter.substitutions : [])
      controls.reporter.note(`${site.name} has no ${wanted}, so its tables use ${used}.`);
    await landing
      .setCounters(this.isStreaming ? new Map<string, string>() : this.delta!.counters)
      .catch((error: unknown) => controls.reporter.warn(describeError(error)));
  }

  /** Completes the backup and drops the work tables. Never throws: what it cannot do, the next run does. */
  async settle(): Promise<void> {
    const { landing, run, site, project } = this;
    if (!landing || this.isSettled) return;
    this.isSettled = true;
    if (run.database) run.database.outcome = landing.outcome;
    try {
      if (this.hasWork)
        await settleTrail(site, project, run, { prefix: landing.names.prefix, time: this.current?.time });
      await this.remember(landing.outcome === 'new');
    } catch (error) {
      this.controls.reporter.warn(
        `Work tables named _wordmove_* may be left on ${site.name}; the next run clears them. ${describeError(error)}`,
      );
    }
  }

  describeState(): string {
    const database = `The database on ${this.site.name}`;
    const outcome = this.landing?.outcome ?? 'old';
    if (outcome === 'unknown')
      return `${database} is either wholly old or wholly new: it could not be reached after the last write. The next run says which.`;
    return outcome === 'old' ? `${database} is unchanged.` : `${database} is wholly the new one.`;
  }

  private get isStreaming(): boolean {
    return this.incoming?.stream !== undefined && (!this.delta || this.incoming.mustStream === true);
  }

  protected get adapter(): DialectAdapter {
    const { collation_fallbacks: collations, charset_fallbacks: charsets } = this.project.global;
    return (this.sharedAdapter ??= new DialectAdapter(this.catalog, { collations, charsets }));
  }

  private get diffOptions(): DiffOptions {
    const { removable, replacesAll } = this.incoming!;
    return {
      adapter: this.adapter,
      removable,
      replacesAll,
      equivalents: this.project.memory.recallSite(this.site.name)?.equivalents,
    };
  }

  protected createLanding(): Landing {
    const { site, run, catalog, adapter } = this;
    const onCommit: ConstructorParameters<typeof Landing>[0]['onCommit'] = (trail) => {
      this.assertLocked();
      this.project.history.save(
        Object.assign(run, { database: { ...run.database!, outcome: 'unknown', trail } }),
      );
    };
    // Nobody else writes a laptop's database, so there the backup needs no catching up.
    const keepsOld = run.hasBackup && !site.isLocal;
    return new Landing({
      connection: site.database,
      catalog,
      adapter,
      keepsOld,
      onCommit,
      sourceDatabase: this.incoming?.sourceDatabase,
      signal: this.controls.signal,
    });
  }

  protected async readCurrent(fetches: boolean, step?: Step): Promise<TimedSnapshot> {
    const { store, memory } = this.project;
    const [connection, catalog] = [this.site.database, narrowCatalog(this.catalog, this.isOwnTable)];
    const reading = {
      connection,
      packs: store.packs,
      fetches,
      onBytes: (bytes: number) => step?.progress({ bytes }),
    };
    await settleLayouts(connection, catalog, memory.layouts);
    this.current = await takeSnapshot(reading, catalog, memory.layouts, {
      needsLock: false,
      isNew: memory.isBlank,
    });
    if (fetches) await this.verify(listChecksums(this.current));
    return this.current;
  }

  private compare(): void {
    this.delta = diffSnapshots(this.current!, this.target!, this.diffOptions);
    this.plannedAt = performance.now();
  }

  /** Visitors may have written while the user read the plan, or while files travelled. */
  private async refresh(isCertain = false): Promise<void> {
    const written =
      isCertain ||
      (await this.site.database.query([selectWrittenSince(this.current!.time)], 'look for new writes'))
        .length > 0;
    if (!written) return;
    await this.open();
    const current = await this.readCurrent(this.run.hasBackup);
    this.compare();
    if (this.run.hasBackup) this.project.history.saveSnapshots(this.run, current);
  }

  private async commitDelta(step: Step, mayRetry = true): Promise<void> {
    const { landing, delta, catalog } = this;
    const { packs } = this.project.store;
    if (!fitsTransaction(delta!, catalog, packs)) {
      await landing!.stageDelta(delta!, packs, (parts) => watchParts(parts, step));
      return landing!.swap(delta!.drops);
    }
    try {
      await landing!.patch(delta!, packs, this.current!.time);
    } catch (error) {
      // A row that a visitor has just added, outside the replaced ranges, can clash with one of ours.
      if (!(mayRetry && error instanceof SqlError && error.code === DUPLICATE_KEY)) throw error;
      await this.refresh(true);
      await this.commitDelta(step, false);
    }
  }

  private async remember(hasLanded: boolean): Promise<void> {
    const { current, target, site, project } = this;
    const snapshot = hasLanded && target ? overlaySnapshot(current, target) : current;
    const known = project.memory.recallSite(site.name)?.equivalents ?? [];
    const created =
      hasLanded && target ? target.tables.filter(({ name }) => this.landing!.stagedNames.includes(name)) : [];
    if (snapshot)
      project.memory.rememberSite(
        site.name,
        snapshot,
        this.isOwnTable,
        await learnEquivalents(site.database, created, this.adapter, known),
      );
  }

  private async verify(checksums: string[]): Promise<void> {
    for await (const checksum of pace(checksums, this.controls.signal))
      this.project.store.packs.verify(checksum);
  }

  protected async retryIfDamaged<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof StoreDamaged)) throw error;
      this.controls.reporter.warn('The snapshot store is damaged, so some rows are fetched again.');
      this.project.store.packs.scrub();
      return work();
    }
  }
}
