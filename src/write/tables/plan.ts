import { findLosses, previewDelta } from '../../snapshot/compare-rows.js';
import { diffSnapshots } from '../../snapshot/diff.js';
import { keepJsonSpelling } from '../../snapshot/json-spelling.js';
import type { TimedSnapshot } from '../../snapshot/reader.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { settleAll } from '../../support/promises.js';
import { rewritesGuids } from '../../translation/plan.js';
import { holdsValuables } from '../../wordpress/losses.js';
import { readCurrent, reopen, retryIfDamaged, verifyRows, type OpenDatabase } from '../database.js';
import { createAdapter, createWording } from '../dialects.js';
import type { Comparison, Incoming, TablesPlan } from '../plan.js';
import { mayAsk, type Write, type WriteSetting } from '../setting.js';

/** Plans to make tables what `incoming` says. A stream is compared beforehand only if it will be shown. */
export async function planTables(write: Write, open: OpenDatabase, incoming: Incoming): Promise<TablesPlan> {
  const { stream, mustStream, masking } = incoming;
  const isShown = write.choices.simulate || (mayAsk(write) && !open.site.isLocal);
  if (stream && (masking || !isShown)) return { kind: 'stream', open, incoming, stream };
  const step = write.controls.reporter.step('Comparing the databases');
  const [arrival, current] = await retryIfDamaged(write, async () => {
    const reading = readCurrent(open, incoming, write, {
      fetches: chooseFetched(write, open, incoming),
      step,
    });
    const both = await settleAll([incoming.snapshot(step, reading), reading]);
    await verifyRows(both[0].target, write.project, write.controls);
    return both;
  });
  // A pull brings the source's bytes, but what MySQL has made of them on a laptop must not come back.
  const keepsSpelling = incoming.origin && !open.site.isLocal && !mustStream;
  const target = keepsSpelling
    ? keepJsonSpelling(write.project.store.packs, current, arrival.target)
    : arrival.target;
  const comparison = await compareTables(write, { open, incoming }, current, target);
  step.done();
  return stream && mustStream
    ? { kind: 'stream', open, incoming, stream, comparison, arrival: { leftovers: arrival.leftovers } }
    : { kind: 'ranges', open, incoming, arrival, comparison };
}

/** Holds the same target against the destination as it is now. */
export async function planTablesAgain(write: Write, plan: TablesPlan): Promise<TablesPlan> {
  const { incoming, comparison: old } = plan;
  if (!old) return plan;
  const open = await reopen(plan.open);
  const current = await readCurrent(open, incoming, write, { fetches: chooseFetched(write, open, incoming) });
  const arrival = incoming.retarget?.(current);
  return {
    ...plan,
    ...(arrival && { arrival }),
    open,
    comparison: await compareTables(
      write,
      { open, incoming },
      current,
      arrival?.target ?? old.target,
      old.preview !== undefined,
    ),
  };
}

export async function compareTables(
  write: Write,
  { open, incoming }: Pick<TablesPlan, 'open' | 'incoming'>,
  current: TimedSnapshot,
  target: Snapshot,
  isPreviewed = mayBeShown(write),
): Promise<Comparison> {
  const { project, controls } = write;
  incoming.check?.(current);
  const madeAt = performance.now();
  const { removable, replacesAll, keepsTriggers, origin } = incoming;
  const options = {
    adapter: createAdapter(open.catalog, project.global),
    wording: origin && createWording(origin, open.catalog, project.global),
    equivalents: project.memory.recallSite(open.site.name)?.equivalents,
    isLive: !open.site.isLocal,
    removable,
    keepsTriggers,
  };
  const least = diffSnapshots(current, target, options);
  const delta = replacesAll ? diffSnapshots(current, target, { ...options, replacesAll }) : least;
  const { packs } = project.store;
  const reading = { signal: controls.signal, rewritesGuids: rewritesGuids(project.global) };
  if (!isPreviewed)
    return { current, target, delta, madeAt, losses: await findLosses(packs, least.tables, reading) };
  return { current, target, delta, madeAt, ...(await previewDelta(packs, least, reading)) };
}

export const mayBeShown = (write: WriteSetting): boolean => write.choices.simulate || mayAsk(write);

/** Without a backup or a preview, only the rows that someone may miss are needed. */
const chooseFetched = (
  write: Write,
  open: OpenDatabase,
  { needsRows }: Incoming,
): ((table: string) => boolean) =>
  write.choices.backsUp || needsRows || mayBeShown(write) ? () => true : createLossFilter(open);

/** The tables in which a run can lose something that it must name. */
export function createLossFilter({ catalog }: OpenDatabase): (table: string) => boolean {
  const withJson = new Set(catalog.tables.flatMap(({ name, mayHoldJson }) => (mayHoldJson ? [name] : [])));
  return (table) => holdsValuables(table) || withJson.has(table);
}
