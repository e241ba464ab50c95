import { hash } from 'node:crypto';
import { DumpRewriter, type RewriteRules } from '../rewrite/dump.js';
import { describeFinding, type RewriteReport } from '../rewrite/report.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { Failure } from '../support/errors.js';
import { readVersion } from '../support/templates.js';

/** All that turns one site's database into another's. */
export class Translation {
  private readonly rewriter: DumpRewriter;

  constructor(private readonly rules: RewriteRules) {
    this.rewriter = new DumpRewriter(rules);
  }

  get report(): RewriteReport {
    return this.rewriter.report;
  }

  async *applyTo(batches: AsyncIterable<DumpPart[]>): AsyncGenerator<DumpPart[]> {
    for await (const parts of batches) yield parts.flatMap((part) => this.apply(part));
    yield this.finish();
  }

  apply(part: DumpPart): DumpPart[] {
    const rewritten = this.rewriter.rewrite(part);
    const { firstOverflow } = this.report;
    // The database would cut it.
    if (firstOverflow)
      throw new Failure(describeFinding(firstOverflow), {
        hint: 'Shorten that value or widen its column, at the source.',
      });
    return [rewritten];
  }

  finish(): DumpPart[] {
    return [];
  }

  renameTable(name: string): string {
    return name;
  }

  noteUnchanged(name: string): void {
    void name;
  }

  isRowByRow(name: string): boolean {
    return name !== '';
  }

  /** Differs whenever the same rows of this table could come out differently. */
  findKey(name: string): string {
    return hash('sha1', JSON.stringify([readVersion(), name, this.rules]), 'base64');
  }
}
