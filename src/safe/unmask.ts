import { modelTables } from '../merge/model.js';
import { findFormat, mergeValue } from '../merge/values.js';
import { groupByMatch, scanRecords, type RowChange } from '../snapshot/rows.js';
import { indexTables, type Snapshot, type TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import type { Lenses } from '../sql/lens.js';
import { pickRecord, readShape, toRow, type Row } from '../sql/records.js';
import type { Table } from '../sql/table.js';
import { detach } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { addToGroup } from '../support/lists.js';

export interface Unmasked {
  changes: RowChange[];
  /** The things of which an edit stays behind, since it was made to a mask. */
  withheld: string[];
}

/** Turns changes of a database as its lenses show it into changes of the real one. What they hide stays as it is. */
export function unmask(
  changes: readonly RowChange[],
  real: Snapshot,
  lenses: Lenses,
  packs: Packs,
): Unmasked {
  const tables = indexTables(real);
  const withheld = new Set<string>();
  const replaced = new Map<RowChange, RowChange | undefined>();
  const isSetting = createSettingTest(changes, real);
  const lensed = changes.filter(({ table }) => lenses.has(table) && tables.has(table));
  for (const group of groupByMatch(lensed)) {
    const table = tables.get(group[0].table)!;
    const [shape, find] = [readShape(table.definition), readMatching(table, group, packs)];
    const isMasked = (column: string): boolean =>
      lenses
        .get(table.name)
        ?.cases.get(column)
        ?.some(({ then }) => then) ?? false;
    const key = shape.primaryKey.length > 0 ? shape.primaryKey : shape.columns.map(({ name }) => name);
    for (const change of group) {
      const withhold = (): void => void withheld.add(change.subject ?? `a row of ${change.table}`);
      // Nothing says which real row such a one stands for.
      const isLost = change.before.length > 0 && [...key, ...Object.keys(change.match)].some(isMasked);
      if (isLost && change.after) withhold();
      replaced.set(
        change,
        isLost
          ? undefined
          : unmaskChange(change, find(change), { ...shape, primaryKey: key }, withhold, isSetting(change)),
      );
    }
  }
  return {
    changes: changes.flatMap((change) => (replaced.has(change) ? (replaced.get(change) ?? []) : change)),
    withheld: [...withheld],
  };
}

/** An option, or meta whose owner stays. To delete one is to edit it, as a cleared field does. */
function createSettingTest(
  changes: readonly RowChange[],
  { tables }: Snapshot,
): (change: RowChange) => boolean {
  const models = modelTables(tables);
  const deleted = new Set(
    changes.flatMap(({ table, match, after }) =>
      after?.length === 0 ? `${table} ${Object.values(match).join()}` : [],
    ),
  );
  return ({ table, match }) =>
    ('option_name' in match || 'meta_key' in match) &&
    !models.get(table)?.parents.some(({ parent, column }) => deleted.has(`${parent.name} ${match[column]}`));
}

/** For changes that all match by the same columns. */
function readMatching(
  table: TableSnapshot,
  changes: readonly RowChange[],
  packs: Packs,
): (change: RowChange) => Row[] {
  const [shape, columns] = [readShape(table.definition), Object.keys(changes[0]?.match ?? {})];
  const wanted = new Set(changes.map(({ match }) => pickRecord(match, columns)));
  const found = new Map<string, Row[]>();
  for (const record of scanRecords(packs, table)) {
    const key = pickRecord(toRow(shape, record), columns);
    if (wanted.has(key)) addToGroup(found, detach(key), toRow(shape, detach(record)));
  }
  return ({ match }) => found.get(pickRecord(match, columns)) ?? [];
}

function unmaskChange(
  change: RowChange,
  real: Row[],
  { columns, primaryKey }: Table,
  withhold: () => void,
  isSetting: boolean,
): RowChange {
  const { before, after, subject, table } = change;
  if (!after) return { ...change, before: real };
  const identify = (row: Row): string => pickRecord(row, primaryKey);
  const index = (rows: readonly Row[]): Map<string, Row> => new Map(rows.map((row) => [identify(row), row]));
  const [shown, stored, written] = [index(before), index(real), index(after)];
  const hidden = real.filter((row) => !shown.has(identify(row)));
  const added = after.filter((row) => !shown.has(identify(row)));
  if (hidden.some((row) => written.has(identify(row))))
    throw new Failure(`${subject ?? `A row of ${table}`} has the id of a row that safe_copy leaves out.`, {
      hint: 'Delete it locally and make it again, which gives it a reserved id.',
    });
  const names = columns.map(({ name }) => name);
  const isMaskReplaced = [...shown].some(
    ([id, row]) => !written.has(id) && pickRecord(row, names) !== pickRecord(stored.get(id) ?? row, names),
  );
  if (isMaskReplaced && (added.length > 0 || isSetting)) {
    withhold();
    return { ...change, before: real, after: undefined };
  }
  const restore = (row: Row): Row => {
    const [base, remote] = [shown.get(identify(row)), stored.get(identify(row))];
    const keepReal = (): 'remote' => (withhold(), 'remote');
    const merge = (name: string): [string, Row[string]] => [
      name,
      mergeValue(
        { base: base?.[name], local: row[name], remote: remote?.[name] },
        keepReal,
        findFormat(row, name),
      ) ?? null,
    ];
    return base && remote ? Object.fromEntries(Object.keys(row).map(merge)) : row;
  };
  return { ...change, before: real, after: [...after.map(restore), ...hidden] };
}
