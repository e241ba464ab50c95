import type { TimedSnapshot } from '../../snapshot/reader.js';
import { Failure } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import { saysWhatIsActive } from '../../wordpress/active-code.js';
import { readCurrent, retryIfDamaged } from '../database.js';
import type { Landing } from '../landing/landing.js';
import type { StreamPlan } from '../plan.js';
import { createRecorder } from '../reading.js';
import type { Write } from '../setting.js';
import { compareTables, createLossFilter, mayBeShown } from './plan.js';

/** Loads a stream beside the live tables, and reads those alongside. Gives the plan with what is then known. */
export async function stageStream(write: Write, landing: Landing, plan: StreamPlan): Promise<StreamPlan> {
  const { project, choices, controls } = write;
  const { open, incoming } = plan;
  const step = controls.reporter.step('Copying the database');
  const stream = plan.stream(step);
  const canLose = createLossFilter(open);
  // Of a stream that records nothing, only what the risks depend on is kept.
  const isTelling = (table: string): boolean => canLose(table) || saysWhatIsActive(table);
  const sketch = createRecorder(project);
  const parts =
    incoming.mustStream && !plan.comparison ? sketch.watch(stream.parts, isTelling) : stream.parts;
  const readBackup = (): Promise<TimedSnapshot> =>
    choices.backsUp
      ? readCurrent(open, incoming, write)
      : readCurrent(
          open,
          { ...incoming, isOwnTable: (name) => incoming.isOwnTable(name) && canLose(name) },
          write,
          { isLast: true },
        );
  const [, current] = await settleAll([
    landing.stage(parts),
    plan.comparison?.current ?? retryIfDamaged(write, readBackup),
  ]);
  if (landing.stagedNames.length === 0)
    throw new Failure('The dump holds no tables.', { hint: "Check that it is of the site's database." });
  step.done();

  const arrival = stream.finish();
  if (plan.comparison) return { ...plan, arrival };
  const isPreviewed = arrival.target !== undefined && choices.backsUp && mayBeShown(write);
  return {
    ...plan,
    arrival,
    comparison: await compareTables(write, plan, current, arrival.target ?? sketch.finish(), isPreviewed),
  };
}
