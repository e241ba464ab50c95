import { DumpRewriter, type RewriteRules } from '../rewrite/dump.js';
import { pairAddresses, pairPaths, type Pair } from '../rewrite/pairs.js';
import { describeFinding, type RewriteReport } from '../rewrite/report.js';
import type { GlobalSettings } from '../movefile/schema.js';
import type { Site } from '../site/site.js';
import type { DumpPart } from '../sql/dump-reader.js';
import { Failure } from '../support/errors.js';
import { count } from '../support/words.js';
import type { Reporter } from '../ui/reporter.js';

const FINDINGS_SHOWN = 20;

/** The ways in which a database names its own site. */
export interface Identity {
  vhost?: string;
  path: string;
}

export async function identify(site: Site): Promise<Identity> {
  return { vhost: site.environment.vhost, path: await site.findStoredPath() };
}

export function buildRules(from: Identity, to: Identity, global: GlobalSettings): RewriteRules {
  const pairs: Pair[] = [...pairAddresses(from.vhost, to.vhost), ...pairPaths(from.path, to.path)];
  // Feed readers take a changed guid for a new post. Only Wordmove's `default` adapter rewrote it.
  return { pairs, skipColumns: global.sql_adapter === 'default' ? [] : ['guid'] };
}

export const NO_REWRITING: RewriteRules = { pairs: [], skipColumns: [] };

/** Rewrites a dump on its way into a database, where a value that has grown too long would be cut. */
export async function* rewriteForLanding(
  batches: AsyncIterable<DumpPart[]>,
  rewriter: DumpRewriter,
): AsyncGenerator<DumpPart[]> {
  for await (const parts of batches) {
    const rewritten = parts.map((part) => rewriter.rewrite(part));
    const { firstOverflow } = rewriter.report;
    if (firstOverflow)
      throw new Failure(describeFinding(firstOverflow), {
        hint: 'Shorten that value or widen its column, at the source.',
      });
    yield rewritten;
  }
}

export function warnOfFindings({ findings, findingCount }: RewriteReport, reporter: Reporter): void {
  findings.forEach((finding, index) =>
    reporter[index < FINDINGS_SHOWN ? 'warn' : 'detail'](describeFinding(finding)),
  );
  if (findingCount > FINDINGS_SHOWN)
    reporter.warn(
      `The same goes for ${count(findingCount - FINDINGS_SHOWN, 'more value')}; --verbose lists up to 1,000.`,
    );
}
