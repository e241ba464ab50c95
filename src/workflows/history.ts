import { IN_STORE } from '../files/backups/backups.js';
import { loadForSite, type SiteChoice } from '../movefile/load.js';
import { LOCAL, type Movefile } from '../movefile/movefile.js';
import { describeStatus, type Run } from '../snapshot/history.js';
import type { Project } from '../snapshot/project.js';
import { Failure, UsageError } from '../support/errors.js';
import type { Controls } from '../ui/reporter.js';
import { formatTable } from '../ui/text.js';
import { tryOrWarn } from '../ui/try-or-warn.js';
import { withProject } from './project.js';

export async function showHistory(choice: SiteChoice, controls: Controls): Promise<void> {
  const { movefile, name } = loadForSite(choice);
  if (choice.environment) movefile.checkExists(name);
  await fetchHistory(movefile, name, controls);
  await withProject(movefile, [], controls, ({ history }) => {
    for (const id of history.listDamaged()) controls.reporter.warn(`The record of run ${id} is damaged.`);
    const runs = history.list(choice.environment).map((run) => {
      const { id, environment, command, startedAt, hasBackup, summary = '', by = null, commit = null } = run;
      return {
        id,
        environment,
        command,
        startedAt,
        status: describeStatus(run),
        hasBackup,
        summary,
        by,
        commit,
        isOwn: !run.elsewhere,
      };
    });
    const rows = runs.map(({ id, environment, status, hasBackup, command, by, commit }) => [
      id,
      environment,
      hasBackup ? status : `${status}, no backup`,
      command,
      by ?? '',
      commit?.slice(0, 7) ?? '',
    ]);
    const none = `No run has written ${choice.environment ?? 'a site of this project'} yet.`;
    controls.reporter.result(
      rows.length > 0
        ? formatTable([['Run (UTC)', 'Wrote', 'Status', 'Command', 'By', 'Commit'], ...rows])
        : none,
      { runs },
    );
  });
}

/** Logs in to learn of other machines' runs. A site that cannot be reached leaves what is known. */
export async function fetchHistory(movefile: Movefile, name: string, controls: Controls): Promise<void> {
  if (name === LOCAL) return;
  await tryOrWarn(controls.reporter, `read the history on ${name}`, async () => {
    const environment = movefile.readEnvironment(name, {});
    if (!environment.ssh || environment.backup_dir === IN_STORE) return;
    const { fetchRuns } = await import('../write/team/history.js');
    await withProject(movefile, [environment], controls, (project, [site]) =>
      fetchRuns(site, project, controls.reporter),
    );
  });
}

/** `id` may be just the end of one, such as its last four characters. */
export function findRun({ history }: Pick<Project, 'history'>, id: string, environment?: string): Run {
  const [run, other] = history.list().filter((one) => one.id === id || one.id.endsWith(`-${id}`));
  const hint = '"wordmove history" lists the runs that are kept.';
  if (!run || other)
    throw new UsageError(other ? `Several runs end in ${id}.` : `There is no run ${id}.`, { hint });
  if (environment && run.environment !== environment)
    throw new UsageError(`Run ${id} wrote ${run.environment}, not ${environment}.`, { hint });
  return run;
}

export function reportDamaged(run: Run): Failure {
  return new Failure(`The backup of run ${run.id} is damaged or incomplete.`, {
    hint: 'Choose another run from "wordmove history".',
  });
}

export function reportMoved(run: Run, site: { name: string }): Failure {
  return new Failure(
    `Run ${run.id} wrote another host or database than the movefile now gives for ${site.name}.`,
    {
      hint: `Set the movefile back, or load that run's backup with: wordmove db export --run ${run.id}`,
    },
  );
}
