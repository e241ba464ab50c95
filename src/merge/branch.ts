import type { DatabasePlace } from '../snapshot/history.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import type { Holding, Store } from '../snapshot/store/store.js';
import { joinAliases, narrowAliases, type AliasList } from './aliases.js';
import { revertBase, type Undoing } from './base.js';

/** Local work on a copy of one remote's database. A project has at most one. */
export interface Branch extends Holding, DatabasePlace {
  /** The base: the local database as it was pulled, with all that has been merged since. */
  snapshots: [Snapshot];
  environment: string;
  /** The name of the local database that the base is of. Format 1 does not say. */
  localDatabase?: string;
  startedAt: string;
  /** When a rollback last brought it back. */
  resumedAt?: string;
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

interface BranchChange extends Holding {
  /** The base before and after. */
  snapshots: [Snapshot, Snapshot];
  /** The blocks and aliases before. */
  blocks?: Branch['blocks'];
  aliases?: AliasList;
}

/** The change is kept with `run`, so that undoing that run takes it back. */
export function changeBranch(store: Store, before: Branch, after: Branch, run: string | undefined): void {
  if (run)
    store.hold<BranchChange>(`bases ${run}`, {
      snapshots: [before.snapshots[0], after.snapshots[0]],
      blocks: before.blocks,
      aliases: before.aliases,
    });
  saveBranch(store, after);
}

/** The branch without what a run has changed in it, if that is anything. */
export function revertBranch(
  store: Store,
  branch: Branch,
  run: string,
  undoing: Undoing,
): Branch | undefined {
  const change = store.read<BranchChange>('snapshots', `bases ${run}`);
  if (!change) return undefined;
  const base = revertBase(store.packs, branch.snapshots[0], change.snapshots, undoing);
  // A table that is restored has its old counter again.
  const blocks = Object.entries(branch.blocks).filter(([table]) => !undoing.isRestored(table));
  return {
    ...branch,
    snapshots: [base],
    blocks: { ...change.blocks, ...Object.fromEntries(blocks) },
    aliases: joinAliases(
      change.aliases,
      narrowAliases(branch.aliases ?? {}, (table) => !undoing.isRestored(table)),
    ),
  };
}

export const readEndedBranch = (store: Store, run: string): Branch | undefined =>
  store.read<Branch>('snapshots', `ended ${run}`);
