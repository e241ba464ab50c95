import { readCatalog } from '../../database/catalog.js';
import { narrowAliases } from '../../merge/aliases.js';
import { changeBranch, endBranch, readBranch, type Branch } from '../../merge/branch.js';
import { modelTables } from '../../merge/model.js';
import { SideTables } from '../../merge/tables.js';
import { Things } from '../../merge/things.js';
import { listWork } from '../../merge/work.js';
import { fingerprint, isSameShape } from '../../snapshot/diff.js';
import type { Run } from '../../snapshot/history.js';
import type { Project } from '../../snapshot/project.js';
import { indexTables, narrowSnapshot, overlaySnapshot, type Snapshot } from '../../snapshot/snapshot.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import type { OpenDatabase } from '../database.js';
import { hasChanged } from '../journal.js';
import type { BranchPlan } from '../plan.js';
import type { Write } from '../setting.js';
import { readLocal, readNoise } from './local-work.js';

export interface Replacement {
  /** The local site, if it is an end of the move. */
  local?: Pick<OpenDatabase, 'site' | 'catalog'>;
  /** The local site's table prefix. */
  prefix?: string;
  /** By a table's local name. */
  isReplaced: (table: string) => boolean;
  /** What takes their place, if the local work may be in it. */
  successor?: Snapshot;
}

/** What replacing tables of the destination means for an open branch. */
export async function planBranchEnding(
  { destination, project }: Write,
  replacement: Replacement,
): Promise<BranchPlan | undefined> {
  const { local, isReplaced } = replacement;
  const branch = readBranch(project.store);
  if (!branch || !(destination.isLocal || destination.name === branch.environment)) return undefined;
  const [{ tables: all }] = branch.snapshots;
  const isWhole = all.every(({ name }) => isReplaced(name));
  // Where the local site has no part in it, a few replaced tables are just more of the remote's own changes.
  if (!isWhole && !local) return undefined;
  // A damaged base must not block the pull that replaces it.
  const unmerged =
    local && destination.isLocal
      ? await countWork(branch, { ...replacement, local }, project).catch((error: Error) =>
          error instanceof Failure && !(error instanceof Interrupted) ? 1 : Promise.reject(error),
        )
      : 0;
  return { branch, unmerged, part: isWhole || !local ? undefined : { local: local.site, isReplaced } };
}

/** The branch as it was stays in the store with the run, so that undoing the run brings it back. */
export async function endBranchAsPlanned(
  write: Write,
  { branch, part }: BranchPlan,
  before: Snapshot | undefined,
): Promise<void> {
  recordBranchChange(write, before);
  const fresh = part && (await readFreshBase(part, branch, write));
  if (part && fresh) return startAnew(write, branch, fresh, part.isReplaced);
  endBranch(write.project.store, branch, write.journal.facts.run.id);
  write.controls.reporter.note(`This ends the branch of ${branch.environment} that was open.`);
}

/** Makes a run of it, even if no row has changed. `before` is the local database, if that is the destination. */
export function recordBranchChange(
  { journal, project, destination }: Write,
  before: Snapshot | undefined,
): void {
  const { run } = journal.facts;
  // If the branch is all that changes, there is nothing else to back up.
  const hasBackup = run.hasBackup || !hasChanged(journal.facts);
  // The branch can come back only with all its local tables and counters as they were.
  const local = destination.isLocal && run.hasBackup && before ? run.database : undefined;
  if (before && local?.outcome === 'old') project.history.saveSnapshots(run, before);
  const outcome = local?.outcome === 'unknown' ? 'unknown' : 'new';
  const database: Run['database'] = local ? { ...local, written: local.scope, outcome } : run.database;
  journal.note({ changedBranch: true });
  journal.save({ hasBackup, database });
}

/** Puts `fresh` in the place of some tables of the base. */
function startAnew(
  { journal, project, destination, controls }: Write,
  branch: Branch,
  fresh: Snapshot,
  isPart: (table: string) => boolean,
): void {
  const base = overlaySnapshot(
    narrowSnapshot(branch.snapshots[0], (name) => !isPart(name)),
    fresh,
  );
  // A pull has taken the local counters out of their blocks.
  const blocks = Object.entries(branch.blocks).filter(([name]) => !(destination.isLocal && isPart(name)));
  changeBranch(
    project.store,
    branch,
    {
      ...branch,
      snapshots: [base],
      blocks: Object.fromEntries(blocks),
      aliases: narrowAliases(branch.aliases ?? {}, (table) => !isPart(table)),
    },
    journal.facts.run.id,
  );
  const ids =
    blocks.length < Object.keys(branch.blocks).length ? ' New rows there no longer get reserved ids.' : '';
  controls.reporter.note(
    `The branch of ${branch.environment} stays open, and starts anew for ${listSome(fresh.tables.map(({ name }) => name))}.${ids}`,
  );
}

/** After a push, what was sent: the local site may have been edited since. */
async function readFreshBase(
  { local, isReplaced }: NonNullable<BranchPlan['part']>,
  branch: Branch,
  { project, destination }: Pick<Write, 'project' | 'destination'>,
): Promise<Snapshot | undefined> {
  if (!destination.isLocal) {
    const [sent] = project.memory.recallSite(local.name)?.snapshots ?? [];
    return sent && narrowSnapshot(sent, isReplaced);
  }
  return readCatalog(local.database)
    .then((catalog) => readLocal(local, catalog, isReplaced, project, branch))
    .catch(() => undefined);
}

async function countWork(
  branch: Branch,
  { local, prefix, isReplaced, successor }: Replacement & Required<Pick<Replacement, 'local'>>,
  project: Project,
): Promise<number> {
  const now = await readLocal(local.site, local.catalog, isReplaced, project, branch);
  const base = indexTables(branch.snapshots[0]);
  const comparable = now.tables.filter(
    ({ name, definition }) =>
      fingerprint(base.get(name)?.definition ?? definition) === fingerprint(definition),
  );
  const coming = (successor?.tables ?? []).filter((table) =>
    comparable.some((one) => one.name === table.name && isSameShape(one, table)),
  );
  const sides = { base, local: indexTables(now), remote: indexTables({ tables: coming, programs: [] }) };
  const things = new Things(new SideTables(project.store.packs, sides));
  const work = listWork(
    modelTables(comparable).values(),
    things,
    readNoise(project, branch, [local.site], [prefix]),
  );
  const lost = work.filter(
    ({ model, local: ours, remote }) => !sides.remote.has(model.name) || !model.isSame(ours, remote),
  );
  return lost.length + now.tables.length - comparable.length;
}
