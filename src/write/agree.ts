import { Differences } from '../support/errors.js';
import { count, matchGlobs } from '../support/words.js';
import { requireYes } from '../ui/confirm.js';
import { describeChanges, formatMergeChanges } from '../ui/merge.js';
import { formatPreview, type FileLists, type Preview } from '../ui/preview.js';
import { countLosses, describeLosses } from '../wordpress/losses.js';
import { NOISE } from '../wordpress/noise.js';
import { hasDatabaseWork, listFileChanges, type Plan, type Risk } from './plan.js';
import { isStrict, mayAsk, type WriteSetting } from './setting.js';

const NAMES_IN_CONFIRMATION = 10;
const CHANGES_IN_CONFIRMATION = 200;

/** Shows a plan where that is due, and throws unless the run may go on. Says whether the user was asked. */
export async function agree<Found>(write: WriteSetting, plan: Plan<Found>): Promise<boolean> {
  const { destination, alwaysAsks } = plan;
  const isWeighty =
    (hasDatabaseWork(plan) && (!destination.isLocal || alwaysAsks === true)) ||
    listFileChanges(plan).some(
      ({ kind, isFolder }) => alwaysAsks === true || (kind === 'delete' && !isFolder),
    );
  return decide(write, plan, plan.risks, isWeighty);
}

/** Does the same for a plan that has been worked out again, if it now risks more than was agreed. */
export function agreeAgain<Found>(
  write: WriteSetting,
  agreed: Plan<Found>,
  plan: Plan<Found>,
  countsRows: boolean,
): Promise<boolean> {
  const known = new Set(
    agreed.risks.flatMap(({ kind, subjects }) => subjects.map((one) => `${kind} ${one}`)),
  );
  const grown = plan.risks.filter(({ kind, subjects }) =>
    subjects.some((one) => !known.has(`${kind} ${one}`)),
  );
  const losesMore = countsRows && !plan.destination.isLocal && losesMoreRows(agreed, plan);
  if (agreed.database?.comparison && mayAsk(write) && (grown.length > 0 || losesMore))
    write.controls.reporter.note(
      `${plan.destination.name} has been written meanwhile, and would now lose more.`,
    );
  return decide(write, plan, grown, losesMore);
}

async function decide<Found>(
  write: WriteSetting,
  plan: Plan<Found>,
  risks: readonly Risk[],
  isWeighty: boolean,
): Promise<boolean> {
  const { controls, choices } = write;
  const { reporter } = controls;
  const preview = toPreview(plan);
  const dear = write.isDear && plan.database?.comparison?.losses.filter(write.isDear);
  if (dear && dear.length > 0) throw new Differences(`It would lose ${describeLosses(countLosses(dear))}.`);
  const reverted = write.isDear && plan.risks.find(({ changed }) => changed?.noun === 'order');
  if (reverted) throw new Differences(reverted.message);
  if (risks.length > 0 && isStrict(write)) {
    reporter.result(formatPreview(preview, NAMES_IN_CONFIRMATION), {
      simulated: false,
      refused: true,
      ...preview,
    });
    throw new Differences(`The plan has ${count(plan.risks.length, 'risk')}, so --strict refuses it.`, {
      hint: 'Change what is moved, or accept the risks with --no-strict.',
    });
  }
  if (!mayAsk(write)) for (const { message } of risks) reporter.warn(message);
  if (!mayAsk(write) || (risks.length === 0 && !isWeighty)) return false;
  const named =
    plan.database?.kind === 'rows' ? plan.database.rows.changes.filter(({ subject }) => subject) : [];
  if (named.length > 0) reporter.note(formatMergeChanges(describeChanges(named), CHANGES_IN_CONFIRMATION));
  reporter.note(formatPreview(preview, NAMES_IN_CONFIRMATION));
  if (hasDatabaseWork(plan) && !preview.database)
    reporter.note(`The database on ${preview.destination} will be replaced.`);
  if (!choices.backsUp) reporter.note('With --no-backup, this cannot be undone.');
  await requireYes(`Change ${preview.destination}?`, controls);
  return true;
}

export function toPreview<Found>(plan: Plan<Found>): Preview {
  const files: FileLists = { add: [], change: [], delete: [] };
  for (const { kind, shown, isFolder } of listFileChanges(plan)) if (!isFolder) files[kind].push(shown);
  return {
    destination: plan.destination.name,
    files: plan.folders && files,
    database: plan.database?.comparison?.preview,
    risks: plan.risks.map(({ kind, message, subjects }) => ({ kind, message, count: subjects.length })),
  };
}

/** Options and sessions come and go with every visit. */
function losesMoreRows<Found>(agreed: Plan<Found>, plan: Plan<Found>): boolean {
  const [before, now] = [agreed, plan].map(({ database }) => database?.comparison?.preview?.tables);
  const isNoise = matchGlobs([...NOISE.tables, '*sessions', '*_queue', '*options', '*meta']);
  const findAgreed = (table: string): number => before?.find(({ name }) => name === table)?.lose ?? 0;
  return (
    before !== undefined &&
    (now ?? []).some(({ name, lose }) => !isNoise.test(name) && lose > findAgreed(name))
  );
}
