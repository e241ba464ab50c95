import type { Row } from '../sql/records.js';
import { addToGroup, groupBy, subtract } from '../support/lists.js';
import { MENU_TARGET } from '../wordpress/mentions.js';
import { listOwners } from './families.js';
import type { Link } from './links.js';
import { pickRow, toId, type Thing, type Things } from './things.js';
import { isTrashed } from './views.js';

/** A local change that deleting something has brought with it. */
export interface Effect {
  thing: Thing;
  /** Set if only these columns are of it. */
  columns?: string[];
}

/**
 * Deleting or trashing something also takes it out of settings and menus, and gives its children another parent or
 * author. Gives those changes by their cause, so that they can share its fate.
 */
export function findAftermath(work: readonly Thing[], things: Things): Map<Thing, Effect[]> {
  const effects = new Map<Thing, Effect[]>();
  const gone = new Set(work.filter((thing) => thing.model.children.length > 0 && isGone(thing)));
  if (gone.size === 0) return effects;
  const changed = new Set(work);
  const parts = groupBy(
    work.filter(({ local }) => local.length === 0),
    (thing) => listOwners(thing, things)[0],
  );
  for (const thing of work) {
    const { model, base, local } = thing;
    const list = (rows: Row[]): Link[] =>
      rows.flatMap((row) => things.links.list(model, row)).filter(({ isOwned }) => !isOwned);
    for (const { target, number } of subtract(
      list(base),
      list(local),
      (link) => `${link.target.name} ${link.number}`,
    )) {
      const cause = things.find(target, toId(number));
      if (!cause || !gone.has(cause)) continue;
      const columns = model.parents
        .filter(({ parent, column }) => parent === target && local[0] && base[0]?.[column] === number)
        .map(({ column }) => column);
      const { meta_key: key, option_name: name } = pickRow(thing);
      const [item] = key === MENU_TARGET && local.length === 0 ? listOwners(thing, things) : [];
      const front = name === 'page_on_front' ? things.find(model, toId('show_on_front')) : undefined;
      const whole = [
        ...(model.surrogate ? [thing] : []),
        ...(item ? [item, ...(parts.get(item) ?? [])] : []),
        ...(front ? [front] : []),
      ];
      for (const one of new Set(whole)) if (changed.has(one)) addToGroup(effects, cause, { thing: one });
      if (!model.surrogate && columns.length > 0) addToGroup(effects, cause, { thing, columns });
    }
  }
  return effects;
}

const isGone = (thing: Thing): boolean => thing.local.length === 0 || isTrashed(thing, thing.local);

/** The rows, with some columns as `other` has them. */
export const withColumns = (
  rows: readonly Row[],
  columns: readonly string[],
  [other]: readonly Row[],
): Row[] =>
  rows.map((row) => ({
    ...row,
    ...Object.fromEntries(columns.map((name) => [name, other?.[name] ?? null])),
  }));
