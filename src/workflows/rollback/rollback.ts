import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { mayHaveChangedDatabase, readUndone, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { Failure, UsageError } from '../../support/errors.js';
import type { Controls } from '../../ui/reporter.js';
import { report } from '../../write/report.js';
import type { WriteChoices, WriteSetting } from '../../write/setting.js';
import { describeUndo } from '../../write/state.js';
import { fetchRuns } from '../../write/team/history.js';
import { fetchHistory } from '../history.js';
import { withProject } from '../project.js';
import {
  chooseRun,
  describeChoice,
  rememberUntilDone,
  seemsOwn,
  type ChosenRun,
  type RunChoice,
} from './choice.js';
import { readKept, undo } from './undo.js';

export interface RollbackRequest extends SiteChoice, WriteChoices, RunChoice {
  force?: boolean;
}

/** Returns what a run wrote to how it was before that run. */
export async function rollBack(request: RollbackRequest, controls: Controls): Promise<void> {
  const first = loadForSite(request);
  const inStore = <T>(work: (project: Project) => T): Promise<T> =>
    withProject(first.movefile, [], controls, work);
  const chooseAndUndo = async (isUpToDate: boolean): Promise<void> => {
    const choice = await inStore((project) => chooseRun(project, request, first));
    controls.reporter.note(describeChoice(choice));
    const attempt = (): Promise<void> => reachAndUndo(request, choice, isUpToDate, controls);
    await (request.simulate ? attempt() : rememberUntilDone(inStore, choice, attempt));
  };
  // Mostly the run is this machine's last, and one login will do.
  const isOwn = await inStore((project) => seemsOwn(project, request, first.name));
  if (!isOwn) await fetchHistory(first.movefile, first.name, controls);
  await chooseAndUndo(!isOwn || request.run !== undefined).catch((error: unknown) => {
    if (!(error instanceof Overtaken)) throw error;
    controls.reporter.note(error.message);
    return chooseAndUndo(true);
  });
}

class Overtaken extends UsageError {}

async function reachAndUndo(
  request: RollbackRequest,
  choice: ChosenRun,
  isUpToDate: boolean,
  controls: Controls,
): Promise<void> {
  const { chosen, spared } = choice;
  const { movefile, name } = loadForSite({ ...request, environment: chosen.environment });
  const writesFiles = chosen.folders.length > 0 && !spared.keepsFiles;
  const writesDatabase = mayHaveChangedDatabase(chosen) && !spared.keepsDatabase;
  if (chosen.elsewhere?.database && !(spared.keepsDatabase && writesFiles)) throw reportElsewhere(chosen);
  if (spared.keepsDatabase && !writesFiles) throw reportNoHalf(chosen, 'files', '--files-only');
  if (spared.keepsFiles && !writesDatabase) throw reportNoHalf(chosen, 'database', '--no-files');
  const wroteRows =
    (chosen.database?.isRowByRow && mayHaveChangedDatabase(chosen)) || chosen.elsewhere?.database === 'rows';
  if (spared.keepsDatabase && wroteRows && !request.force)
    throw new UsageError(`Only its rows can tell which files of run ${chosen.id} are still in use.`, {
      hint: `Run "wordmove rollback ${chosen.id}", also if its rows have been undone. --force takes all its files away.`,
    });

  const environment = movefile.readEnvironment(name, { database: writesDatabase });
  await withProject(movefile, [environment], controls, async (project, [destination]) => {
    const findLast = (): string | undefined => project.history.list(name)[0]?.id;
    const last = findLast();
    if (!isUpToDate) await fetchRuns(destination, project, controls.reporter);
    if (findLast() !== last)
      throw new Overtaken(`Another machine has written ${name} since, so its run is the last.`);
    const command = `rollback ${chosen.id}`;
    const setting = {
      destination,
      command,
      choices: request,
      project,
      controls,
      writesFiles,
      writesDatabase,
    };
    return undoAndReport(setting, choice, request.force);
  });
}

function reportElsewhere(run: Run): Failure {
  const { id, by, folders, environment } = run;
  const half = folders.length > 0 ? `\nTo undo its files alone: ${describeUndo(run)} --files-only` : '';
  return new Failure(`Run ${id} wrote the database, and the backup of that is on the machine of ${by}.`, {
    site: environment,
    hint: `Roll it back from there, with: ${describeUndo(run)}${half}`,
  });
}

/** After a rollback of one half, leaving the flag out would undo that rollback. */
function reportNoHalf(run: Run, half: string, flag: string): UsageError {
  const undone = readUndone(run);
  return new UsageError(`Run ${run.id} changed no ${half}.`, {
    hint: undone
      ? `It is a rollback. To undo the rest of the run before it: wordmove rollback ${undone} ${flag}`
      : `Leave out ${flag}.`,
  });
}

async function undoAndReport(setting: WriteSetting, choice: ChosenRun, force = false): Promise<void> {
  const { chosen, spared } = choice;
  const outcome = await undo(setting, choice, force);
  // Undoing a merge's rows twice does no harm.
  const flag = chosen.database?.isRowByRow ? '' : ' --files-only';
  const next =
    spared.keepsFiles && chosen.folders.length > 0
      ? [`To restore the files too: wordmove rollback ${chosen.id}${flag}`]
      : [];
  if (spared.keepsDatabase && (chosen.elsewhere?.database ?? mayHaveChangedDatabase(chosen)))
    next.push('Only its files are undone: the database is as it was before this rollback.');
  report(
    setting,
    { ...outcome, advice: [...outcome.advice, ...next] },
    `Rolled ${setting.destination.name} back to before run ${chosen.id}`,
    { action: 'rollback', undoes: chosen.id, kept: readKept(outcome.plan.database).subjects },
  );
}
