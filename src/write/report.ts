import { EXIT } from '../support/errors.js';
import { formatDuration } from '../support/words.js';
import { formatPreview } from '../ui/preview.js';
import { formatLeftovers } from '../ui/rewrite-findings.js';
import { describeFileCounts } from '../ui/totals.js';
import { listLossesByKind } from '../wordpress/losses.js';
import { toPreview } from './agree.js';
import type { Outcome } from './apply.js';
import { hasChanged } from './journal.js';
import { isStrict, type WriteSetting } from './setting.js';
import { describeDatabase, describeUndo } from './state.js';

/** Prints what a run has done, or would do. `more` goes into its JSON. */
export function report<Found>(
  setting: WriteSetting,
  outcome: Outcome<Found>,
  done: string,
  more: object = {},
): void {
  const { reporter } = setting.controls;
  const { plan, run, totals, counts, advice } = outcome;
  const preview = toPreview(plan);
  const leftovers = plan.database?.kind === 'rows' ? undefined : plan.database?.arrival?.leftovers;
  const left = formatLeftovers(leftovers ?? [], plan.ends);
  if (outcome.isSimulated) {
    if (plan.risks.length > 0 && isStrict(setting)) reporter.setExitCode(EXIT.differences);
    const text = [formatPreview(preview), ...left, 'This was a simulation; nothing was changed.']
      .join('\n')
      .trim();
    return reporter.result(text, { simulated: true, ...more, ...preview, leftovers });
  }
  const lines = [
    plan.folders?.length || totals
      ? `${done} in ${formatDuration(performance.now())}.`
      : 'Nothing was moved.',
    plan.folders && `  Files:    ${describeFileCounts(counts)}`,
    totals && `  Database: ${describeDatabase(run, totals)}`,
    ...listLossesByKind(plan.database?.comparison?.losses ?? []).map(
      ({ amount, names }) => `  Lost:     ${amount}: ${names}`,
    ),
    ...plan.risks.map(({ lost }) => lost && `  Lost:     ${lost}`),
    ...left,
    hasChanged(outcome) && run.hasBackup && `  To undo:  ${describeUndo(run)}`,
    ...advice.map((line) => `  Next:     ${line}`),
  ];
  reporter.result(lines.filter(Boolean).join('\n'), {
    simulated: false,
    ...more,
    destination: preview.destination,
    run: hasChanged(outcome) ? run.id : null,
    files: plan.folders && counts,
    database: totals,
    risks: preview.risks,
    leftovers,
    advice,
  });
}
