import { COMPONENTS } from '../../movefile/components.js';
import { inBackground, settleAll } from '../../support/promises.js';
import type { Controls } from '../../ui/reporter.js';
import { carryOut, type Outcome } from '../../write/apply.js';
import { planBranchEnding } from '../../write/branch/ending.js';
import { reopen, type OpenDatabase } from '../../write/database.js';
import type { Draft } from '../../write/plan.js';
import { report } from '../../write/report.js';
import type { Write, WriteSetting } from '../../write/setting.js';
import { planTables } from '../../write/tables/plan.js';
import { followOthersRollbacks } from '../../write/team/undone.js';
import { withCheckedLock } from '../checked-lock.js';
import { withProject } from '../project.js';
import { checkSource, offerDatabase, type SourceDatabase } from './database.js';
import { planMirrors, surveyFolders } from './files.js';
import { runMoveHooks } from './hooks.js';
import type { Surveys } from './portions.js';
import type { Move, MoveRequest } from './request.js';
import { planRoute } from './route.js';

/** Push and pull: one story, with the ends swapped. */
export async function move(request: MoveRequest, controls: Controls): Promise<void> {
  const route = planRoute(request, controls.reporter);
  if (!route)
    return controls.reporter.result('Nothing was moved.', {
      simulated: request.simulate,
      action: request.action,
    });
  const { movefile, environments, ...chosen } = route;
  await withProject(movefile, environments, controls, async (project, [other, remote]) => {
    const [source, destination] = request.action === 'push' ? [other, remote] : [remote, other];
    const one = { request: { ...request, ...chosen }, source, destination, project, controls };
    reportMove(one, await runMove(one, (_, outcome) => outcome));
  });
}

/** `more` is done while the destination is still locked. */
export async function runMove(
  move: Move,
  more: (write: Write, outcome: Outcome) => Promise<Outcome> | Outcome,
): Promise<Outcome> {
  const step = move.controls.reporter.step(`Checking ${move.source.name} and ${move.destination.name}`);
  // The source is looked at while the destination is being locked.
  const checking = inBackground(check(move));
  return withCheckedLock(describeWrite(move), async (write) => {
    const first = await checking;
    step.done();
    const checked = (await runMoveHooks(move, 'before'))
      ? await checkAgain(move, write)
      : { ...first, database: write.database };
    const outcome = await more(write, await carryOut(write, await planMove(move, write, checked)));
    await runMoveHooks(move, 'after', outcome.plan.ends);
    return outcome;
  }).finally(() => checking.catch(() => {}));
}

export function reportMove(move: Move, outcome: Outcome): void {
  const {
    request: { action },
    source,
    destination,
  } = move;
  const done = `${action === 'push' ? 'Pushed' : 'Pulled'} ${source.name} to ${destination.name}`;
  report(describeWrite(move), outcome, done, { action, source: source.name });
}

/** What each half of a move has found out before anything is planned. */
interface Checked {
  surveys?: Surveys;
  source?: SourceDatabase;
  database?: OpenDatabase;
}

async function planMove(move: Move, write: Write, { surveys, source, database }: Checked): Promise<Draft> {
  const [folders, offer] = await settleAll([
    surveys && planMirrors(move, surveys),
    source && database && offerDatabase(move, source, database),
    surveys && move.destination.isLocal && followOthersRollbacks(move.source, move.project),
  ]);
  const showsMaintenance = move.request.action === 'push' && move.project.global.maintenance_mode;
  const ends = [move.source, move.destination];
  const meeting = ends.some(({ isLocal }) => isLocal)
    ? ends.find(({ isLocal }) => !isLocal)?.name
    : undefined;
  const draft = { destination: move.destination, folders, showsMaintenance, meeting };
  if (!offer || !database) return draft;
  const branch = await planBranchEnding(write, offer.replacement);
  return { ...draft, ends: offer.ends, branch, database: await planTables(write, database, offer.incoming) };
}

async function check(move: Move): Promise<Checked> {
  const { writesFiles, writesDatabase } = describeWrite(move);
  const [surveys, source] = await settleAll([
    writesFiles ? surveyFolders(move) : undefined,
    writesDatabase ? checkSource(move) : undefined,
  ]);
  return { surveys, source };
}

/** Hooks may have made files or tables. */
async function checkAgain(move: Move, write: Write): Promise<Checked> {
  for (const site of [move.source, move.destination]) site.forgetConfig();
  const [checked, database] = await settleAll([check(move), write.database && reopen(write.database)]);
  return { ...checked, database };
}

function describeWrite({ request, source, destination, project, controls }: Move): WriteSetting {
  const { action, components } = request;
  const isAll = COMPONENTS.every((component) => components.includes(component));
  const words = isAll ? ['all', ...components.filter((component) => component === 'content')] : components;
  const from = action === 'push' && !source.isLocal ? ['--from', source.name] : [];
  return {
    destination,
    project,
    controls,
    choices: request,
    command: [action, (action === 'push' ? destination : source).name, ...words, ...from].join(' '),
    writesFiles: components.some((component) => component !== 'db'),
    writesDatabase: components.includes('db'),
  };
}
