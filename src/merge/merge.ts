import type { RowChange } from '../snapshot/rows.js';
import type { Row } from '../sql/records.js';
import { toBytes } from '../support/bytes.js';
import { settleClashes } from './clashes.js';
import { describeThing, type Verdicts } from './conflicts.js';
import { Deletions } from './deletions.js';
import { Families, listOwners, loadAncestors } from './families.js';
import type { TableModel } from './model.js';
import { Outcomes, type Merging } from './outcomes.js';
import { settleKeyless, settleSpreadLists } from './positions.js';
import { mergeRows } from './rows.js';
import { Targets } from './targets.js';
import { readNumber, type Thing, type Things } from './things.js';
import { Views } from './views.js';

export interface MergeSetting {
  things: Things;
  verdicts: Verdicts;
  isNoise: (model: TableModel, row: Row) => boolean;
  /** Whether a table may be written. */
  isChosen?: (table: string) => boolean;
  /** For a meta row of an attachment: the path of a file of its own under which the remote has another. */
  takenFiles?: ReadonlyMap<Thing, string>;
  /** Keeps a post whose reference cannot be kept, for where leaving it out would lose it. */
  detaches?: boolean;
}

export interface MergeResult {
  changes: RowChange[];
  /** The things that need not be merged again. */
  settled: Thing[];
  /** Those of which nothing is written, because the remote's side has won or they cannot go. */
  kept: ReadonlySet<Thing>;
  leftOut: { table: string; subject: string; reason: string }[];
}

/** Decides what the remote's rows become, given the things that were changed locally. */
export function mergeThings(changed: readonly Thing[], setting: MergeSetting): MergeResult {
  const { things, verdicts, isNoise, isChosen = () => true } = setting;
  const [views, outcomes] = [new Views(things, isNoise), new Outcomes()];
  const merging = { things, verdicts, views, outcomes, families: new Families(things) };
  loadAncestors(changed, things);
  refuseTakenIds(changed, merging);
  refuseTakenFiles(setting.takenFiles ?? new Map(), merging);
  const targets = new Targets(merging, setting.detaches);
  const listOpen = (): Thing[] => changed.filter((thing) => !outcomes.rows.has(thing));
  targets.weighWork(listOpen());
  const deletions = new Deletions(changed, merging);
  settleSpreadLists(listOpen(), merging);
  settleKeyless(listOpen(), merging);
  for (const thing of listOpen()) mergeRows(thing, merging);
  // A table that is left out cannot hold what another row needs.
  const settle = (): void => {
    for (const thing of outcomes.rows.keys()) if (!isChosen(thing.model.name)) outcomes.rows.delete(thing);
    targets.settle();
    deletions.settle();
  };
  settle();
  if (settleClashes(merging)) settle();

  const changes = [...outcomes.rows].flatMap(([thing, rows]) => {
    const isSame = rows?.length
      ? thing.model.isSame(rows, views.of(thing).remote)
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
  };
}

function refuseTakenIds(
  changed: readonly Thing[],
  { things, views, families, verdicts, outcomes }: Merging,
): void {
  const collided = changed.filter(
    (thing) =>
      // Even an auto-draft is somebody's open editor, unless it is the one that both sides began with.
      (views.has(thing, 'remote') || (thing.remote.length > 0 && thing.base.length === 0)) &&
      !views.has(thing, 'base') &&
      views.has(thing, 'local') &&
      thing.model.hasCounter &&
      !things.aliases.has(thing.model.name, readNumber(thing)) &&
      !thing.model.isSame(views.of(thing).local, views.of(thing).remote),
  );
  families.load(collided);
  for (const thing of collided) {
    const [local, remote] = [thing.local[0], thing.remote[0]].map((row) =>
      toBytes(describeThing(thing, things, row)),
    );
    const subject = `${describeThing(thing, things)}: both sites gave this id to something new`;
    verdicts.ask({
      kind: 'id',
      thing,
      subject,
      shown: { base: undefined, local, remote },
      choices: ['remote'],
    });
    outcomes.leaveOut(families.list(thing), 'its id is taken');
  }
}

function refuseTakenFiles(
  taken: ReadonlyMap<Thing, string>,
  { things, families, verdicts, outcomes }: Merging,
): void {
  const pairs = [...taken].map(([meta, path]) => ({
    meta,
    path,
    owner: listOwners(meta, things)[0] ?? meta,
  }));
  families.load(pairs.map(({ owner }) => owner));
  const asked = new Set<Thing>();
  for (const { meta, path, owner } of pairs) {
    outcomes.leaveOut(
      owner.remote.length > 0 ? [meta] : families.list(owner),
      `another file is named ${path}`,
    );
    if (asked.has(owner) || !asked.add(owner)) continue;
    const subject = `${describeThing(owner, things)}: the name of its file is taken`;
    const shown = { base: undefined, local: toBytes(path), remote: toBytes(`another ${path}`) };
    verdicts.ask({ kind: 'file', thing: owner, subject, shown, choices: ['remote'] });
  }
}
