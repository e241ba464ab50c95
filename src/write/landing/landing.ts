import { setTimeout as sleep } from 'node:timers/promises';
import type { Catalog } from '../../database/catalog.js';
import { about, type Commands, type Connection } from '../../database/connection.js';
import { setCounters } from '../../database/counters.js';
import { formatProgram } from '../../database/dump-parts.js';
import { DEADLOCK, LOCK_WAIT_TIMEOUT, wasRefused } from '../../database/sql-error.js';
import type { ProgramText } from '../../database/structure.js';
import { WorkNames } from '../../database/work-names.js';
import type { Delta } from '../../snapshot/diff.js';
import type { DatabaseState, Trail } from '../../snapshot/history.js';
import { Ranges } from '../../snapshot/ranges.js';
import { pickRanges, replaySnapshot } from '../../snapshot/replay.js';
import type { Packs } from '../../snapshot/store/packs.js';
import type { DialectAdapter } from '../../sql/dialect.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import { readShape } from '../../sql/records.js';
import type { Bytes } from '../../support/bytes.js';
import { Interrupted } from '../../support/errors.js';
import { pace } from '../../support/pace.js';
import { attachToStagedTables } from './attachments.js';
import { announceCommit, findState, LOAD_SETTINGS } from './commit.js';
import { planTransaction, type Patch, type TransactionSetting } from './range-transaction.js';
import { Stager } from './stager.js';
import { planSwap, SWAP, type SwapOptions } from './swap.js';

const ATTEMPTS = 4;
const PAUSE_MILLISECONDS = 1000;

export interface LandingSetting {
  connection: Connection;
  catalog: Catalog;
  adapter: DialectAdapter;
  sourceDatabase?: string;
  keepsOld: boolean;
  /** Lets no AUTO_INCREMENT counter go down. */
  keepsCounters?: boolean;
  /** Gives a table's definition in the destination's own words. */
  reword?: (definition: Bytes) => Bytes;
  /** Live triggers that are to be on the new tables, in place of any that a dump has. */
  keptTriggers?: readonly ProgramText[];
  signal: AbortSignal;
  /** Called last before the site changes. If it throws, the site does not. */
  onCommit?(trail: Trail): void;
  /** Called after each try to commit. */
  onEnd?(state: DatabaseState): void;
}

/** Changes a database so that visitors see all of the old or all of the new. */
export class Landing {
  private reached: DatabaseState = 'old';
  readonly names = new WorkNames();
  private readonly stager: Stager;

  constructor(private readonly setting: LandingSetting) {
    this.stager = new Stager(
      setting.catalog,
      setting.adapter,
      this.names,
      setting.sourceDatabase,
      setting.reword,
    );
  }

  get state(): DatabaseState {
    return this.reached;
  }

  /** The collations and character sets that the server lacks, each with what stands in for it. */
  get substitutions(): ReadonlyMap<string, string> {
    return this.setting.adapter.substitutions;
  }

  /** The tables and views that wait for the swap. */
  get stagedNames(): string[] {
    const views = [...this.stager.programs.values()].filter(({ type }) => type === 'VIEW');
    return [...this.stager.tables.keys(), ...views.map(({ name }) => name)];
  }

  /** Loads a dump into work tables. `edit` gets their names, while no key or trigger of theirs is in force. */
  async stage(
    dump: AsyncIterable<DumpPart[]>,
    edit?: (workNames: ReadonlyMap<string, string>) => Promise<void>,
  ): Promise<void> {
    const {
      stager,
      setting: { connection },
    } = this;
    await connection.execute(stager.toCommands(this.addKeptTriggers(dump), !edit), { isBulk: true });
    if (!edit) return;
    await edit(new Map([...stager.tables].map(([name, { workName }]) => [name, workName])));
    await connection.execute([
      ...about('finish loading', LOAD_SETTINGS),
      ...attachToStagedTables(stager, this.names),
    ]);
  }

  /** Builds the changed tables beside the live ones. Ranges that stay are copied within the server. */
  stageDelta(
    { tables, programs }: Delta,
    packs: Packs,
    watch: (dump: AsyncIterable<DumpPart[]>) => AsyncIterable<DumpPart[]>,
  ): Promise<void> {
    const staged = tables.flatMap(({ name, before, after, ranges }) => {
      if (before && ranges)
        this.stager.seeds.set(
          name,
          `NOT ${new Ranges(readShape(before.definition), before.layout).where(ranges)}`,
        );
      return after ? [ranges ? pickRanges(after, ranges) : after] : [];
    });
    return this.stage(watch(pace(replaySnapshot(packs, { tables: staged, programs }), this.setting.signal)));
  }

  async swap(drops: readonly string[] = [], spared?: SwapOptions['spared']): Promise<void> {
    const { connection, keepsOld, keepsCounters } = this.setting;
    const plan = await planSwap(connection, this.stager, this.names, {
      drops,
      keepsOld,
      keepsCounters,
      spared,
    });
    await this.commit(
      () => plan,
      (purpose) => purpose === SWAP,
    );
  }

  async patch(
    patches: readonly Patch[],
    setting: Omit<TransactionSetting, 'names' | 'keepsOld'>,
  ): Promise<void> {
    const { keepsOld, signal } = this.setting;
    await this.transact(() => {
      const { commands, trail } = planTransaction(patches, { ...setting, names: this.names, keepsOld });
      return { commands: pace(commands, signal), trail };
    });
  }

  /** Runs commands whose last is the COMMIT of their one transaction. */
  transact(plan: () => { commands: Commands; trail: Trail }): Promise<void> {
    return this.commit(plan, () => true);
  }

  /** A counter cannot be set in a transaction. One that a busy table keeps does no harm, as the server never reuses an id. */
  async setCounters(counters: Delta['counters']): Promise<void> {
    const statements = await setCounters(this.setting.connection, [...counters]);
    if (statements.length > 0)
      await this.setting.connection.execute(
        about('set the AUTO_INCREMENT counters', 'SET lock_wait_timeout = 2', ...statements),
      );
  }

  private async *addKeptTriggers(dump: AsyncIterable<DumpPart[]>): AsyncGenerator<DumpPart[]> {
    yield* dump;
    const { keptTriggers } = this.setting;
    if (!keptTriggers) return;
    this.stager.forgetTriggers();
    yield keptTriggers.filter(({ table = '' }) => this.stager.tables.has(table)).flatMap(formatProgram);
  }

  private async commit(
    plan: () => { commands: Commands; trail: Trail },
    isBeforeChange: (purpose: string) => boolean,
  ): Promise<void> {
    const { connection, signal } = this.setting;
    for (let attempt = 1; ; attempt++) {
      if (signal.aborted) throw new Interrupted();
      const { commands, trail } = plan();
      this.setting.onCommit?.(trail);
      try {
        this.reached = 'unknown';
        await connection.execute(announceCommit(connection, trail, commands));
        this.reached = 'new';
        return;
      } catch (error) {
        const isRefusal = wasRefused(error) && isBeforeChange(error.purpose);
        this.reached = isRefusal ? 'old' : await findState(connection, trail).catch(() => 'unknown' as const);
        if (!isRefusal || ![LOCK_WAIT_TIMEOUT, DEADLOCK].includes(error.code) || attempt === ATTEMPTS)
          throw error;
      } finally {
        this.setting.onEnd?.(this.reached);
      }
      await sleep(PAUSE_MILLISECONDS);
    }
  }
}
