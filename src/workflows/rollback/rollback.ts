import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { mayHaveChangedDatabase, readUndone, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { Failure, UsageError } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import type { Controls } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';
import { carryOut } from '../../write/apply.js';
import { followRollback, planBranchUndo } from '../../write/branch/undoing.js';
import { withLock } from '../../write/lock.js';
import type { Draft } from '../../write/plan.js';
import { report } from '../../write/report.js';
import type { WriteChoices, WriteSetting } from '../../write/setting.js';
import { withProject } from '../project.js';
import { chooseRun, describeChoice, rememberUntilDone, type ChosenRun, type RunChoice } from './choice.js';
import { planDatabaseUndo } from './database.js';
import { planRestores } from './files.js';
import type { Kept } from './rows.js';

export interface RollbackRequest extends SiteChoice, WriteChoices, RunChoice {
  force?: boolean;
}

/** Returns what a run wrote to how it was before that run. */
export async function rollBack(request: RollbackRequest, controls: Controls): Promise<void> {
  const first = loadForSite(request);
  const inStore = <T>(work: (project: Project) => T): Promise<T> =>
    withProject(first.movefile, [], controls, work);
  const choice = await inStore((project) => chooseRun(project, request, first));
  controls.reporter.note(describeChoice(choice));
  const attempt = (): Promise<void> => reachAndUndo(request, choice, controls);
  await (request.simulate ? attempt() : rememberUntilDone(inStore, choice, attempt));
}

async function reachAndUndo(request: RollbackRequest, choice: ChosenRun, controls: Controls): Promise<void> {
  const { chosen, spared } = choice;
  const { movefile, name } = loadForSite({ ...request, environment: chosen.environment });
  const writesFiles = chosen.folders.length > 0 && !spared.keepsFiles;
  const writesDatabase = mayHaveChangedDatabase(chosen) && !spared.keepsDatabase;
  if (spared.keepsDatabase && !writesFiles) throw reportNoHalf(chosen, 'files', '--files-only');
  if (spared.keepsFiles && !writesDatabase) throw reportNoHalf(chosen, 'database', '--no-files');
  if (spared.keepsDatabase && chosen.database?.isRowByRow && mayHaveChangedDatabase(chosen) && !request.force)
    throw new UsageError(`Only its rows can tell which files of run ${chosen.id} are still in use.`, {
      hint: `Run "wordmove rollback ${chosen.id}", also if its rows have been undone. --force takes all its files away.`,
    });

  const environment = movefile.readEnvironment(name, { database: writesDatabase });
  await withProject(movefile, [environment], controls, (project, [destination]) => {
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
    return undo(setting, choice, request.force);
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

async function undo(setting: WriteSetting, { chosen, spared }: ChosenRun, force = false): Promise<void> {
  const { destination, project, writesFiles, controls } = setting;
  const outcome = await withLock(setting, async (write) => {
    write.journal.noteRun({ spared });
    // Locking finishes after a killed run, and only then is it known what that run had changed.
    const run = project.history.list(destination.name).find(({ id }) => id === chosen.id);
    if (!run) throw new Failure(`Run ${chosen.id} is no longer kept.`);
    const database =
      write.database && (await planDatabaseUndo(write, write.database, run, { ...spared, force }));
    const { subjects, files } = readKept(database);
    if (subjects.length > 0)
      controls.reporter.warn(
        `Kept, as changed or used since (--force undoes it too): ${listSome(subjects.map(onOneLine), 20)}.`,
      );
    const folders = writesFiles ? await planRestores(run, write, files) : undefined;
    const branch = await planBranchUndo(
      write,
      run,
      database?.kind === 'rows' ? undefined : database?.comparison?.target,
    );
    const done = await carryOut(write, { destination, folders, database, branch, alwaysAsks: true });
    const kept = new Set(readKept(done.plan.database).origins.map(String));
    const undoing = { isKept: (table: string, id: string) => kept.has(String([table, id])), isForced: force };
    const { database: last } = done.plan;
    if (!done.isSimulated && !spared.keepsDatabase)
      await followRollback(write, run, undoing, last?.kind === 'rows' ? undefined : last?.comparison);
    return { ...done, ...write.journal.facts };
  });
  // Undoing a merge's rows twice does no harm.
  const flag = chosen.database?.isRowByRow ? '' : ' --files-only';
  const next =
    spared.keepsFiles && chosen.folders.length > 0
      ? [`To restore the files too: wordmove rollback ${chosen.id}${flag}`]
      : [];
  report(
    setting,
    { ...outcome, advice: [...outcome.advice, ...next] },
    `Rolled ${destination.name} back to before run ${chosen.id}`,
    { action: 'rollback', undoes: chosen.id, kept: readKept(outcome.plan.database).subjects },
  );
}

const readKept = (database: Draft<Kept>['database']): Kept =>
  database?.kind === 'rows' ? database.found : { subjects: [], origins: [], files: [] };
