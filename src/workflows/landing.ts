import type { Catalog } from '../database/catalog.js';
import { readCatalog } from '../database/catalog.js';
import { Landing } from '../database/landing/landing.js';
import { lockDatabase } from '../database/lock.js';
import type { GlobalSettings } from '../movefile/schema.js';
import { DumpRewriter, type RewriteRules } from '../rewrite/dump.js';
import type { Site } from '../site/site.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { describeError } from '../support/errors.js';
import { count } from '../support/words.js';
import { warnOfFindings } from '../ui/findings.js';
import type { Controls, Step } from '../ui/reporter.js';
import { rewriteForLanding } from './rewriting.js';

export interface IncomingDump {
  step: Step;
  batches: AsyncIterable<DumpPart[]>;
  rules: RewriteRules;
  sourceDatabase?: string;
}

/** Lands a dump in a site's database, and tells the user how it goes. */
export class DatabaseLanding {
  summary?: string;
  private landing?: Landing;

  constructor(
    private readonly site: Site,
    private readonly global: GlobalSettings,
    private readonly controls: Controls,
  ) {}

  get outcome(): Landing['outcome'] {
    return this.landing?.outcome ?? 'old';
  }

  async stage({ step, batches, rules, sourceDatabase }: IncomingDump): Promise<void> {
    const { reporter, signal } = this.controls;

    await lockDatabase(this.site.database);
    const catalog: Catalog = await readCatalog(this.site.database);
    const fallbacks = {
      collations: this.global.collation_fallbacks,
      charsets: this.global.charset_fallbacks,
    };
    const landing = (this.landing = new Landing(this.site.database, catalog, {
      fallbacks,
      sourceDatabase,
      signal,
    }));
    const rewriter = new DumpRewriter(rules);

    await landing.stage(rewriteForLanding(batches, rewriter));

    const { rows, replacements } = rewriter.report;
    this.summary = [
      count(landing.tables.length, 'table'),
      count(rows, 'row'),
      count(replacements, 'replacement'),
    ].join(', ');
    step.done(this.summary);
    warnOfFindings(rewriter.report, reporter);
    for (const [wanted, used] of landing.substitutions)
      reporter.note(`${this.site.name} has no ${wanted}, so its tables use ${used}.`);
  }

  async swap(): Promise<void> {
    const step = this.controls.reporter.step(`Swapping the new tables in on ${this.site.name}`);
    await this.landing!.swap();
    step.done();
  }

  /** Never throws, so that it cannot hide the failure that led here. */
  async discard(): Promise<void> {
    await this.landing?.discard().catch((error: unknown) => {
      this.controls.reporter.warn(
        `Work tables named _wordmove_* may be left on ${this.site.name}; the next run drops them. ${describeError(error)}`,
      );
    });
  }

  describeState(): string {
    const database = `The database on ${this.site.name}`;
    if (this.outcome === 'unknown')
      return `${database} is either wholly old or wholly new: the connection was lost during the swap.`;
    return this.outcome === 'old' ? `${database} is unchanged.` : `${database} is the new one.`;
  }
}
