import { findLosses } from '../snapshot/compare-rows.js';
import type { TableChange } from '../snapshot/diff.js';
import { pickRanges } from '../snapshot/replay.js';
import { findChangedRanges, indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import { rewritesGuids } from '../translation/plan.js';
import { holdsValuables, type Loss } from '../wordpress/losses.js';
import { OWNED_META } from '../wordpress/table-names.js';
import type { TablesPlan } from './plan.js';
import type { Write } from './setting.js';
import { findHarm, type Harm } from './split.js';

/** What visitors wrote between the plan and the commit, and the commit took away. */
export interface LateLosses {
  /** All that was lost, if they added to that. */
  losses?: Loss[];
  harm: Harm[];
}

/** `backup` has caught up with the commit. Of a table that was patched, only the replaced ranges count. */
export async function findLateLosses(
  backup: Snapshot,
  { kind, comparison, open, incoming }: TablesPlan,
  { project: { store, global }, controls: { signal } }: Write,
): Promise<LateLosses | undefined> {
  if (!comparison) return undefined;
  const { current, target, delta } = comparison;
  const [planned, late] = [indexTables(current), indexTables(backup)];
  const replaced: TableChange[] =
    kind === 'stream' ? target.tables.map((after) => ({ name: after.name, after })) : delta.tables;
  const hasGrown = ({ name }: TableChange): boolean =>
    findChangedRanges(planned.get(name)?.ranges ?? {}, late.get(name)?.ranges ?? {}).length > 0;
  if (!replaced.some(hasGrown)) return undefined;
  const changes = replaced.map(({ name, after, ranges }) => {
    const narrow = (table?: TableSnapshot): TableSnapshot | undefined =>
      table && ranges ? pickRanges(table, ranges) : table;
    return { name, before: narrow(late.get(name)), after: narrow(after) };
  });
  const grown = changes.filter(hasGrown);
  const split = { open, target, store, known: [current], isBlind: incoming.mustStream, isPartial: true };
  return {
    losses: grown.some(({ name }) => holdsValuables(name))
      ? await findLosses(store.packs, changes, { signal, rewritesGuids: rewritesGuids(global) })
      : undefined,
    // A rollback spares the meta that is yet to come.
    harm: await findHarm(
      split,
      grown.filter(({ name }) => !incoming.backup || !OWNED_META.test(name)),
    ),
  };
}
