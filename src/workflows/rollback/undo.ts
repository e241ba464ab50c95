import { Failure } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import { onOneLine } from '../../ui/text.js';
import { carryOut, type Outcome } from '../../write/apply.js';
import { followRollback, planBranchUndo } from '../../write/branch/undoing.js';
import { withLock } from '../../write/lock.js';
import type { Draft } from '../../write/plan.js';
import type { WriteSetting } from '../../write/setting.js';
import { runRollbackHooks } from '../move/hooks.js';
import type { ChosenRun } from './choice.js';
import { planDatabaseUndo } from './database.js';
import { planRestores } from './files.js';
import type { Kept } from './rows.js';

/** Undoes a run on a site that is open. */
export function undo(
  setting: WriteSetting,
  { chosen, spared }: Pick<ChosenRun, 'chosen' | 'spared'>,
  force = false,
): Promise<Outcome<Kept>> {
  const { destination, project, writesFiles, controls } = setting;
  return withLock(setting, async (write) => {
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
    const done = await carryOut(write, {
      destination,
      folders,
      database,
      branch,
      undoes: run,
      alwaysAsks: true,
    });
    const kept = new Set(readKept(done.plan.database).origins.map(String));
    const undoing = { isKept: (table: string, id: string) => kept.has(String([table, id])), isForced: force };
    const { database: last } = done.plan;
    if (!done.isSimulated && !spared.keepsDatabase)
      await followRollback(write, run, undoing, last?.kind === 'rows' ? undefined : last?.comparison);
    const components = (writesFiles ? run.folders : []).map(({ name, base = name }) =>
      base.replace(/\/.*/s, ''),
    );
    await runRollbackHooks(setting, [...components, ...(database ? ['db'] : [])]);
    return { ...done, ...write.journal.facts };
  });
}

export const readKept = (database: Draft<Kept>['database']): Kept =>
  database?.kind === 'rows' ? database.found : { subjects: [], origins: [], files: [] };
