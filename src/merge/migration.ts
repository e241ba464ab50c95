import { scanRecords } from '../snapshot/rows.js';
import type { TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { toRow, type Row } from '../sql/records.js';
import { detach } from '../support/bytes.js';
import { replaceRows } from './base.js';
import { TableModel, type Sides } from './model.js';

/** It differs from whatever the two sites have, so those conflict unless they are equal. */
const UNKNOWN = '(not known)';

/**
 * The base has a new column's default. But where a plugin has filled that column on both sites, the local value is
 * nobody's work, and the default on the remote is. Gives the base with the values marked that may be of that kind.
 */
export function doubtDefaults(packs: Packs, tables: Sides<TableSnapshot>, defaults: Row): TableSnapshot {
  const model = new TableModel(tables.local.definition);
  const { shape } = model;
  const added = Object.keys(defaults);
  const read = (side: keyof typeof tables, isWanted: (row: Row) => boolean): Map<string, Row> => {
    const rows = new Map<string, Row>();
    for (const record of scanRecords(packs, tables[side]))
      if (isWanted(toRow(shape, record))) {
        const row = toRow(shape, detach(record));
        rows.set(model.identify(row), row);
      }
    return rows;
  };
  const ours = read('local', (row) => added.some((name) => row[name] !== defaults[name]));
  const isOurs = (row: Row): boolean => ours.has(model.identify(row));
  const [olds, theirs] = [read('base', isOurs), read('remote', isOurs)];
  const rows = [...olds].flatMap(([id, base]) => {
    const [local, remote] = [ours.get(id), theirs.get(id)];
    return local && remote ? [{ base, local, remote }] : [];
  });
  const filled = added.filter((name) =>
    rows.some(({ local, remote }) => local[name] !== defaults[name] && local[name] === remote[name]),
  );
  const replacements = rows.flatMap(({ base, local, remote }): [Row[], Row[]][] => {
    const hasChanged = !model.isSame([base], [remote]);
    const doubtful = added.filter(
      (name) =>
        local[name] !== base[name] && remote[name] === base[name] && (hasChanged || filled.includes(name)),
    );
    const marked = { ...base, ...Object.fromEntries(doubtful.map((name) => [name, UNKNOWN])) };
    return doubtful.length > 0 ? [[[base], [marked]]] : [];
  });
  return replaceRows(packs, tables.base, replacements);
}
