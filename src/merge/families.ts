import type { Row } from '../sql/records.js';
import { groupBy } from '../support/lists.js';
import { isOwnedBy, readParentId, SIDES, type Reference, type TableModel } from './model.js';
import { pickRow, readNumber, toId, type Thing, type Things } from './things.js';

export const listRows = ({ base, local, remote }: Thing): Row[] => [...local, ...base, ...remote];

export const groupByModel = (things: Iterable<Thing>): Map<TableModel, Thing[]> =>
  groupBy(things, ({ model }) => model);

/** Loads the outlines of what these things hang on, and of what owns those in turn. */
export function loadAncestors(start: readonly Thing[], things: Things): void {
  const found = new Set<Thing>();
  for (let level = start; level.length > 0;) {
    const wanted = new Map<TableModel, Set<string>>();
    for (const thing of level) {
      for (const reference of thing.model.parents) {
        const ids = wanted.get(reference.parent) ?? new Set();
        wanted.set(reference.parent, ids);
        for (const row of listRows(thing)) {
          const value = readParentId(reference, row);
          if (value && value !== '0') ids.add(toId(value));
        }
      }
    }
    const parents = [...wanted].flatMap(([model, ids]) => things.glance(model, ids));
    level = parents.filter((parent) => !found.has(parent) && found.add(parent));
  }
}

/** The loaded things that own this one, nearest first. */
export function listOwners(thing: Thing, things: Things): Thing[] {
  const line = [thing];
  for (const member of line) {
    const row = pickRow(member);
    for (const reference of member.model.parents) {
      const owner =
        isOwnedBy(reference, row) && things.find(reference.parent, toId(readParentId(reference, row)));
      if (owner && !line.includes(owner) && isOf(reference, row, owner)) line.push(owner);
    }
  }
  return line.slice(1);
}

const isOf = ({ partial }: Reference, row: Row, parent: Thing): boolean =>
  partial?.fits?.(row, pickRow(parent)) ?? true;

function listReferring(reference: Reference, numbers: readonly string[], things: Things): string[] {
  const { child, column, partial } = reference;
  if (!partial) return things.listHolding(child, column, numbers);
  const wanted = new Set(numbers);
  const isWanted = (row: Row): boolean => wanted.has(readParentId(reference, row) ?? '');
  return SIDES.flatMap((side) => [...things.scan(side, child, isWanted, partial.trace)]).map((row) =>
    child.identify(row),
  );
}

interface Child {
  thing: Thing;
  column: string;
  isOwned: boolean;
}

/** What refers to things by a column, on any side. */
export class Families {
  private readonly children = new Map<Thing, Child[]>();

  constructor(private readonly things: Things) {}

  /** Each call passes over whole tables, so all roots should come at once. */
  load(roots: readonly Thing[]): void {
    let level = roots;
    while ((level = [...new Set(level)].filter((thing) => !this.children.has(thing))).length > 0) {
      for (const thing of level) this.children.set(thing, []);
      level = [...groupByModel(level)].flatMap(([model, group]) => this.loadChildren(model, group));
    }
  }

  listChildren(thing: Thing): Child[] {
    return this.children.get(thing) ?? [];
  }

  /** A thing and all that it owns. */
  list(root: Thing): Thing[] {
    if (!this.children.has(root)) this.load([root]);
    const family = new Set([root]);
    for (const member of family)
      for (const { thing, isOwned } of this.listChildren(member)) if (isOwned) family.add(thing);
    return [...family];
  }

  /** Gives those that are owned. */
  private loadChildren(model: TableModel, group: readonly Thing[]): Thing[] {
    const { things } = this;
    const byNumber = new Map(group.map((thing) => [readNumber(thing), thing]));
    return model.children.flatMap((reference) => {
      const { child, column } = reference;
      return things.load(child, listReferring(reference, [...byNumber.keys()], things)).filter((thing) => {
        const isOwned = isOwnedBy(reference, pickRow(thing));
        for (const number of new Set(listRows(thing).map((row) => readParentId(reference, row)))) {
          const parent = byNumber.get(number ?? '');
          if (parent && isOf(reference, pickRow(thing), parent))
            this.listChildren(parent).push({ thing, column, isOwned });
        }
        return isOwned;
      });
    });
  }
}
