import { describeFinding, type RewriteReport } from '../rewrite/report.js';
import { count } from '../support/words.js';
import type { Reporter } from './reporter.js';

const FINDINGS_SHOWN = 20;

export function warnOfFindings(report: RewriteReport, reporter: Reporter): void {
  const [findings, findingCount] = [report.findings.splice(0), report.findingCount];
  report.findingCount = 0;
  findings.forEach((finding, index) =>
    reporter[index < FINDINGS_SHOWN ? 'warn' : 'detail'](describeFinding(finding)),
  );
  if (findingCount > FINDINGS_SHOWN) {
    reporter.warn(
      `The same goes for ${count(findingCount - FINDINGS_SHOWN, 'more value')}; --verbose lists up to 1,000.`,
    );
  }
}
