import type { DatabasePlace } from '../snapshot/history.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import type { Holding, Store } from '../snapshot/store/store.js';
import { joinAliases, narrowAliases, type AliasList } from './aliases.js';
import { revertMerge, type Undoing } from './base-undo.js';

/** Local work on a copy of one remote's database. A project has at most one. */
export interface Branch extends Holding, DatabasePlace {
  /** The base: the local database as it was pulled, with all that has been merged since. */
  snapshots: [Snapshot];
  environment: string;
  /** The name of the local database that the base is of. Format 1 does not say. */
  localDatabase?: string;
  startedAt: string;
  /** From each run that ended it to the rollback that brought it back, the local database was not of it. */
  gaps?: [from: string, to: string][];
  /** The first and last id reserved, by the local table's name. */
  blocks: Record<string, [string, string]>;
  /** How many ids a block is to have. Format 1 does not say. */
  reserve?: number;
  aliases?: AliasList;
}

export const USUAL_RESERVE = 10_000;

const NAME = 'branch local';

export const readBranch = (store: Store): Branch | undefined => store.read<Branch>('snapshots', NAME);

export const saveBranch = (store: Store, branch: Branch): void => store.hold(NAME, branch);

/** The branch stays in the store with the run that ends it, so that undoing that run brings it back. */
export function endBranch(store: Store, branch: Branch, run: string): void {
  store.hold(`ended ${run}`, branch);
  store.remove('snapshots', NAME);
}

export interface BranchChange extends Holding {
  /** The base before and after. */
  snapshots: [Snapshot, Snapshot];
  /** The blocks and aliases before. */
  blocks?: Branch['blocks'];
  aliases?: AliasList;
  /** The aliases after. */
  pairs?: AliasList;
  /** Set by a refresh after which the local site still has all its work. */
  keptWork?: boolean;
}

/** The change is kept with `run`, so that undoing that run takes it back. */
export function changeBranch(
  store: Store,
  before: Branch,
  after: Branch,
  run: string | undefined,
  keptWork?: boolean,
): void {
  if (run)
    store.hold<BranchChange>(`bases ${run}`, {
      snapshots: [before.snapshots[0], after.snapshots[0]],
      blocks: before.blocks,
      aliases: before.aliases,
      pairs: after.aliases,
      keptWork,
    });
  saveBranch(store, after);
}

export const readBranchChange = (store: Store, run: string): BranchChange | undefined =>
  store.read<BranchChange>('snapshots', `bases ${run}`);

/** The branch without what a merge, or the undoing of one, has changed in it. */
export function revertBranch<State extends Pick<Branch, 'aliases' | 'snapshots'>>(
  store: Store,
  state: State,
  change: BranchChange,
  undoing: Undoing,
): State {
  const {
    aliases = {},
    snapshots: [base],
  } = state;
  const lapsed = narrowAliases(change.pairs ?? {}, (table, id) => aliases[table]?.[id] === undefined);
  // Those that the run dropped come back.
  const restored = narrowAliases(
    change.aliases ?? {},
    (table, id) => change.pairs?.[table]?.[id] === undefined,
  );
  return {
    ...state,
    snapshots: [revertMerge(store.packs, base, change.snapshots, undoing, lapsed)],
    aliases: joinAliases(restored, aliases),
  };
}

/** Does the same to the branch as it was before a local run, which undoing that run brings back. */
export function revertEarlierBranch(store: Store, run: string, change: BranchChange, undoing: Undoing): void {
  const [ended, changed] = [readEndedBranch(store, run), readBranchChange(store, run)];
  if (ended) store.hold(`ended ${run}`, revertBranch(store, ended, change, undoing));
  if (!changed) return;
  const [before, after] = changed.snapshots;
  const first = revertBranch(store, { snapshots: [before], aliases: changed.aliases }, change, undoing);
  const second = revertBranch(store, { snapshots: [after], aliases: changed.pairs }, change, undoing);
  store.hold<BranchChange>(`bases ${run}`, {
    ...changed,
    snapshots: [...first.snapshots, ...second.snapshots],
    aliases: first.aliases,
  });
}

export const readEndedBranch = (store: Store, run: string): Branch | undefined =>
  store.read<Branch>('snapshots', `ended ${run}`);
