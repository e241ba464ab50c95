import { readCatalog } from '../../database/catalog.js';
import { advanceBase, readBranch, saveBranch, type Branch } from '../../merge/branch.js';
import { Verdicts, type Choice as Preference, type Conflict } from '../../merge/conflicts.js';
import { mergeThings, type MergeResult } from '../../merge/merge.js';
import { modelTables, type TableModel } from '../../merge/model.js';
import { planRecounts } from '../../merge/recount.js';
import { Things } from '../../merge/things.js';
import { loadForRemote, type Choice } from '../../movefile/load.js';
import { LOCAL } from '../../movefile/movefile.js';
import type { Site } from '../../site/site.js';
import { fingerprint } from '../../snapshot/diff.js';
import type { RowPlan } from '../../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import { isInteger, readShape } from '../../sql/records.js';
import { Differences, Failure, UsageError } from '../../support/errors.js';
import { count, listSome } from '../../support/words.js';
import { describeChanges, formatConflict, formatMergeChanges } from '../../ui/merge.js';
import type { Controls } from '../../ui/reporter.js';
import { withProject, type Project } from '../project.js';
import { settleAll } from '../../support/promises.js';
import { describeEnd, planTranslation, requireVhost, type TranslationChoices } from '../translating.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { createCrossing } from './crossing.js';
import { listWork, readLocal, readNoise } from './local-work.js';

export interface MergeRequest extends Choice, WriteChoices, Omit<TranslationChoices, 'adapts'> {
  prefer?: Preference;
  postTypes?: readonly string[];
}

/** Carries the local work of a branch onto its remote, whatever has happened there since. */
export async function merge(request: MergeRequest, controls: Controls): Promise<void> {
  const { movefile, remote: name } = loadForRemote(request);
  movefile.checkDatabaseWritable(name, 'merge');
  const environments = [LOCAL, name].map((one) =>
    movefile.readEnvironment(one, { database: true, address: true }),
  );
  await withProject(movefile, environments, controls, (project, [local, remote]) => {
    const branch = readBranch(project.store);
    if (branch?.environment === name && branch.place === remote!.databasePlace)
      return new Merge(request, branch, { local: local!, remote: remote! }, project, controls).run();
    throw new UsageError(
      `There is no branch of ${name}${branch ? `: the one that is open is of ${branch.place}` : ''}.`,
      { hint: `Start one before you work, with: wordmove branch -e ${name}` },
    );
  });
}

class Merge {
  private readonly write: SiteWrite;
  private readonly answers = new Map<string, Preference>();
  private result: MergeResult = { changes: [], settled: [] };
  private resolved: Verdicts['settled'] = [];
  private newTables: TableSnapshot[] = [];
  private plan!: (remote: Snapshot) => Promise<RowPlan>;

  constructor(
    private readonly request: MergeRequest,
    private readonly branch: Branch,
    private readonly sites: { local: Site; remote: Site },
    private readonly project: Project,
    private readonly controls: Controls,
  ) {
    this.write = new SiteWrite(
      sites.remote,
      project,
      {
        ...request,
        command: `merge ${sites.remote.name}`,
        writesDatabase: true,
        planRows: (remote) => this.plan(remote),
      },
      controls,
    );
  }

  async run(): Promise<void> {
    const { write, request, sites, branch } = this;
    const { store } = this.project;
    await write.perform(async () => {
      await this.prepare();
      await write.carryOut();
      if (request.simulate) return;
      const base = advanceBase(store.packs, branch.snapshots[0], this.newTables, this.result.settled);
      if (write.database!.hasLanded)
        store.hold(`bases ${write.run.id}`, { snapshots: [branch.snapshots[0], base] });
      saveBranch(store, { ...branch, snapshots: [base] });
    });
    if (this.result.changes.length > 0)
      write.advice.push(
        `Send new uploads without deleting the site's own: wordmove push -e ${sites.remote.name} -u --no-delete`,
      );
    const changes = describeChanges(this.result.changes);
    if (request.simulate && changes.length > 0) this.controls.reporter.result(formatMergeChanges(changes));
    const { resolved } = this;
    for (const conflict of resolved)
      this.controls.reporter.note(`${formatConflict(conflict)}\n  kept:   ${conflict.kept}`);
    write.report(`Merged local into ${sites.remote.name}`, {
      action: 'merge',
      changes,
      conflicts: [],
      resolved,
    });
  }

  private async prepare(): Promise<void> {
    const { write, request, project, branch } = this;
    const { local, remote } = this.sites;
    const [catalog] = await settleAll([readCatalog(local.database), write.check()]);
    const [here, there] = await settleAll([
      describeEnd(local, catalog),
      describeEnd(remote, write.database!.catalog),
    ]);
    [here, there].forEach(requireVhost);
    const up = planTranslation(here, there, { ...request, adapts: true }, project.global);
    const whole = planTranslation(here, there, { adapts: false }, project.global);
    const isReserved = (model: TableModel, id: string): boolean =>
      [branch.blocks[model.name]].some(
        (block) => block && BigInt(id) >= BigInt(block[0]) && BigInt(id) <= BigInt(block[1]),
      );
    const crossing = createCrossing(
      up,
      planTranslation(there, here, { adapts: true }, project.global),
      isReserved,
    );
    const noise = readNoise(project, branch, [local, remote], [here.prefix, there.prefix]);
    const now = await readLocal(local, catalog, whole.isMoved, project, branch);
    write.database!.isOwnTable = whole.isCovered;

    this.plan = async (remoteNow) => {
      const [base, remoteTables] = [indexTables(branch.snapshots[0]), indexTables(remoteNow)];
      const findRemote = (name: string): TableSnapshot | undefined =>
        remoteTables.get(crossing.renameTable(name));
      const isChosen = (name: string): boolean => up.isMoved(name) && !noise.isNoiseTable(name);
      const differing = now.tables
        .filter((table) => differs(table, base.get(table.name), findRemote(table.name)))
        .map(({ name }) => name);
      refuseSchemas(differing.filter(isChosen), remote.name);
      const tables = now.tables.filter(
        ({ name }) => !differing.includes(name) && (findRemote(name) || !base.has(name)),
      );
      for (const name of base.keys())
        if (isChosen(name) && !now.tables.some((table) => table.name === name))
          this.controls.reporter.warn(`${name} was dropped locally. A merge drops no table.`);

      const models = modelTables(tables.map(({ definition }) => definition));
      const sides = {
        base,
        local: indexTables(now),
        remote: new Map(
          tables.flatMap(({ name }) => (findRemote(name) ? [[name, findRemote(name)!] as const] : [])),
        ),
      };
      const things = new Things(project.store.packs, sides);
      const work = listWork(
        [...models.values()].filter(({ name }) => isChosen(name)),
        things,
        noise,
        request.postTypes,
      );
      this.result = await this.resolve((verdicts) =>
        mergeThings(work, { things, crossing, verdicts, isNoise: noise.isNoise }),
      );
      this.newTables = request.postTypes?.length
        ? []
        : tables.filter(({ name }) => !base.has(name) && isChosen(name));
      const creates = this.newTables
        .filter(({ name }) => !findRemote(name))
        .map(({ name }) => crossing.translateDefinition(models.get(name)!));
      const { changes } = this.result;
      return {
        changes,
        creates,
        drops: [],
        recounts: planRecounts(changes, modelTables(remoteNow.tables.map(({ definition }) => definition))),
      };
    };
  }

  /** An answer can raise a new conflict or lay others to rest, so the merge is worked out again after each round. */
  private async resolve(work: (verdicts: Verdicts) => MergeResult): Promise<MergeResult> {
    const { reporter, signal } = this.controls;
    const { prefer, simulate, yes } = this.request;
    for (;;) {
      const verdicts = new Verdicts((conflict) => this.answers.get(JSON.stringify(conflict)) ?? prefer);
      const result = work(verdicts);
      this.resolved = verdicts.settled;
      if (verdicts.open.length === 0) return result;
      for (const conflict of verdicts.open) {
        if (reporter.canAsk && !simulate && !yes) reporter.note(`\n${formatConflict(conflict)}`);
        const question = `Keep ${conflict.choices.map((choice) => `[${choice[0]}]${choice.slice(1)}`).join(' or ')}, or [q]uit?`;
        const answer =
          reporter.canAsk && !simulate && !yes ? (await reporter.ask(question, signal)).toLowerCase() : '';
        const choice = conflict.choices.find((one) => answer !== '' && one.startsWith(answer));
        if (!choice) throw this.reportConflicts(verdicts.open, result);
        this.answers.set(JSON.stringify(conflict), choice);
      }
    }
  }

  private reportConflicts(conflicts: Conflict[], { changes }: MergeResult): Failure {
    const listed = this.request.simulate ? formatMergeChanges(describeChanges(changes)) : '';
    this.controls.reporter.result([listed, ...conflicts.map(formatConflict)].filter(Boolean).join('\n\n'), {
      action: 'merge',
      changes: describeChanges(changes),
      conflicts,
    });
    const hasCollision = conflicts.some(({ choices }) => !choices.includes('local'));
    const more = hasCollision
      ? ' A taken id or login cannot be overwritten: --prefer remote leaves the local row out, to be made again on a new branch.'
      : '';
    return new Differences(
      `${count(conflicts.length, 'conflict')} ${conflicts.length > 1 ? 'are' : 'is'} unresolved.`,
      { hint: `Resolve each on a terminal, or all with --prefer local or --prefer remote.${more}` },
    );
  }
}

/** Two servers print one table differently, so the remote's is compared by its columns and key. */
function differs(
  local: TableSnapshot,
  base: TableSnapshot | undefined,
  remote: TableSnapshot | undefined,
): boolean {
  const outline = ({ definition }: TableSnapshot): string => {
    const { columns, primaryKey } = readShape(definition);
    return JSON.stringify([
      primaryKey,
      columns.map((column) => [
        column.name,
        column.type.replace('JSON', 'LONGTEXT'),
        isInteger(column) || column.size,
      ]),
    ]);
  };
  if (base && fingerprint(base.definition) !== fingerprint(local.definition)) return true;
  return remote
    ? outline(remote) !== outline(local)
    : base !== undefined && JSON.stringify(base.ranges) !== JSON.stringify(local.ranges);
}

function refuseSchemas(names: string[], remote: string): void {
  if (names.length === 0) return;
  throw new Failure(
    `The structure of these tables differs between the base, local and ${remote}: ${listSome(names, 20)}.`,
    {
      hint: 'Leave them out with --exclude-tables or merge.ignore, or start a new branch.',
    },
  );
}
