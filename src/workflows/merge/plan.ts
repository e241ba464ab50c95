import { narrowAliases, type AliasList } from '../../merge/aliases.js';
import { advanceBase } from '../../merge/base.js';
import type { Branch } from '../../merge/branch.js';
import { describeStocks, hasHadOrders } from '../../merge/checkout.js';
import type { Winner } from '../../merge/conflicts.js';
import { describeClaims, findClaims, holdBack, type Held } from '../../merge/holding.js';
import { mergeThings, type MergeResult } from '../../merge/merge.js';
import { modelTables, type Side } from '../../merge/model.js';
import { openRemoteCopies } from '../../merge/remote-copies.js';
import { addRepairs } from '../../merge/repairs.js';
import { selectWork } from '../../merge/selection.js';
import { SideTables } from '../../merge/tables.js';
import { Things, toId, type Thing } from '../../merge/things.js';
import { isInBase, pairTwins } from '../../merge/twins.js';
import { hasWork, listWork } from '../../merge/work.js';
import type { SiteChoice } from '../../movefile/load.js';
import { findRefusals } from '../../safe/refusals.js';
import type { DatabaseSite } from '../../site/site.js';
import { hasOtherRows, indexTables, type Snapshot, type TableSnapshot } from '../../snapshot/snapshot.js';
import { collectGarbageSooner } from '../../support/heap.js';
import { inBackground } from '../../support/promises.js';
import type { TranslationChoices } from '../../translation/plan.js';
import type { Reporter } from '../../ui/reporter.js';
import type { LiveKind } from '../../wordpress/live-data.js';
import type { Selector } from '../../wordpress/selector.js';
import type { FolderPlan, PlannedRows, RowsPlan } from '../../write/plan.js';
import { planRows } from '../../write/rows.js';
import type { DatabaseWrite, WriteChoices } from '../../write/setting.js';
import { listComparable, openLocalSide, type LocalSide } from './local-side.js';
import { mergeWithMedia } from './media.js';
import type { Resolver } from './resolver.js';
import { planThroughLenses } from './safe-remote.js';
import { refuseFiringTwice } from './triggers.js';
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
  /** The quantities that are sent from a site which has had orders. */
  stocks: string[];
  /** The things of which an edit was made to a mask, and is not sent. */
  withheld: string[];
  /** Of a safe copy, for once the rows are written. */
  noteOwnRows?: () => Promise<void>;
}

export async function planMerge(
  write: DatabaseWrite,
  local: DatabaseSite,
  merging: Merging,
): Promise<RowsPlan<Merged>> {
  const { coverage, read } = await openLocalSide(write, local, merging.branch, merging.request);
  // The two servers hash their rows at the same time.
  const reading = inBackground(read());
  const plan = async (remote: Snapshot): Promise<PlannedRows<Merged>> =>
    mergeRows(write, await reading, remote, merging);
  const { openLenses } = coverage;
  const planner = openLenses
    ? planThroughLenses(write, merging.branch, { ...coverage, openLenses }, plan)
    : plan;
  return planRows(write, write.database, coverage, planner).finally(() => reading.catch(() => {}));
}

async function mergeRows(
  write: DatabaseWrite,
  side: LocalSide,
  remote: Snapshot,
  merging: Merging,
): Promise<PlannedRows<Merged>> {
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
  // The changed rows stay in memory.
  collectGarbageSooner(20);
  const copies = openRemoteCopies(
    packs,
    remote,
    crossing.renameTable(`${side.prefix}usermeta`),
    side.keyPrefixes,
    side.userOptions,
  );
  const comparable = listComparable(write, side, copies.seen, isChosen);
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
  const refusals = side.isMasked
    ? await findRefusals(work, things, write.database.site.database, (table) => crossing.renameTable(table))
    : undefined;

  const { result, folders, unsent } = await mergeWithMedia(
    work,
    {
      things,
      models,
      prefix: side.prefix,
      compare: merging.request.sendsUploads
        ? (uploads) => compareUploads(write, side.site, uploads)
        : undefined,
    },
    (takenFiles) =>
      merging.resolver.resolve((verdicts) =>
        mergeThings(work, { things, verdicts, isNoise, isChosen, takenFiles, refusals }),
      ),
  );
  refuseFiringTwice(result.changes, side, remote);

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
      ...addRepairs(copies.follow(result.changes), remote, packs),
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
      folders,
      unsent,
      stocks: hasHadOrders(things) ? describeStocks(result.changes) : [],
      withheld: [],
    },
  };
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
