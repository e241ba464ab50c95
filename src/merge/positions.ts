import { decodeRecord, type Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { groupBy } from '../support/lists.js';
import { count } from '../support/words.js';
import { describeThing } from './conflicts.js';
import { groupByModel } from './families.js';
import type { Side, TableModel } from './model.js';
import type { Merging } from './outcomes.js';
import { pickRow, type Thing } from './things.js';

/** Custom fields keep a list as one row for each field of each item: accounts_0_iban. */
const FIELD = /^_?(.+?)_\d+_(.+)$/s;

const readName = (row: Row): string => row.meta_key ?? row.option_name ?? '';

const readValue = ([row]: Row[]): string => row?.meta_value ?? row?.option_value ?? '';

/** A list that is spread over rows conflicts as one if a side has moved its items and the other has changed any. */
export function settleSpreadLists(changed: readonly Thing[], merging: Merging): void {
  const fields = changed.filter((thing) => thing.model.surrogate && FIELD.test(readName(pickRow(thing))));
  for (const [model, group] of groupByModel(fields)) {
    const findOwner = (thing: Thing): string =>
      model.role === 'options' ? '' : (decodeRecord(thing.id)[0] ?? '');
    const findStem = (name: string): string => FIELD.exec(name)?.[1] ?? name;
    const findList = (thing: Thing): string => `${findOwner(thing)} ${findStem(readName(pickRow(thing)))}`;
    const lists = new Set(group.map(findList));
    const stems = new Set(group.map((thing) => findStem(readName(pickRow(thing)))));
    const all = loadFields(model, group.map(findOwner), (row) => stems.has(findStem(readName(row))), merging);
    for (const [list, members] of groupBy(all, findList)) if (lists.has(list)) weighList(members, merging);
  }
}

/** Without a key, an edit looks like a deletion and a new row. Two edits of one row would leave two rows. */
export function settleKeyless(
  changed: readonly Thing[],
  { things, views, verdicts, outcomes }: Merging,
): void {
  for (const [model, group] of groupByModel(
    changed.filter((thing) => thing.model.shape.primaryKey.length === 0),
  )) {
    const lost = (thing: Thing, side: Side): boolean =>
      views.of(thing)[side].length < views.of(thing).base.length;
    const thing = group.find((one) => lost(one, 'local') && lost(one, 'remote'));
    const added = group.filter((one) => one.local.length > Math.max(one.base.length, one.remote.length));
    if (!thing || added.length === 0) continue;
    const subject = `${describeThing(thing, things)}: ${model.name} has no key, and both sites changed or deleted this row`;
    const shown = { base: 'present', local: `gone, with ${count(added.length, 'new row')}`, remote: 'gone' };
    if (verdicts.ask({ kind: 'changed', thing, subject, shown }) === 'remote') outcomes.keep(added);
  }
}

function loadFields(
  model: TableModel,
  owners: string[],
  isWanted: (row: Row) => boolean,
  { things }: Merging,
): Thing[] {
  const [owner = ''] = model.identity;
  const ids =
    model.role === 'options'
      ? (['base', 'local', 'remote'] as const).flatMap((side) =>
          [...things.scan(side, model, isWanted)].map((row) => model.identify(row)),
        )
      : things.listHolding(model, owner, owners, isWanted);
  return things.load(model, ids);
}

function weighList(members: readonly Thing[], { things, views, verdicts, outcomes }: Merging): void {
  const read = (thing: Thing, side: Side): string => readValue(views.of(thing)[side]);
  const listEdits = (side: Side): Thing[] =>
    members.filter((thing) => !thing.model.isSame(views.of(thing).base, views.of(thing)[side]));
  const describe = (thing: Thing, side: Side): string =>
    `${readName(pickRow(thing)).replace(/_\d+_/g, '_')} ${read(thing, side)}`;
  const hasMoved = (side: Side): boolean => {
    const edits = listEdits(side).filter((thing) => FIELD.test(readName(pickRow(thing))));
    const left = new Set(
      edits.filter((thing) => read(thing, 'base') !== '').map((thing) => describe(thing, 'base')),
    );
    return edits.some((thing) => left.has(describe(thing, side)));
  };
  // One side's new or removed item would mix with the other's, or leave its edit behind.
  const isResized = (side: Side): boolean =>
    listEdits(side).some((thing) => !FIELD.test(readName(pickRow(thing))));
  const isShortened = (side: Side): boolean =>
    isResized(side) && listEdits(side).some((thing) => thing[side].length === 0);
  const [ours, theirs] = [listEdits('local'), listEdits('remote')];
  const [thing] = ours;
  const isAlike = members.every((one) => one.model.isSame(views.of(one).local, views.of(one).remote));
  if (!thing || theirs.length === 0 || isAlike) return;
  const isInDoubt =
    (['local', 'remote'] as const).some((side) => hasMoved(side) || isShortened(side)) ||
    (isResized('local') && isResized('remote'));
  if (!isInDoubt) return;
  const show = (edits: Thing[]): string =>
    `changed ${edits
      .slice(0, 5)
      .map((one) => readName(pickRow(one)))
      .join(', ')}`;
  const stem = toText(FIELD.exec(readName(pickRow(thing)))?.[1] ?? readName(pickRow(thing)));
  const subject = `${describeThing(thing, things)}: both sites changed the list ${stem}, and its items have moved`;
  const winner = verdicts.ask({
    kind: 'changed',
    thing,
    subject,
    shown: { base: undefined, local: show(ours), remote: show(theirs) },
  });
  if (winner === 'remote') outcomes.keep(members);
  else for (const member of members) outcomes.take(member, views.of(member).local);
}
