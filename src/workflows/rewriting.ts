import type { GlobalSettings } from '../movefile/schema.js';
import type { DumpRewriter, RewriteRules } from '../rewrite/dump.js';
import { pairIdentities, type Identity } from '../rewrite/identity.js';
import { describeFinding, type RewriteReport } from '../rewrite/report.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { Failure } from '../support/errors.js';

export function buildRules(from: Identity, to: Identity, global: GlobalSettings): RewriteRules {
  // Feed readers take a changed guid for a new post. Only Wordmove's `default` adapter rewrote it.
  return { pairs: pairIdentities(from, to), skipColumns: global.sql_adapter === 'default' ? [] : ['guid'] };
}

export const NO_REWRITING: RewriteRules = { pairs: [], skipColumns: [] };

export async function* rewriteForLanding(
  batches: AsyncIterable<DumpPart[]>,
  rewriter: DumpRewriter,
): AsyncGenerator<DumpPart[]> {
  for await (const parts of batches) {
    const rewritten = parts.map((part) => rewriter.rewrite(part));
    refuseOverflow(rewriter.report);
    yield rewritten;
  }
}

/** A database would cut a value that has grown too long. */
export function refuseOverflow({ firstOverflow }: RewriteReport): void {
  if (firstOverflow)
    throw new Failure(describeFinding(firstOverflow), {
      hint: 'Shorten that value or widen its column, at the source.',
    });
}
