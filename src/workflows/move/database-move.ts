import { readCatalog, type Catalog } from '../../database/catalog.js';
import type { GlobalSettings } from '../../movefile/schema.js';
import type { Site } from '../../site/site.js';
import { count } from '../../support/words.js';
import { DatabaseLanding } from '../landing.js';
import { buildRules, NO_REWRITING } from '../rewriting.js';
import type { Controls } from '../../ui/reporter.js';
import { dumpSite } from '../dumping.js';
import { settleAll } from '../session.js';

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
      ? buildRules(await source.identify(), await destination.identify(), options.global)
      : NO_REWRITING;
    const step = this.controls.reporter.step('Copying the database');
    await this.landing.stage({
      step,
      rules,
      batches: dumpSite(source, catalog, step, this.controls),
      sourceDatabase: source.database.database,
    });
  }
}
