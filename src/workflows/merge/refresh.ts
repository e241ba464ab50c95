import { about } from '../../database/connection.js';
import { changeBranch, saveBranch, USUAL_RESERVE, type Branch } from '../../merge/branch.js';
import type { Winner } from '../../merge/conflicts.js';
import { modelTables } from '../../merge/model.js';
import type { NoiseFilter } from '../../merge/noise.js';
import { SideTables } from '../../merge/tables.js';
import { Things } from '../../merge/things.js';
import { listWork } from '../../merge/work.js';
import { isSameShape, withCounter } from '../../snapshot/diff.js';
import { indexTables, type Snapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { Failure, toFailure } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import { count, listSome } from '../../support/words.js';
import { planNaming } from '../../translation/naming.js';
import { onOneLine } from '../../ui/text.js';
import { renameTable } from '../../wordpress/table-names.js';
import { carryOut, type Outcome } from '../../write/apply.js';
import { recordBranchChange } from '../../write/branch/ending.js';
import { mendBase, readLocal, readNoise } from '../../write/branch/local-work.js';
import { hasChanged } from '../../write/journal.js';
import type { Draft } from '../../write/plan.js';
import { report } from '../../write/report.js';
import type { DatabaseWrite } from '../../write/setting.js';
import { planTables } from '../../write/tables/plan.js';
import { withCheckedLock } from '../checked-lock.js';
import { checkSource, offerDatabase, type SourceDatabase } from '../move/database.js';
import type { Move } from '../move/request.js';
import { listRunningLow, reserveBlocks } from './blocks.js';
import { checkBranchEnds, requireBranch } from './open-branch.js';
import { rebase, type Rebased } from './rebase.js';
import { Resolver } from './resolver.js';

export interface RefreshRequest {
  reserve?: number;
  prefer?: Winner;
}

/** Makes the remote's database the base, and the local one that with the unmerged work on top. */
export async function refresh(pull: Move, { reserve, prefer }: RefreshRequest): Promise<void> {
  const { source, destination, project, controls, request } = pull;
  const branch = requireBranch(project, source.name);
  const resolver = new Resolver({ ...request, prefer, action: 'refresh' }, controls);
  const command = `branch ${source.name} --refresh`;
  const setting = {
    destination,
    command,
    choices: request,
    project,
    controls,
    writesDatabase: true,
  } as const;
  const { outcome, rebased } = await withCheckedLock(setting, async (write) => {
    const remote = await checkSource(pull);
    checkBranchEnds(branch, write.database.site, remote);
    const { draft, ...planned } = await planRefresh(pull, write, remote, { branch, resolver });
    const done = await carryOut(write, draft);
    if (done.isSimulated) return { ...planned, outcome: done };
    const advice = await followRefresh(
      write,
      done,
      remote,
      { ...branch, reserve: reserve ?? branch.reserve },
      planned.rebased,
    );
    return { ...planned, outcome: { ...done, ...write.journal.facts, advice } };
  });
  report(setting, outcome, `Refreshed local from ${source.name}`, {
    action: 'refresh',
    source: source.name,
    conflicts: [],
    resolved: resolver.resolved,
    leftOut: rebased.leftOut,
    gaveWay: rebased.gaveWay,
    detached: rebased.detached,
  });
}

async function planRefresh(
  pull: Move,
  write: DatabaseWrite,
  remote: SourceDatabase,
  { branch, resolver }: { branch: Branch; resolver: Resolver },
): Promise<{ draft: Draft; rebased: Rebased }> {
  const {
    database: open,
    project,
    controls: { reporter },
  } = write;
  const offer = await offerDatabase(pull, remote, open, true);
  if (!offer) throw new Failure(`${remote.site.name} has no table to refresh from.`);
  const { incoming, ends } = offer;
  const step = reporter.step(`Reading local and ${remote.site.name}`);
  const reading = readLocal(open.site, open.catalog, incoming.isOwnTable, project, branch);
  const [local, arrival] = await settleAll([reading, incoming.snapshot(step, reading)]);
  step.done();
  const prefixes = ends.map(({ prefix }) => prefix);
  const ignores = readNoise(project, branch, [open.site, remote.site], prefixes);
  const rebased = await rebase(
    { base: mendBase(branch, local, project, reporter), local, remote: arrival.target },
    {
      branch,
      resolver,
      prefixes,
      packs: project.store.packs,
      ignores,
    },
  );
  resolver.tell(rebased.leftOut);
  for (const one of rebased.detached) reporter.warn(onOneLine(`Mend before the next merge: ${one}.`));
  if (rebased.gaveWay.length > 0)
    reporter.warn(
      `These belong to ${remote.site.name}, so the local changes give way: ${listSome(rebased.gaveWay.map(onOneLine))}.`,
    );
  if (rebased.disputed.length > 0)
    reporter.note(
      `Your held-back values stay, though ${remote.site.name} has changed them too: ${listSome(rebased.disputed.map(onOneLine))}.`,
    );
  const database = await planTables(write, open, {
    isOwnTable: incoming.isOwnTable,
    generatedKeys: incoming.generatedKeys,
    origin: incoming.origin,
    marking: incoming.marking,
    keepsTriggers: true,
    needsRows: true,
    check: (current) => requireNoNewWork(local, current, ignores, project.store.packs),
    snapshot: () => Promise.resolve({ ...arrival, target: rebased.target }),
  });
  return {
    rebased,
    draft: {
      destination: open.site,
      database,
      ends,
      meeting: remote.site.name,
      base: arrival.target,
      alwaysAsks: true,
    },
  };
}

function requireNoNewWork(read: Snapshot, current: Snapshot, noise: NoiseFilter, packs: Packs): void {
  const [base, local] = [indexTables(read), indexTables(current)];
  const isAltered = current.tables.some((table) => !isSameShape(base.get(table.name) ?? table, table));
  const things = new Things(new SideTables(packs, { base, local, remote: new Map() }));
  if (isAltered || listWork(modelTables(current.tables).values(), things, noise).length > 0)
    throw new Failure('The local site has been edited meanwhile.', {
      hint: 'Refresh again, which keeps those edits too.',
    });
}

/** The base comes first, since without it the remote's rows would count as local work. Gives the advice. */
async function followRefresh(
  write: DatabaseWrite,
  { plan, advice }: Outcome,
  remote: SourceDatabase,
  branch: Branch,
  { base, repairs, keptWork, uncounted }: Rebased,
): Promise<string[]> {
  const {
    journal,
    project: { store },
    database: { site: local },
  } = write;
  const refreshed = { ...branch, snapshots: [base], aliases: undefined } satisfies Branch;
  const isNew = hasChanged(journal.facts) || JSON.stringify(base) !== JSON.stringify(branch.snapshots[0]);
  if (isNew) {
    recordBranchChange(write, plan.database?.comparison?.current);
    changeBranch(store, branch, refreshed, journal.facts.run.id, keptWork);
    if (repairs.length > 0) await local.database.execute(about('count the terms and comments', ...repairs));
  }
  const low = (await listRunningLow(local, branch.blocks)).filter((name) => indexTables(base).has(name));
  const naming = plan.ends ? planNaming(...plan.ends) : {};
  const tables = remote.catalog.tables
    .map(({ name }) => [name, renameTable(naming, name)] as const)
    .filter(([, name]) => low.includes(name));
  const blocks = await reserveBlocks(
    local,
    remote.site,
    new Map(tables),
    branch.reserve ?? USUAL_RESERVE,
  ).catch((error: unknown) => {
    throw Object.assign(toFailure(error), {
      hint: 'The local site is refreshed, but lacks reserved ids. Refresh again before you add anything.',
    });
  });
  // A counter that differs from the base's is taken for a sign of local orders.
  const counted = base.tables.map((table) => {
    const [first] = (uncounted.includes(table.name) && blocks[table.name]) || [];
    return first ? { ...table, definition: withCounter(table.definition, first) } : table;
  });
  saveBranch(store, {
    ...refreshed,
    snapshots: [{ ...base, tables: counted }],
    blocks: { ...branch.blocks, ...blocks },
  });
  const renewed = Object.keys(blocks).length;
  const { name } = remote.site;
  return [
    ...advice,
    `${renewed > 0 ? `Ids are reserved anew in ${count(renewed, 'table')}. ` : ''}For new media, run: wordmove pull -e ${name} -u --no-delete`,
  ];
}
