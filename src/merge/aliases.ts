import type { Row } from '../sql/records.js';
import type { Links } from './links.js';
import type { TableModel } from './model.js';

/** By a table's local name: the remote's id for a local one. */
export type AliasList = Record<string, Record<string, string>>;

/** The things that both sites made under one name, each with an id of its own. */
export class Aliases {
  /** The two ids of a pair change places, so that one map serves both directions and no two things meet. */
  private readonly swaps: Map<string, Map<string, string>>;

  constructor(readonly list: AliasList) {
    const toSwaps = (pairs: Record<string, string>): Map<string, string> =>
      new Map(
        Object.entries(pairs).flatMap(([ours, theirs]): [string, string][] => [
          [ours, theirs],
          [theirs, ours],
        ]),
      );
    this.swaps = new Map(Object.entries(list).map(([table, pairs]) => [table, toSwaps(pairs)]));
  }

  get isEmpty(): boolean {
    return this.swaps.size === 0;
  }

  has(table: string, local: string): boolean {
    return this.list[table]?.[local] !== undefined;
  }

  swapRow(model: TableModel, row: Row, links: Links): Row {
    const swap = ({ name }: TableModel, number: string): string =>
      this.swaps.get(name)?.get(number) ?? number;
    const linked = links.map(model, row, ({ target, number }) => swap(target, number));
    const [key = ''] = model.identity;
    const own = row[key];
    return own && swap(model, own) !== own ? { ...linked, [key]: swap(model, own) } : linked;
  }
}

export function narrowAliases(list: AliasList, isKept: (table: string, local: string) => boolean): AliasList {
  const tables = Object.entries(list).map(
    ([table, pairs]) => [table, Object.entries(pairs).filter(([local]) => isKept(table, local))] as const,
  );
  return Object.fromEntries(
    tables
      .filter(([, pairs]) => pairs.length > 0)
      .map(([table, pairs]) => [table, Object.fromEntries(pairs)]),
  );
}

/** Where both have an id, `later` holds. */
export const joinAliases = (earlier: AliasList = {}, later: AliasList = {}): AliasList =>
  Object.fromEntries(
    Object.keys({ ...earlier, ...later }).map((table) => [table, { ...earlier[table], ...later[table] }]),
  );
