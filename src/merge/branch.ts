import type { DatabasePlace } from '../snapshot/history.js';
import type { Snapshot } from '../snapshot/snapshot.js';
import type { Holding, Store } from '../snapshot/store/store.js';
import type { Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { matchGlobs } from '../support/words.js';
import { createTableFilter } from '../wordpress/installs.js';
import { NOISE } from '../wordpress/noise.js';
import { revertBase } from './base.js';
import type { TableModel } from './model.js';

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
}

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
  /** The blocks before. */
  blocks?: Branch['blocks'];
}

/** The change is kept with `run`, so that undoing that run takes it back. */
export function changeBranch(store: Store, before: Branch, after: Branch, run: string | undefined): void {
  if (run)
    store.hold<BranchChange>(`bases ${run}`, {
      snapshots: [before.snapshots[0], after.snapshots[0]],
      blocks: before.blocks,
    });
  saveBranch(store, after);
}

/** The branch without what a run has changed in it, if that is anything. */
export function revertBranch(store: Store, branch: Branch, run: string): Branch | undefined {
  const change = store.read<BranchChange>('snapshots', `bases ${run}`);
  if (!change) return undefined;
  const base = revertBase(store.packs, branch.snapshots[0], ...change.snapshots);
  return { ...branch, snapshots: [base], blocks: { ...change.blocks, ...branch.blocks } };
}

export const readEndedBranch = (store: Store, run: string): Branch | undefined =>
  store.read<Branch>('snapshots', `ended ${run}`);

export interface NoiseFilter {
  isNoiseTable: (name: string) => boolean;
  isNoise: (model: TableModel, row: Row) => boolean;
}

export function createNoiseFilter(
  more: Record<keyof typeof NOISE, readonly string[]>,
  prefixes: (string | undefined)[],
): NoiseFilter {
  const isKept = createTableFilter({ only: [], except: [...NOISE.tables, ...more.tables] }, prefixes);
  const [options, meta] = [
    matchGlobs([...NOISE.options, ...more.options]),
    matchGlobs([...NOISE.meta, ...more.meta]),
  ];
  const isNoise: NoiseFilter['isNoise'] = ({ role, surrogate }, row) => {
    if (role === 'posts')
      return (
        row.post_status === 'auto-draft' ||
        row.post_type === 'scheduled-action' ||
        row.post_type === 'oembed_cache'
      );
    return role === 'options'
      ? options.test(toText(row.option_name ?? ''))
      : surrogate !== undefined && meta.test(toText(row.meta_key ?? ''));
  };
  return { isNoiseTable: (name) => !isKept(name), isNoise };
}
