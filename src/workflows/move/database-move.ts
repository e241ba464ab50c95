import { findUntransactional, readCatalog, type Catalog } from '../../database/catalog.js';
import type { GlobalSettings } from '../../movefile/schema.js';
import type { Site } from '../../site/site.js';
import { count, listSome } from '../../support/words.js';
import { DatabaseLanding } from '../landing.js';
import { buildRules, identify, NO_REWRITING } from '../rewriting.js';
import { settleAll, type Controls } from '../session.js';

export interface DatabaseMoveOptions {
  global: GlobalSettings;
  adapts: boolean;
}

/** The database half of a move. */
export class DatabaseMove {
  readonly landing: DatabaseLanding;
  private catalog!: Catalog;

  constructor(
    private readonly source: Site,
    private readonly destination: Site,
    private readonly options: DatabaseMoveOptions,
    private readonly controls: Controls,
  ) {
    this.landing = new DatabaseLanding(destination, options.global, controls);
  }

  async check(): Promise<void> {
    [this.catalog] = await settleAll([
      readCatalog(this.source.database),
      readCatalog(this.destination.database),
    ]);
  }

  preview(): void {
    const names = this.catalog.tables.map(({ name }) => name);
    this.controls.reporter.result(
      `Would replace ${count(names.length, 'table')} on ${this.destination.name}: ${names.join(', ')}`,
    );
  }

  async stage(): Promise<void> {
    const { source, destination, catalog, options } = this;
    const rules = options.adapts
      ? buildRules(await identify(source), await identify(destination), options.global)
      : NO_REWRITING;
    const untransactional = findUntransactional(catalog);
    const needsLock =
      untransactional.length > 0 &&
      !source.environment.database?.mysqldump_options.includes('--single-transaction');
    if (needsLock)
      this.controls.reporter.note(
        `Writes on ${source.name} wait during the dump, since these tables have no transactions: ${listSome(untransactional)}.`,
      );
    const chunks = source.database.dump({ needsLock, leaveOut: catalog.workTables.map(({ name }) => name) });
    await this.landing.stage({
      title: 'Copying the database',
      chunks,
      rules,
      liveDatabase: source.database.database,
    });
  }
}
