import type { TimedSnapshot } from '../../snapshot/reader.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { Failure } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import { saysWhatIsActive } from '../../wordpress/active-code.js';
import { readCurrent, retryIfDamaged } from '../database.js';
import type { Landing } from '../landing/landing.js';
import type { StreamPlan } from '../plan.js';
import { createRecorder } from '../reading.js';
import type { Write } from '../setting.js';
import { maskStaged } from './masking.js';
import { compareTables, createLossFilter, mayBeShown } from './plan.js';

/** Loads a stream beside the live tables, and reads those alongside. Gives the plan with what is then known. */
export async function stageStream(write: Write, landing: Landing, plan: StreamPlan): Promise<StreamPlan> {
  const { project, choices, controls } = write;
  const { open, incoming } = plan;
  const { masking } = incoming;
  const step = controls.reporter.step('Copying the database');
  const stream = plan.stream(step);
  const canLose = createLossFilter(open);
  // Of a stream that records nothing, only what the risks depend on is kept.
  const isTelling = (table: string): boolean => canLose(table) || saysWhatIsActive(table);
  const sketch = createRecorder(project);
  const parts =
    incoming.mustStream && !plan.comparison && !masking
      ? sketch.watch(stream.parts, isTelling)
      : stream.parts;
  let masked: Snapshot | undefined;
  const mask =
    masking &&
    (async (staged: ReadonlyMap<string, string>): Promise<void> => {
      // The session that reads the backup sees no table that is newer than its view.
      await backup.catch(() => {});
      masked = await maskStaged(write, open, masking, staged, isTelling);
    });
  const readBackup = (): Promise<TimedSnapshot> =>
    choices.backsUp
      ? readCurrent(open, incoming, write)
      : readCurrent(
          open,
          { ...incoming, isOwnTable: (name) => incoming.isOwnTable(name) && canLose(name) },
          write,
          { isLast: true },
        );
  const backup = Promise.resolve(plan.comparison?.current ?? retryIfDamaged(write, readBackup));
  const [, current] = await settleAll([landing.stage(parts, mask), backup]);
  if (landing.stagedNames.length === 0)
    throw new Failure('The dump holds no tables.', { hint: "Check that it is of the site's database." });
  step.done();

  const arrival = stream.finish();
  if (plan.comparison) return { ...plan, arrival };
  const isPreviewed = arrival.target !== undefined && choices.backsUp && mayBeShown(write);
  return {
    ...plan,
    arrival,
    comparison: await compareTables(
      write,
      plan,
      current,
      arrival.target ?? masked ?? sketch.finish(),
      isPreviewed,
    ),
  };
}
