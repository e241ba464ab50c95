import type { Branch } from '../../merge/branch.js';
import { addOwnRows, readOwnRows, saveOwnRows } from '../../safe/own-rows.js';
import { unmask } from '../../safe/unmask.js';
import { listWrittenTables, type RowChange } from '../../snapshot/rows.js';
import { hasOtherRows, indexTables, overlaySnapshot, type Snapshot } from '../../snapshot/snapshot.js';
import type { Lenses } from '../../sql/lens.js';
import { readShape } from '../../sql/records.js';
import type { Table } from '../../sql/table.js';
import type { Bytes } from '../../support/bytes.js';
import { readCurrent, type Coverage } from '../../write/database.js';
import { matchRows, splitIntoStatements } from '../../write/landing/row-checks.js';
import type { PlannedRows, RowPlanner } from '../../write/plan.js';
import type { DatabaseWrite } from '../../write/setting.js';

/**
 * Plans a merge from a safe copy against the remote as the copy saw it, so that no mask counts as anyone's change.
 * The real rows are read only to write: they are the backup, and what the transaction checks.
 */
export function planThroughLenses<Found extends { withheld: string[] }>(
  write: DatabaseWrite,
  branch: Branch,
  { openLenses, ...coverage }: Coverage & { openLenses: () => Promise<Lenses> },
  plan: (remote: Snapshot) => Promise<PlannedRows<Found>>,
): RowPlanner<Found> {
  const { database, project, choices } = write;
  return async (seen) => {
    const first = await plan(seen);
    if (choices.simulate || listWrittenTables(first.rows).length === 0) return first;
    // The real rows come first. One that changes between the two reads then fails the transaction's check.
    const current = await readCurrent(database, coverage, write);
    const lenses = await openLenses();
    const isLensed = (name: string): boolean => coverage.isOwnTable(name) && lenses.has(name);
    const masked = await readCurrent(
      database,
      { ...coverage, isOwnTable: isLensed, openLenses: () => Promise.resolve(lenses) },
      write,
    );
    const now = overlaySnapshot(current, masked);
    const old = indexTables(seen);
    const isSame = now.tables.every(
      (table) => !hasOtherRows(old.get(table.name) ?? { ...table, ranges: {} }, table),
    );
    const { rows, found } = isSame ? first : await plan({ ...now, programs: current.programs });
    const { store } = project;
    const { changes, withheld } = unmask(rows.changes, current, lenses, store.packs);
    const noteOwnRows = async (): Promise<void> => {
      const written = {
        connection: database.site.database,
        shapes: current.tables.map(({ definition }) => readShape(definition)),
        changes: rows.changes,
        unmasked: changes,
        listConditions,
      };
      saveOwnRows(store, branch, await addOwnRows(readOwnRows(store, branch), await openLenses(), written));
    };
    return { current, rows: { ...rows, changes }, found: { ...found, withheld, noteOwnRows } };
  };
}

function listConditions(changes: readonly RowChange[], shape: Table): Bytes[] {
  const matches = changes.map(({ match }) => match);
  const columns = shape.columns.filter(({ name }) => name in (matches[0] ?? {}));
  return [...splitIntoStatements(matches, () => 0)].map((some) => matchRows(columns, shape, some));
}
