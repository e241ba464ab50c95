import { narrowAliases, type AliasList } from '../../merge/aliases.js';
import { advanceBase } from '../../merge/base.js';
import type { Branch } from '../../merge/branch.js';
import type { Winner } from '../../merge/conflicts.js';
import { describeClaims, findClaims, holdBack, type Held } from '../../merge/holding.js';
import { mergeThings, type MergeResult } from '../../merge/merge.js';
import { modelTables, type Side } from '../../merge/model.js';
import { addRepairs } from '../../merge/repairs.js';
import { selectWork } from '../../merge/selection.js';
import { SideTables } from '../../merge/tables.js';
import { Things, toId, type Thing } from '../../merge/things.js';
import { isInBase, pairTwins } from '../../merge/twins.js';
import { findSharedFiles, listUploads, type Upload } from '../../merge/uploads.js';
import { hasWork, listWork } from '../../merge/work.js';
import type { SiteChoice } from '../../movefile/load.js';
import type { DatabaseSite } from '../../site/site.js';
import { listEdits, type RowChange, type RowPlan } from '../../snapshot/rows.js';
import { hasOtherRows, indexTables, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import { hasSyntax, tokenize } from '../../sql/tokens.js';
import { Failure } from '../../support/errors.js';
import { inBackground } from '../../support/promises.js';
import type { TranslationChoices } from '../../translation/plan.js';
import type { Reporter } from '../../ui/reporter.js';
import { FILE_KEYS } from '../../wordpress/attachments.js';
import type { LiveKind } from '../../wordpress/live-data.js';
import type { Selector } from '../../wordpress/selector.js';
import type { FolderPlan, RowsPlan } from '../../write/plan.js';
import { planRows } from '../../write/rows.js';
import type { DatabaseWrite, WriteChoices } from '../../write/setting.js';
import { openLocalSide, type LocalSide } from './local-side.js';
import type { Resolver } from './resolver.js';
import { alterBase, findMismatch, refuseStructures, type TableSides } from './structures.js';
import { compareUploads } from './uploads.js';

export interface MergeRequest extends SiteChoice, WriteChoices, Omit<TranslationChoices, 'adapts'> {
  prefer?: Winner;
  postTypes?: readonly string[];
  only?: readonly string[];
  include?: readonly LiveKind[];
  sendsUploads: boolean;
}

interface Merging {
  request: MergeRequest;
  selectors: readonly Selector[];
  branch: Branch;
  resolver: Resolver;
}

export interface Merged {
  /** With the ALTERs that both sites have made. */
  base: Snapshot;
  /** Gives the base with the merged work. */
  advance: () => Snapshot;
  result: MergeResult;
  /** The local tables that the base lacks, each with its name on the remote. */
  newTables: Map<TableSnapshot, string>;
  aliases: AliasList;
  held: Held[];
  /** The tables whose local changes are never merged. */
  skipped: string[];
  folders?: FolderPlan[];
  /** How many files of the merged attachments were not to be sent. */
  unsent: number;
}

export async function planMerge(
  write: DatabaseWrite,
  local: DatabaseSite,
  merging: Merging,
): Promise<RowsPlan<Merged>> {
  const { coverage, read } = await openLocalSide(write, local, merging.branch, merging.request);
  // The two servers hash their rows at the same time.
  const reading = inBackground(read());
  return planRows(write, write.database, coverage, async (current) =>
    mergeRows(write, await reading, current, merging),
  ).finally(() => reading.catch(() => {}));
}

async function mergeRows(
  write: DatabaseWrite,
  side: LocalSide,
  remote: Snapshot,
  merging: Merging,
): Promise<{ rows: RowPlan; found: Merged }> {
  const { packs } = write.project.store;
  const {
    crossing,
    noise: { isNoise, isNoiseTable },
  } = side;
  const chosen = new Set(
    [...side.base.tables, ...side.snapshot.tables]
      .map(({ name }) => name)
      .filter((name) => side.isAsked(name) && !isNoiseTable(name)),
  );
  const isChosen = (name: string): boolean => chosen.has(name);
  const comparable = listComparable(write, side, remote, isChosen);
  const index = (which: Side): Map<string, TableSnapshot> =>
    new Map(comparable.flatMap(({ [which]: table, local }) => (table ? [[local.name, table]] : [])));
  const tables = new SideTables(packs, {
    base: index('base'),
    local: index('local'),
    remote: index('remote'),
  });
  const models = modelTables(comparable.map(({ local }) => local));
  const things = new Things(tables, crossing, pairTwins(models, tables, merging.branch.aliases));
  const all = listWork(
    [...models.values()].filter(({ name }) => isChosen(name)),
    things,
    side.noise,
  );
  const { work, held, isNarrowed } = chooseWork(all, things, side, merging, write.controls.reporter);

  const uploads = listUploads(work, things, side.prefix);
  const media = merging.request.sendsUploads ? await compareUploads(write, side.site, uploads) : undefined;
  const takenFiles = new Map([...findSharedFiles(work, things), ...(media?.taken ?? [])]);
  const result = await merging.resolver.resolve((verdicts) =>
    mergeThings(work, { things, verdicts, isNoise, isChosen, takenFiles }),
  );
  refuseFiringTwice(result.changes, side, remote);
  const paths = attachFiles(result.changes, uploads);

  const needed = new Set(result.settled.map(({ model }) => model.name));
  const newTables = comparable.filter(
    ({ base, local: { name } }) => !base && isChosen(name) && (!isNarrowed || needed.has(name)),
  );
  const creates = [...models.values()].filter(({ name }) =>
    newTables.some((table) => table.local.name === name && !table.remote),
  );
  const bases = indexTables(side.base);
  const base = { ...side.base, tables: [...new Map([...bases, ...index('base')]).values()] };
  const empty = newTables.map(({ local }) => ({ ...local, ranges: {} }));
  const settled = new Set(
    result.settled
      .filter(({ model }) => things.aliases.list[model.name])
      .map((thing) => `${thing.model.name} ${thing.id}`),
  );
  const isMerged = (table: string, id: string): boolean =>
    settled.has(`${table} ${toId(id)}`) ||
    (merging.branch.aliases?.[table]?.[id] !== undefined && isInBase(models.get(table), tables, id));
  return {
    rows: {
      ...addRepairs(result.changes, remote, packs),
      creates: creates.map((model) => crossing.translateDefinition(model)),
      drops: [],
    },
    found: {
      base,
      advance: () =>
        advanceBase(
          packs,
          { base: { ...base, tables: [...base.tables, ...empty] }, local: side.snapshot },
          result.settled,
          things,
        ),
      result,
      newTables: new Map(newTables.map(({ local }) => [local, crossing.renameTable(local.name)])),
      aliases: narrowAliases(things.aliases.list, isMerged),
      held,
      skipped: side.snapshot.tables
        .filter(
          (table) =>
            side.isAsked(table.name) &&
            isNoiseTable(table.name) &&
            hasOtherRows(bases.get(table.name) ?? { ...table, ranges: {} }, table),
        )
        .map(({ name }) => name),
      folders: media?.plan(paths),
      unsent: media ? 0 : paths.size,
    },
  };
}

/** The local tables whose rows can be compared with the other sides'. A chosen one that cannot is refused. */
function listComparable(
  { project, destination, controls: { reporter } }: DatabaseWrite,
  side: LocalSide,
  remote: Snapshot,
  isChosen: (name: string) => boolean,
): TableSides[] {
  const [bases, locals, remotes] = [indexTables(side.base), indexTables(side.snapshot), indexTables(remote)];
  const all = side.snapshot.tables.map((local) => {
    const sides = {
      base: bases.get(local.name),
      local,
      remote: remotes.get(side.crossing.renameTable(local.name)),
    };
    return { ...sides, name: local.name, mismatch: findMismatch(sides) };
  });
  refuseStructures(
    new Map(all.flatMap(({ name, mismatch }) => (mismatch && isChosen(name) ? [[name, mismatch]] : []))),
    destination.name,
  );
  for (const { name } of all.filter(({ mismatch }) => mismatch === 'ours'))
    reporter.warn(
      `Only the local site has changed the structure of ${name}. If its plugin's version is merged, it will never make that change on ${destination.name}.`,
    );
  for (const name of [...bases.keys()].filter((one) => isChosen(one) && !locals.has(one)))
    reporter.warn(`${name} was dropped locally. A merge drops no table.`);
  return all
    .filter((table) => !table.mismatch && (table.remote || !table.base))
    .map((table) => ({
      ...table,
      base: table.base && alterBase(project.store.packs, table.base, table.local),
    }));
}

/** Holds back what belongs to the live site, and leaves for later what was not asked for. */
function chooseWork(
  all: readonly Thing[],
  things: Things,
  { prefix }: LocalSide,
  { request: { postTypes = [], include = [] }, selectors: only }: Merging,
  reporter: Reporter,
): { work: Thing[]; held: Held[]; isNarrowed: boolean } {
  const claims = [...findClaims(all, things)].filter(([, { kind }]) => !include.includes(kind));
  const isNarrowed = only.length + postTypes.length > 0;
  const { chosen, unmatched } = isNarrowed
    ? selectWork(all, things, { only, postTypes, prefix })
    : { chosen: all, unmatched: [] };
  for (const { text } of unmatched) reporter.warn(`${text} has no local change.`);
  if (postTypes.length > 0 && chosen.length === 0)
    reporter.warn(`No local change is of the post type ${postTypes.join(' or ')}.`);
  const asked = new Set(claims.length > 0 ? chosen : []);
  const holding = new Map(claims.filter(([thing]) => asked.has(thing)));
  const held = describeClaims(holding, things);
  holdBack(holding);
  return { work: chosen.filter((thing) => !thing.isWithheld || hasWork(thing)), held, isNarrowed };
}

/** Notes on each change the files that its rows name, and gives them all. */
function attachFiles(changes: readonly RowChange[], uploads: ReadonlyMap<Thing, Upload>): Set<string> {
  const byOrigin = new Map(
    [...uploads].map(([{ model, id }, { files }]) => [String([model.name, id]), files]),
  );
  const naming = changes.filter(({ match }) => FILE_KEYS.includes(match.meta_key ?? ''));
  for (const change of naming) change.files = byOrigin.get(String(change.origin));
  return new Set(naming.flatMap(({ files = [] }) => files));
}

/** What a trigger has written locally is among the changes, and the remote's copy of it would write that again. */
function refuseFiringTwice(
  changes: readonly RowChange[],
  { snapshot, crossing }: LocalSide,
  remote: Snapshot,
): void {
  const written = new Set(listEdits(changes).map(({ table }) => table));
  const copied = new Set(
    snapshot.programs.flatMap(({ table }) => (table ? [crossing.renameTable(table)] : [])),
  );
  for (const { name, table, sql } of remote.programs) {
    if (!table || !written.has(table) || !copied.has(table)) continue;
    const tokens = tokenize(sql);
    const isTarget = (index: number): boolean =>
      /^(?:INTO|UPDATE|IGNORE|INSERT|REPLACE)$/.test(tokens[index - 1]?.syntax ?? '') ||
      hasSyntax(tokens, index - 2, 'DELETE', 'FROM');
    const targets = new Set(
      tokens.flatMap(({ value }, index) =>
        value !== table && written.has(value) && isTarget(index) ? [value] : [],
      ),
    );
    if (targets.size > 0)
      throw new Failure(
        `The trigger ${name} writes ${[...targets].join(' and ')} on both sites, so merging its local writes would make them twice.`,
        {
          hint: `Leave them to the trigger, with --exclude-tables ${[...targets].join()} or merge.ignore. To work without triggers, put --skip-triggers in the remote's mysqldump_options before a branch.`,
        },
      );
  }
}
