import { readCatalog } from '../../database/catalog.js';
import { saveBranch, USUAL_RESERVE } from '../../merge/branch.js';
import type { Winner } from '../../merge/conflicts.js';
import { loadForRemote, type SiteChoice } from '../../movefile/load.js';
import { checkDatabaseWritable, readForbidden } from '../../movefile/permissions.js';
import type { DatabaseSite } from '../../site/site.js';
import type { Project } from '../../snapshot/project.js';
import { UsageError } from '../../support/errors.js';
import { count, groupDigits } from '../../support/words.js';
import { planNaming } from '../../translation/naming.js';
import { requireYes } from '../../ui/confirm.js';
import type { Controls } from '../../ui/reporter.js';
import { renameTable } from '../../wordpress/table-names.js';
import type { Outcome } from '../../write/apply.js';
import { readLocal } from '../../write/branch/local-work.js';
import { describePlace } from '../../write/place.js';
import type { WriteChoices } from '../../write/setting.js';
import { reportMove, runMove } from '../move/move.js';
import type { Move } from '../move/request.js';
import { withProject } from '../project.js';
import { reserveBlocks, withRemoteLock } from './blocks.js';
import { refresh } from './refresh.js';

export interface BranchRequest extends SiteChoice, Omit<WriteChoices, 'backsUp'> {
  reserve?: number;
  refresh?: boolean;
  prefer?: Winner;
}

// What a pull's hooks change would count as local work, so none run.
const PULL = {
  action: 'pull',
  adapts: true,
  full: false,
  force: false,
  deletes: false,
  runsHooks: false,
  backsUp: true,
} as const;

/** Pulls a remote's database, pins it as the base, and reserves ids for the rows that will be made locally. */
export async function branch(request: BranchRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const { movefile, remote: name } = loadForRemote(request);
  checkDatabaseWritable(movefile, name, 'merge');
  if (readForbidden(movefile, name, 'pull').has('db'))
    throw new UsageError(`The movefile forbids pulling the database of ${name}.`, {
      hint: 'If you mean to, remove db from forbid.pull there.',
    });
  const { reserve = USUAL_RESERVE } = request;
  if (!request.refresh) {
    reporter.note(
      `This replaces the local database with that of ${name}, and reserves ${groupDigits(reserve)} ids in each table there, so its post and order numbers will jump.`,
    );
    if (reporter.canAsk && !request.yes && !request.simulate) await requireYes('Start the branch?', controls);
  }

  const both = movefile.readWithLocal(name, { database: true, address: true });
  await withProject(movefile, both, controls, async (project, [local, source]) => {
    const pull: Move = {
      request: { ...request, ...PULL, components: ['db'], paths: new Map(), vhosts: {} },
      source,
      destination: local,
      project,
      controls,
    };
    const remote = await source.connect();
    await withRemoteLock(remote, request, reporter, async () => {
      if (request.refresh) return refresh(pull, request);
      const start = (outcome: Outcome): Promise<Outcome> => startBranch(outcome, remote, reserve, project);
      reportMove(pull, await runMove(pull, (_, outcome) => (request.simulate ? outcome : start(outcome))));
    });
  });
}

/** After the pull, since a counter cannot point below a row: visitors' newest rows would lie above the block. */
async function startBranch(
  outcome: Outcome,
  remote: DatabaseSite,
  reserve: number,
  project: Project,
): Promise<Outcome> {
  const {
    plan: { ends, database },
    run,
  } = outcome;
  if (!ends || !database || database.kind === 'rows') return outcome;
  const local = database.open.site;
  const naming = planNaming(...ends);
  const catalog = await readCatalog(remote.database);
  const tables = catalog.tables
    .flatMap(({ name, isView }) => (isView ? [] : [[name, renameTable(naming, name)] as const]))
    .filter(([, localName]) => run.database?.scope.includes(localName));
  const blocks = await reserveBlocks(local, remote, new Map(tables), reserve);
  const base = await readLocal(
    local,
    await readCatalog(local.database),
    database.incoming.isOwnTable,
    project,
  );
  saveBranch(project.store, {
    snapshots: [base],
    environment: remote.name,
    ...describePlace(remote, catalog),
    localDatabase: local.database.database,
    startedAt: run.startedAt,
    blocks,
    reserve,
  });
  const next = `Ids are reserved in ${count(Object.keys(blocks).length, 'table')} of ${remote.name}. Work locally, then run: wordmove merge -e ${remote.name}`;
  return { ...outcome, advice: [...outcome.advice, next] };
}
