import type { loadForSite } from '../../movefile/load.js';
import { readUndone, type Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { Declined, Differences, Failure, UsageError } from '../../support/errors.js';
import { findRun } from '../history.js';

export interface RunChoice {
  run?: string;
  environment?: string;
  excludeTables?: readonly string[];
  keepsFiles?: boolean;
  keepsDatabase?: boolean;
}

export interface ChosenRun {
  chosen: Run;
  spared: NonNullable<Run['spared']>;
  /** Whether it takes up a rollback that failed. */
  isRetry: boolean;
  /** What stands again if this one is called off. */
  earlier: Run['spared'];
}

/** Which run a rollback undoes, and what of it stays. */
export function chooseRun(
  project: Project,
  { run: id, environment, excludeTables = [], keepsFiles, keepsDatabase }: RunChoice,
  { movefile, name }: ReturnType<typeof loadForSite>,
): ChosenRun {
  movefile.checkExists(name);
  if (id && movefile.hasEnvironment(id))
    throw new UsageError(`${id} is a site, not a run.`, {
      hint: `To undo its last run, write: wordmove rollback -e ${id}`,
    });
  const [last] = project.history.list(name);
  // Asking again after a rollback that failed means to finish it, not to undo it.
  const cut = !id && last && last.status !== 'done' ? readUndone(last) : undefined;
  const wanted = id ?? cut;
  const chosen = wanted ? findRun(project, wanted, environment) : last;
  const damaged = id ? undefined : project.history.listDamaged().find((other) => other > (last?.id ?? ''));
  const hint = '"wordmove history" lists the runs that are kept. Name one, or choose a site with -e.';
  if (damaged)
    throw new Failure(`The record of run ${damaged} is damaged, so it is not known which run was last.`, {
      hint,
    });
  if (!chosen) throw new Failure(`No run that wrote ${name} is on record.`, { hint });
  if (!chosen.hasBackup)
    throw new Failure(`Run ${chosen.id} was made with --no-backup, so it cannot be undone.`, { hint });
  const earlier = project.history.readAttempt(chosen.id);
  const inherited = id ? undefined : (earlier ?? (cut ? last?.spared : undefined));
  return {
    chosen,
    spared: joinSpared(inherited, { excludeTables, keepsFiles, keepsDatabase }),
    isRetry: (cut ?? inherited) !== undefined,
    earlier,
  };
}

/** Whether the run that is meant can be undone from what this machine knows. */
export function seemsOwn(
  { history }: Project,
  { run: id, keepsFiles, keepsDatabase }: RunChoice,
  name: string,
): boolean {
  const run = id ? history.list().find((one) => `-${one.id}`.endsWith(`-${id}`)) : history.list(name)[0];
  return (
    run !== undefined &&
    !run.elsewhere &&
    (id !== undefined || (run.hasBackup && !keepsFiles && !keepsDatabase))
  );
}

/** Keeps what is spared on disk until `undo` has succeeded or was called off. */
export async function rememberUntilDone(
  inStore: (work: (project: Project) => void) => Promise<void>,
  { chosen: { id }, spared, earlier }: ChosenRun,
  undo: () => Promise<void>,
): Promise<void> {
  const save = (attempt?: Run['spared']): Promise<void> =>
    inStore(({ history }) => history.saveAttempt(id, attempt));
  // One that spares nothing has nothing to pass on.
  if (listSpared(spared).length > 0) await save(joinSpared(earlier, spared));
  try {
    await undo();
  } catch (error) {
    if ([Declined, Differences, UsageError].some((kind) => error instanceof kind)) await save(earlier);
    throw error;
  }
  await save();
}

export function describeChoice({ chosen, spared, isRetry }: ChosenRun): string {
  const kept = listSpared(spared);
  const retry = `\nThis finishes a rollback that failed${kept.length > 0 ? `, and spares ${kept.join(', ')}` : ''}. For anything else, name the run.`;
  return `Undoing run ${chosen.id}: ${chosen.command}${chosen.elsewhere ? `, by ${chosen.by}` : ''}${isRetry ? retry : ''}`;
}

/** Of the two halves of a run, the later says which is spared. */
function joinSpared(earlier: Run['spared'] = {}, later: ChosenRun['spared']): ChosenRun['spared'] {
  const { keepsFiles, keepsDatabase } = later.keepsFiles || later.keepsDatabase ? later : earlier;
  const excludeTables = [...new Set([...(earlier.excludeTables ?? []), ...(later.excludeTables ?? [])])];
  return { excludeTables, keepsFiles, keepsDatabase };
}

const listSpared = ({ excludeTables = [], keepsFiles, keepsDatabase }: ChosenRun['spared']): string[] => [
  ...excludeTables,
  ...(keepsFiles ? ['the files'] : []),
  ...(keepsDatabase ? ['the database'] : []),
];
