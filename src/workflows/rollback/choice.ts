import type { loadForSite } from '../../movefile/load.js';
import type { Attempt, History, Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { Declined, Differences, Failure, UsageError } from '../../support/errors.js';
import { findRun } from '../history.js';

export interface RunChoice {
  run?: string;
  environment?: string;
  excludeTables?: readonly string[];
  keepsFiles?: boolean;
}

export interface ChosenRun {
  chosen: Run;
  spared: NonNullable<Run['spared']>;
  /** Whether it takes up a rollback that failed. */
  isRetry: boolean;
}

/** Which run a rollback undoes, and what of it stays. */
export function chooseRun(
  project: Project,
  { run: id, environment, excludeTables = [], keepsFiles }: RunChoice,
  { movefile, name }: ReturnType<typeof loadForSite>,
): ChosenRun {
  movefile.checkExists(name);
  if (id && movefile.hasEnvironment(id))
    throw new UsageError(`${id} is a site, not a run.`, {
      hint: `To undo its last run, write: wordmove rollback -e ${id}`,
    });
  const [last] = project.history.list(name);
  // Asking again after a rollback that failed means to finish it, not to undo it.
  const unfinished = id ? undefined : findUnfinished(project.history, name, last);
  const wanted = id ?? unfinished?.undoes;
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
  const earlier = unfinished?.spared;
  return {
    chosen,
    spared: {
      excludeTables: [...new Set([...(earlier?.excludeTables ?? []), ...excludeTables])],
      keepsFiles: keepsFiles || earlier?.keepsFiles,
    },
    isRetry: unfinished !== undefined,
  };
}

/** Keeps the choice on disk until `undo` has succeeded or was called off. */
export async function rememberUntilDone(
  history: History,
  { chosen, spared }: ChosenRun,
  undo: () => Promise<void>,
): Promise<void> {
  const { environment, id } = chosen;
  const earlier = history.readAttempt(environment);
  history.saveAttempt(environment, { undoes: id, spared, follows: history.list(environment)[0]?.id });
  try {
    await undo();
    history.saveAttempt(environment, undefined);
  } catch (error) {
    if ([Declined, Differences, UsageError].some((kind) => error instanceof kind))
      history.saveAttempt(environment, earlier);
    throw error;
  }
}

export function describeChoice({ chosen, spared, isRetry }: ChosenRun): string {
  const kept = [...(spared.excludeTables ?? []), ...(spared.keepsFiles ? ['the files'] : [])];
  const retry = `\nThis finishes a rollback that failed${kept.length > 0 ? `, and spares ${kept.join(', ')}` : ''}. For anything else, name the run.`;
  return `Undoing run ${chosen.id}: ${chosen.command}${isRetry ? retry : ''}`;
}

function findUnfinished(history: History, environment: string, last: Run | undefined): Attempt | undefined {
  const attempt = history.readAttempt(environment);
  if (last && attempt?.follows === last.id) return attempt;
  return last && last.status !== 'done' && last.command.startsWith('rollback ')
    ? { undoes: last.command.slice('rollback '.length), spared: last.spared }
    : undefined;
}
