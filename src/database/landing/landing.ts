import { setTimeout as sleep } from 'node:timers/promises';
import { DialectAdapter, type Fallbacks } from '../../sql/dialect.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { readCatalog, type Catalog, type TableInfo } from '../catalog.js';
import { LOCK_WAIT_TIMEOUT, SqlError, type Connection } from '../connection.js';
import { WorkNames } from '../work-names.js';
import { LOAD_SETTINGS, Stager } from './stager.js';
import { about, dropTables, planSwap, SWAP } from './swap.js';

const SWAP_ATTEMPTS = 4;
const PAUSE_MILLISECONDS = 1000;

export interface LandingOptions {
  fallbacks: Fallbacks;
  sourceDatabase?: string;
  signal: AbortSignal;
}

/** Brings a dump into a database so that visitors see all of the old tables or all of the new. */
export class Landing {
  /** `unknown` if the connection was lost during the swap and could not be made again. */
  outcome: 'old' | 'new' | 'unknown' = 'old';
  private readonly names = new WorkNames();
  private readonly adapter: DialectAdapter;
  private readonly stager: Stager;

  constructor(
    private readonly connection: Connection,
    private readonly catalog: Catalog,
    private readonly options: LandingOptions,
  ) {
    this.adapter = new DialectAdapter(catalog, options.fallbacks);
    this.stager = new Stager(catalog, this.adapter, this.names, options.sourceDatabase);
  }

  get tables(): string[] {
    return [...this.stager.tables.keys()];
  }

  get substitutions(): ReadonlyMap<string, string> {
    return this.adapter.substitutions;
  }

  /** Loads the dump into work tables. The caller holds the database's lock, so any that are there already are a dead run's. */
  async stage(dump: AsyncIterable<DumpPart[]>): Promise<void> {
    await this.drop(this.catalog.workTables);
    await this.connection.execute(this.stager.translate(dump));
    if (this.stager.tables.size === 0) {
      throw new Failure('The dump holds no tables.', {
        hint: "Check that the source is the site's database.",
      });
    }
  }

  async swap(): Promise<void> {
    const { connection, stager, names, options } = this;
    const commands = await planSwap(connection, stager, (await readCatalog(connection)).tables, names);
    for (let attempt = 1; ; attempt++) {
      if (options.signal.aborted) throw new Interrupted();
      try {
        this.outcome = 'unknown';
        await connection.execute(commands);
        this.outcome = 'new';
        return;
      } catch (error) {
        const wasRefused =
          error instanceof SqlError &&
          error.purpose === SWAP &&
          error.code < 2000 &&
          error.code !== 1053 &&
          error.code !== 1927;
        this.outcome = wasRefused ? 'old' : await this.findOutcome();
        if (!wasRefused || error.code !== LOCK_WAIT_TIMEOUT || attempt === SWAP_ATTEMPTS) throw error;
        await sleep(PAUSE_MILLISECONDS);
      }
    }
  }

  /** Drops the staged tables of a landing that did not happen. */
  async discard(): Promise<void> {
    if (this.outcome !== 'old') return;
    await this.drop(await this.listOwnTables());
  }

  private async findOutcome(): Promise<Landing['outcome']> {
    try {
      // A rename that was sent may still be waiting for its tables.
      await sleep(3 * PAUSE_MILLISECONDS);
      const [first] = this.stager.tables.values();
      return (await this.listOwnTables()).some(({ name }) => name === first?.workName) ? 'old' : 'new';
    } catch {
      return 'unknown';
    }
  }

  private async listOwnTables(): Promise<TableInfo[]> {
    // The first try may only find out that the session has died.
    const { workTables } = await readCatalog(this.connection).catch(() => readCatalog(this.connection));
    return workTables.filter(({ name }) => this.names.owns(name));
  }

  private async drop(tables: readonly TableInfo[]): Promise<void> {
    const purpose = 'drop the work tables';
    if (tables.length > 0)
      await this.connection.execute([...about(purpose, LOAD_SETTINGS), ...dropTables(tables, purpose)]);
  }
}
