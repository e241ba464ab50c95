import type { RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { keepNeededAttributes, weighAttributes } from './attributes.js';
import { settleClashes } from './clashes.js';
import { describeThing, type Verdicts } from './conflicts.js';
import { Deletions } from './deletions.js';
import { Families, loadAncestors } from './families.js';
import { leaveOutOrderStore } from './holding.js';
import type { TableModel } from './model.js';
import { Outcomes } from './outcomes.js';
import { leaveOutLoops, settleWidgets } from './placements.js';
import { settleKeyless, settleSpreadLists } from './positions.js';
import { settleProducts } from './products.js';
import { mergeRows } from './rows.js';
import { settleSoleTerms } from './sole-terms.js';
import { leaveOutShowing, refuse, refuseTakenFiles, refuseTakenIds, type Refusal } from './taken.js';
import { Targets } from './targets.js';
import { settleLastRates } from './tax-rates.js';
import type { Thing, Things } from './things.js';
import { leaveOutReadingSettings, settleHiddenTargets, settleUnpublishing } from './unpublishing.js';
import { settleUserLevels } from './user-levels.js';
import { Views } from './views.js';

export interface MergeSetting {
  things: Things;
  verdicts: Verdicts;
  isNoise: (model: TableModel, row: Row) => boolean;
  /** Whether a table may be written. */
  isChosen?: (table: string) => boolean;
  /** For a meta row of an attachment: the path of a file of its own under which the remote has another. */
  takenFiles?: ReadonlyMap<Thing, string>;
  refusals?: ReadonlyMap<Thing, Refusal>;
  /** Keeps a post whose reference cannot be kept, for where leaving it out would lose it. */
  detaches?: boolean;
  isUndo?: boolean;
}

export interface MergeResult {
  changes: RowChange[];
  /** The things that need not be merged again. */
  settled: Thing[];
  /** Those of which nothing is written, because the remote's side has won or they cannot go. */
  kept: ReadonlySet<Thing>;
  leftOut: { table: string; subject: string; reason: string }[];
  /** In words: what stays without something that it refers to. */
  detached: string[];
}

/** Decides what the remote's rows become, given the things that were changed locally. */
export function mergeThings(changed: readonly Thing[], setting: MergeSetting): MergeResult {
  const { things, verdicts, isNoise, isChosen = () => true } = setting;
  const [views, outcomes] = [new Views(things, isNoise), new Outcomes()];
  const merging = { things, verdicts, views, outcomes, families: new Families(things) };
  loadAncestors(changed, things);
  if (!setting.isUndo && !setting.detaches) leaveOutOrderStore(changed, merging);
  refuseTakenIds(changed, merging);
  refuse(setting.refusals ?? new Map(), merging);
  refuseTakenFiles(setting.takenFiles ?? new Map(), merging);
  leaveOutShowing(changed, setting.takenFiles ?? new Map(), merging, setting.detaches);
  const attributes = weighAttributes(changed, merging);
  const targets = new Targets(merging, setting.detaches);
  const listOpen = (): Thing[] => changed.filter((thing) => !outcomes.rows.has(thing));
  targets.weighWork(listOpen());
  if (!setting.isUndo) targets.weighShownFiles(listOpen());
  const deletions = new Deletions(changed, merging, setting.isUndo);
  settleSpreadLists(listOpen(), merging);
  settleProducts(listOpen(), merging, setting.isUndo === true);
  settleKeyless(listOpen(), merging);
  for (const thing of listOpen()) mergeRows(thing, merging);
  settleUserLevels(merging);
  settleWidgets(merging);
  settleSoleTerms(merging);
  leaveOutLoops(merging);
  // A table that is left out cannot hold what another row needs.
  const settle = (): void => {
    for (const thing of outcomes.rows.keys()) if (!isChosen(thing.model.name)) outcomes.rows.delete(thing);
    targets.settle();
    deletions.settle();
  };
  settle();
  if (settleHiddenTargets(merging, setting.isUndo === true, isChosen)) settle();
  if (leaveOutReadingSettings(merging)) settle();
  settleUnpublishing(merging, setting.isUndo === true);
  if (settleClashes(merging)) settle();
  keepNeededAttributes(attributes, merging);
  settleLastRates(merging);

  const changes = [...outcomes.rows].flatMap(([thing, rows]) => {
    const isSame = rows?.length
      ? thing.model.isSameInOrder(rows, views.of(thing).remote)
      : thing.remote.length === 0;
    return rows && !isSame && isChosen(thing.model.name) ? [views.toChange(thing, rows)] : [];
  });
  return {
    changes: [...changes, ...deletions.listGuards()],
    // Were a thing that is left out taken for merged, a later edit would land on nothing, or on another's row.
    settled: changed.filter((thing) => !outcomes.leftOut.has(thing)),
    kept: new Set([...outcomes.kept, ...outcomes.leftOut.keys()]),
    leftOut: [...outcomes.leftOut].flatMap(([thing, reason]) =>
      reason ? [{ table: thing.model.name, subject: describeThing(thing, things), reason }] : [],
    ),
    detached: [...outcomes.detached].map(
      ([thing, lost]) => `${describeThing(thing, things)} has lost ${lost}`,
    ),
  };
}
