import type { Row } from '../sql/records.js';
import { isOwnedBy, type TableModel } from './model.js';
import { toId, type Thing, type Things } from './things.js';

const listRows = ({ base, local, remote }: Thing): Row[] => [...local, ...base, ...remote];

export function groupByModel(things: Iterable<Thing>): Map<TableModel, Thing[]> {
  const groups = new Map<TableModel, Thing[]>();
  for (const thing of things) {
    if (!groups.has(thing.model)) groups.set(thing.model, []);
    groups.get(thing.model)!.push(thing);
  }
  return groups;
}

/** Loads what these things hang on, and what owns those in turn. */
export function loadAncestors(start: readonly Thing[], things: Things): Thing[] {
  const found = new Set<Thing>();
  for (let level = start; level.length > 0;) {
    const parents = [...groupByModel(level)].flatMap(([model, group]) =>
      model.parents.flatMap(({ parent, column }) =>
        things.load(
          parent,
          group
            .flatMap(listRows)
            .map((row) => row[column])
            .filter((value) => value && value !== '0')
            .map(toId),
        ),
      ),
    );
    level = parents.filter((parent) => !found.has(parent) && found.add(parent));
  }
  return [...found];
}

/** The loaded things that own this one, nearest first. */
export function listOwners(thing: Thing, things: Things, seen = new Set([thing])): Thing[] {
  const [row] = listRows(thing);
  const owners = thing.model.parents.flatMap(
    (reference) =>
      (row && isOwnedBy(reference, row) && things.find(reference.parent, toId(row[reference.column]))) || [],
  );
  return owners
    .filter((owner) => !seen.has(owner) && seen.add(owner))
    .flatMap((owner) => [owner, ...listOwners(owner, things, seen)]);
}

export interface Relatives {
  /** For each thing, those that refer to it on any side, and whether it owns them. */
  children: Map<Thing, { thing: Thing; column: string; isOwned: boolean }[]>;
}

/** Loads all that refers to these things, and all that those own in turn. */
export function loadDescendants(roots: readonly Thing[], things: Things): Relatives['children'] {
  const children: Relatives['children'] = new Map(roots.map((root) => [root, []]));
  for (let level = roots; level.length > 0;) {
    const next: Thing[] = [];
    for (const [model, group] of groupByModel(level)) {
      const byId = new Map(group.map((thing) => [thing.id, thing]));
      for (const reference of model.children) {
        const { child, column } = reference;
        const ids = (['base', 'local', 'remote'] as const).flatMap((side) =>
          [...things.scan(side, child, (row) => byId.has(toId(row[column])))].map((row) =>
            child.identify(row),
          ),
        );
        for (const thing of things.load(child, ids)) {
          const isOwned = isOwnedBy(reference, listRows(thing)[0]!);
          for (const id of new Set(listRows(thing).map((row) => toId(row[column]))))
            children.get(byId.get(id)!)?.push({ thing, column, isOwned });
          if (isOwned && !children.has(thing)) next.push(children.set(thing, []) && thing);
        }
      }
    }
    level = next;
  }
  return children;
}

/** A thing and all that it owns. */
export function listFamily(root: Thing, children: Relatives['children']): Thing[] {
  const family = new Set([root]);
  for (const member of family)
    for (const { thing, isOwned } of children.get(member) ?? []) if (isOwned) family.add(thing);
  return [...family];
}
