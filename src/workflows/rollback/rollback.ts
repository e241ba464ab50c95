import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { mayHaveChangedDatabase } from '../../snapshot/history.js';
import { Failure, UsageError } from '../../support/errors.js';
import type { Controls } from '../../ui/reporter.js';
import { carryOut } from '../../write/apply.js';
import { followRollback, planBranchUndo } from '../../write/branch/undoing.js';
import { withLock } from '../../write/lock.js';
import { report } from '../../write/report.js';
import type { WriteChoices, WriteSetting } from '../../write/setting.js';
import { withProject } from '../project.js';
import { chooseRun, describeChoice, rememberUntilDone, type ChosenRun, type RunChoice } from './choice.js';
import { planDatabaseUndo } from './database.js';
import { planRestores } from './files.js';

export interface RollbackRequest extends SiteChoice, WriteChoices, RunChoice {}

/** Returns what a run wrote to how it was before that run. */
export async function rollBack(request: RollbackRequest, controls: Controls): Promise<void> {
  const first = loadForSite(request);
  const choice = await withProject(first.movefile, [], controls, (project) =>
    chooseRun(project, request, first),
  );
  const { chosen, spared } = choice;
  controls.reporter.note(describeChoice(choice));
  const { movefile, name } = loadForSite({ ...request, environment: chosen.environment });
  const writesFiles = chosen.folders.length > 0 && !spared.keepsFiles;
  const writesDatabase = mayHaveChangedDatabase(chosen);
  if (spared.keepsFiles && !writesDatabase)
    throw new UsageError(`Run ${chosen.id} changed no database.`, { hint: 'Leave out --no-files.' });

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
    return request.simulate
      ? undo(setting, choice)
      : rememberUntilDone(project.history, choice, () => undo(setting, choice));
  });
}

async function undo(setting: WriteSetting, { chosen, spared }: ChosenRun): Promise<void> {
  const { destination, project, writesFiles } = setting;
  const outcome = await withLock(setting, async (write) => {
    write.journal.noteRun({ spared });
    // Locking finishes after a killed run, and only then is it known what that run had changed.
    const run = project.history.list(destination.name).find(({ id }) => id === chosen.id);
    if (!run) throw new Failure(`Run ${chosen.id} is no longer kept.`);
    const folders = writesFiles ? await planRestores(run, write) : undefined;
    const database =
      write.database && (await planDatabaseUndo(write, write.database, run, spared.excludeTables));
    const branch = await planBranchUndo(write, run);
    const done = await carryOut(write, { destination, folders, database, branch, alwaysAsks: true });
    if (!done.isSimulated) followRollback(write, run);
    return { ...done, ...write.journal.facts };
  });
  const next =
    spared.keepsFiles && chosen.folders.length > 0
      ? [`To restore the files too: wordmove rollback ${chosen.id}`]
      : [];
  report(
    setting,
    { ...outcome, advice: [...outcome.advice, ...next] },
    `Rolled ${destination.name} back to before run ${chosen.id}`,
    { action: 'rollback', undoes: chosen.id },
  );
}
