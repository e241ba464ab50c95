import type { SiteLock } from '../files/files.js';
import { mapEach, settleAll } from '../support/promises.js';
import { tryOrWarn } from '../ui/try-or-warn.js';
import { listAdvice } from './advice.js';
import { Agreement } from './agreement.js';
import { endBranchAsPlanned } from './branch/ending.js';
import { checkWritable, commit, prepareLanding } from './commit.js';
import { applyFiles, backUpFiles } from './files.js';
import type { RunFacts } from './journal.js';
import type { Landing } from './landing/landing.js';
import { findDriftedFiles } from './marks/files.js';
import { markDatabase } from './marks/note.js';
import { hasDatabaseWork, listBusyFolders, type Draft, type Plan } from './plan.js';
import { assess, withLateLosses } from './risks/assess.js';
import { prepareSafeCopy } from './safe-copy.js';
import type { Write } from './setting.js';
import { settle } from './settle.js';
import { stageStream } from './tables/stream.js';

/** What a run has done, and the plan by which it did so in the end. */
export interface Outcome<Found = undefined> extends RunFacts {
  readonly plan: Plan<Found>;
  readonly isSimulated: boolean;
  readonly advice: readonly string[];
}

const COMMIT_ATTEMPTS = 3;

/** Finds a plan's risks, has it agreed, and applies it. A simulation ends after the first of these. */
export async function carryOut<Found = undefined>(
  write: Write,
  draft: Draft<Found>,
): Promise<Outcome<Found>> {
  const { lock, journal } = write;
  const partner = draft.meeting ?? draft.undoes?.partner;
  // Only once, since the files are no longer the old ones when a plan is assessed again.
  const folders =
    draft.folders &&
    (await mapEach(draft.folders, write.destination.takesMany, async (folder) => ({
      ...folder,
      ...(await findDriftedFiles(write, folder, partner)),
    })));
  const plan = await assess(write, { ...draft, folders });
  journal.noteRun({ partner });
  journal.note({ sourceAddress: draft.ends?.[0].identity.vhost });
  if (!lock) return { ...journal.facts, plan, isSimulated: true, advice: [] };
  const done = await apply(write, lock, await Agreement.reach(write, plan));
  return { ...journal.facts, ...done, isSimulated: false };
}

/** Changes the site, and tidies up whether or not that works. Nothing in the tidying can fail the run. */
async function apply<Found>(
  write: Write,
  lock: SiteLock,
  agreement: Agreement<Found>,
): Promise<Pick<Outcome<Found>, 'plan' | 'advice'>> {
  const { reporter } = write.controls;
  const landing = agreement.plan.database && (await prepareLanding(write, agreement.plan.database));
  const [change] = await Promise.allSettled([changeSite(write, lock, agreement, landing)]);
  const isDone = change.status === 'fulfilled';

  const { plan } = agreement;
  const { destination, database, branch, ends = [] } = plan;
  if (database?.kind !== 'rows') write.journal.note({ delta: database?.comparison?.delta });
  if (plan.showsMaintenance)
    await tryOrWarn(reporter, 'lift the maintenance page', () => lock.setMaintenance(false));
  const [late, advice] = await Promise.all([
    landing && database && settle(write, landing, database),
    isDone && hasDatabaseWork(plan) ? listAdvice(destination, reporter, ...ends).catch(() => []) : [],
    isDone && tryOrWarn(reporter, 'note what the database now holds', () => markDatabase(write, plan)),
  ]);
  if (branch && !branch.stays && (isDone || landing?.state !== 'old'))
    await tryOrWarn(reporter, 'end the branch', () =>
      endBranchAsPlanned(write, branch, database?.comparison?.current),
    );
  if (!isDone) throw change.reason;
  write.journal.note({ advice });
  return { plan: late ? withLateLosses(plan, late) : plan, advice };
}

/** All that can fail is done first, beside the live site. The database goes live last, when its files are there. */
async function changeSite<Found>(
  write: Write,
  lock: SiteLock,
  agreement: Agreement<Found>,
  landing: Landing | undefined,
): Promise<void> {
  const first = agreement.plan;
  const [staged] = await settleAll([
    landing && first.database?.kind === 'stream' ? stageStream(write, landing, first.database) : undefined,
    backUpFiles(write, first),
  ]);
  if (staged) await agreement.review(staged);
  const checked = agreement.plan;
  if (landing) await checkWritable(landing, checked.database);
  const hasFiles = listBusyFolders(first).length > 0;
  if (hasFiles && agreement.isInDoubt) await agreement.bringUpToDate();

  await lock.assertHeld();
  const { database } = first;
  if (database && database.kind !== 'rows' && database.incoming.marking)
    await prepareSafeCopy(database.open, database.incoming.marking);
  if (first.showsMaintenance && (hasFiles || hasDatabaseWork(agreement.plan)))
    await lock.setMaintenance(true);
  await applyFiles(write, first);
  if (!landing) return;

  await agreement.bringUpToDate();
  for (let attempt = 1; ; attempt++) {
    await lock.assertHeld();
    if (agreement.plan !== checked) await checkWritable(landing, agreement.plan.database);
    if (await commit(write, landing, agreement.plan.database, attempt < COMMIT_ATTEMPTS)) return;
    await agreement.renew();
  }
}
