import { readBranch, readEndedBranch, type Branch } from '../../merge/branch.js';
import type { DatabaseSite } from '../../site/site.js';
import type { Project } from '../../snapshot/project.js';
import { UsageError } from '../../support/errors.js';
import { requireFinishedUndo } from '../../write/branch/undoing.js';
import type { OpenDatabase } from '../../write/database.js';
import { isSamePlace } from '../../write/place.js';

export function requireBranch(project: Project, name: string): Branch {
  const branch = readBranch(project.store);
  const ender = branch
    ? undefined
    : project.history.list().find(({ id }) => readEndedBranch(project.store, id)?.environment === name);
  if (ender)
    throw new UsageError(`There is no branch of ${name}: run ${ender.id} (${ender.command}) ended it.`, {
      hint: `Undoing that run opens it again. A new one, by "wordmove branch -e ${name}", replaces the local database.`,
    });
  if (branch?.environment !== name) throw reportNoBranch(name, branch);
  requireFinishedUndo(project, branch);
  return branch;
}

/** Both databases must be the ones that the branch was made between. */
export function checkBranchEnds(
  branch: Branch,
  local: DatabaseSite,
  remote: Pick<OpenDatabase, 'site' | 'catalog'>,
): void {
  if (!isSamePlace(branch, remote)) throw reportNoBranch(remote.site.name, branch);
  const { localDatabase = local.database.database } = branch;
  if (localDatabase !== local.database.database)
    throw new UsageError(
      `The branch was made in the local database ${localDatabase}, and this is ${local.database.database}.`,
      {
        hint: 'Set the movefile back to that one. All that this one lacks would be deleted on the remote.',
      },
    );
}

function reportNoBranch(name: string, open: Branch | undefined): UsageError {
  const hint =
    open?.environment === name
      ? 'If the movefile has changed since, set it back. A new branch would replace the local work.'
      : `Start one before you work, with: wordmove branch -e ${name}`;
  return new UsageError(
    `There is no branch of ${name}${open ? `: the one that is open is of ${open.place}, as it was reached then` : ''}.`,
    { hint },
  );
}
