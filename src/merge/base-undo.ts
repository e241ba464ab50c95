import {
  hasOtherRows,
  indexTables,
  narrowSnapshot,
  overlaySnapshot,
  type Snapshot,
  type TableSnapshot,
} from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import type { Row, Value } from '../sql/records.js';
import { Aliases, type AliasList } from './aliases.js';
import { replaceRows } from './base.js';
import { SAME_SITE } from './crossing.js';
import { modelTables, TableModel } from './model.js';
import { hasColumnsOf, reshapeTable } from './reshape.js';
import { SideTables } from './tables.js';
import { Things, type Thing } from './things.js';
import { findFormat, mergeMembers, mergeValue } from './values.js';

/** How the undoing of a merge has gone on the remote. */
export interface Undoing {
  /** Whether a thing was kept as it was. */
  isKept: (table: string, id: string) => boolean;
  isForced: boolean;
}

type Change = [before: Snapshot, after: Snapshot];

/**
 * The base without a merge's change. What later runs have put in it stays, as it does on the remote.
 * `lapsed` are the merge's aliases for things that the base has since taken over under the remote's id.
 */
export function revertMerge(
  packs: Packs,
  base: Snapshot,
  change: Change,
  undoing: Undoing,
  lapsed: AliasList,
): Snapshot {
  const [old, left, present] = [indexTables(change[0]), indexTables(change[1]), indexTables(base)];
  const fit = (tables: Map<string, TableSnapshot>): Map<string, TableSnapshot> =>
    new Map(
      [...tables].map(([name, table]) => [name, reshapeTable(packs, table, present.get(name) ?? table)]),
    );
  // A merge in which the base is what the run made, and the local side what was before it.
  const things = new Things(
    new SideTables(packs, { base: fit(left), local: fit(old), remote: present }),
    SAME_SITE,
    new Aliases(lapsed),
  );
  const models = modelTables(base.tables);
  const revert = (table: TableSnapshot): TableSnapshot[] => {
    const model = models.get(table.name);
    if (!model || !left.has(table.name)) return [table];
    const ids = things.listChanged(model, () => false).filter((id) => !undoing.isKept(model.name, id));
    const store = (rows: Row[]): Row[] => rows.map((row) => things.swapIds(model, row));
    const reverted = replaceRows(
      packs,
      table,
      things
        .load(model, ids)
        .map((thing) => [store(thing.remote), store(revertThing(thing, undoing.isForced))]),
    );
    return old.has(table.name) || Object.keys(reverted.ranges).length > 0 ? [reverted] : [];
  };
  // Undoing an undo brings back a table that it dropped.
  const dropped = [...old.values()].filter(({ name }) => !left.has(name) && !present.has(name));
  return { ...base, tables: [...base.tables.flatMap(revert), ...dropped] };
}

/**
 * The base for local tables that have gone back to before a refresh or pull: the one from then, since later rows
 * would look deleted. But of the work that those tables hold, what has been merged since stays merged.
 */
export function rewindBase(
  packs: Packs,
  base: Snapshot,
  [before, after]: Change,
  restored: Snapshot,
  { names, isMerged }: { names: ReadonlySet<string>; isMerged: (table: string, id: string) => boolean },
): Snapshot {
  const [left, present, locals] = [indexTables(after), indexTables(base), indexTables(restored)];
  const rewind = (was: TableSnapshot): TableSnapshot => {
    const [local, became, is] = [locals.get(was.name), left.get(was.name), present.get(was.name)];
    if (
      !local ||
      !became ||
      !is ||
      !hasOtherRows(became, is) ||
      ![local, became, is].every((one) => hasColumnsOf(one, was))
    )
      return was;
    const model = new TableModel(was.definition);
    const open = (remote: TableSnapshot): Things =>
      new Things(
        new SideTables(packs, {
          base: new Map([[was.name, was]]),
          local: new Map([[was.name, local]]),
          remote: new Map([[was.name, remote]]),
        }),
      );
    const [now, then] = [open(is), open(became)];
    const ids = now.listChanged(model, () => false).filter((id) => isMerged(was.name, id));
    then.load(model, ids);
    const merged = now
      .load(model, ids)
      .filter((thing) => !model.isSame(thing.remote, then.find(model, thing.id)?.remote ?? []));
    return replaceRows(
      packs,
      was,
      merged.map((thing) => [thing.base, settleThing(thing, then.find(model, thing.id)?.remote[0])]),
    );
  };
  return overlaySnapshot(
    narrowSnapshot(base, (name) => !names.has(name)),
    { tables: before.tables.filter(({ name }) => names.has(name)).map(rewind), programs: [] },
  );
}

/** Tells whether a change of a base is of a thing. */
export function createChangeFilter(
  packs: Packs,
  change: Change | undefined,
): (table: string, id: string) => boolean {
  const [before, after] = change ?? [];
  const models = modelTables(after?.tables ?? []);
  const tables = new SideTables(packs, {
    base: indexTables(before),
    local: indexTables(after),
    remote: new Map(),
  });
  return (table, id) => {
    const model = models.get(table);
    return model !== undefined && tables.compare(model).has(id);
  };
}

/**
 * A thing's base, with that part of its work which has been merged: the columns and keys in which the present base
 * differs from `then`. A merge may have sent only some, and a refresh may have overruled others.
 */
function settleThing({ model, base, local, remote }: Thing, then: Row | undefined): Row[] {
  const [[old], [ours, ...more], [now]] = [base, local, remote];
  if ((!ours && now) || (!old && then && !model.isSame(local, remote))) return base;
  if (!old || !ours || !now || more.length > 0) return local;
  const settle = (name: string): Value => {
    const carry = (from: Value | undefined, to: Value | undefined, onto: Value | undefined): Value =>
      mergeValue({ base: from, local: to, remote: onto }, () => 'local', findFormat(ours, name)) ?? null;
    const sent = carry((then ?? old)[name], now[name], old[name]);
    const withUnsent = carry(old[name], sent, ours[name]);
    // Where something else was sent in its place, ours is still to be weighed against that.
    const isSent = sent !== old[name] && withUnsent === carry(old[name], ours[name], sent);
    return isSent ? carry(withUnsent, sent, ours[name]) : (old[name] ?? null);
  };
  return [Object.fromEntries(Object.keys(ours).map((name) => [name, settle(name)]))];
}

function revertThing({ model, base, local, remote }: Thing, isForced: boolean): Row[] {
  if (model.isSame(base, remote)) return local;
  const [[written], [old], [now]] = [base, local, remote];
  if (model.shape.primaryKey.length === 0 || Math.max(base.length, local.length, remote.length) > 1)
    return mergeMembers({ base, local, remote }, (row) => model.describeContent(row)).members;
  // A row that the local site no longer has would look deleted there.
  if (!written || !now) return remote;
  if (!old) return [];
  const revert = (name: string): [string, Row[string]] => {
    const values = { base: written[name], local: old[name], remote: now[name] };
    return [name, mergeValue(values, () => (isForced ? 'local' : 'remote'), findFormat(now, name)) ?? null];
  };
  return [Object.fromEntries(Object.keys(now).map(revert))];
}
