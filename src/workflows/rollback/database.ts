import { hasLastingNames } from '../../database/pages.js';
import { dropDoubles } from '../../snapshot/doubles.js';
import { mayHaveChangedDatabase, type Run } from '../../snapshot/history.js';
import { mendFromLive } from '../../snapshot/mend.js';
import { indexTables, narrowSnapshot } from '../../snapshot/snapshot.js';
import { hasGeneratedKey } from '../../sql/generated-key.js';
import { readShape } from '../../sql/records.js';
import { UsageError } from '../../support/errors.js';
import type { OpenDatabase } from '../../write/database.js';
import { isSamePlace } from '../../write/place.js';
import type { Incoming, RowsPlan, TablesPlan } from '../../write/plan.js';
import { planRows } from '../../write/rows.js';
import type { Write } from '../../write/setting.js';
import { holdsParts } from '../../write/split.js';
import { planTables } from '../../write/tables/plan.js';
import { reportDamaged, reportMoved } from '../history.js';
import { checkBackupDamage, createBackupFilter } from './damage.js';
import { keepNewcomersMeta } from './newcomers.js';
import { reverseRows, type Kept } from './rows.js';

/** Plans to bring back the tables that a run wrote, or the single rows. */
export async function planDatabaseUndo(
  write: Write,
  open: OpenDatabase,
  run: Run,
  { excludeTables = [], force }: { excludeTables?: readonly string[]; force?: boolean },
): Promise<TablesPlan | RowsPlan<Kept> | undefined> {
  const { history, store, memory } = write.project;
  const { reporter } = write.controls;
  if (!run.database) return undefined;
  if (!isSamePlace(run.database, open)) throw reportMoved(run, open.site);
  if (!mayHaveChangedDatabase(run)) return undefined;
  const { scope, written = scope, isRowByRow } = run.database;
  const [backup] = history.readSnapshots(run);
  if (!backup) throw reportDamaged(run);
  const generatedKeys = backup.tables
    .filter(({ definition }) => hasGeneratedKey(definition))
    .map(({ name }) => name);
  const coverage = { isOwnTable: () => true, generatedKeys };

  if (isRowByRow) {
    if (excludeTables.length > 0)
      throw new UsageError(`Run ${run.id} wrote single rows, which are undone together.`, {
        hint: 'Leave out --exclude-tables.',
      });
    // Only the columns that the run changed are taken back, so other damage does no harm.
    const damaged = backup.tables.filter(({ name, damage }) => damage && scope.includes(name));
    checkBackupDamage(
      { tables: damaged.map((table) => ({ ...table, damage: 'likely' })), programs: [] },
      run.id,
      reporter,
    );
    const winner = force || run.command === 'options apply' ? 'local' : 'remote';
    return planRows(write, open, coverage, (current) => reverseRows(run, { backup, current }, store, winner));
  }

  const known = [...scope, ...open.catalog.tables.map(({ name }) => name)];
  const removable = written.filter(createBackupFilter(known, excludeTables, reporter));
  const target = narrowSnapshot(backup, (name) => removable.includes(name));
  checkBackupDamage(target, run.id, reporter, 'Where the live value fits what is left of one, it stays.');
  for (const { name, layout } of target.tables) memory.layouts.adopt(name, layout);
  const isWhole = store.hasRowsOf(backup);
  const retarget: NonNullable<Incoming['retarget']> = (current) => {
    const live = indexTables(current);
    if (!store.hasRowsOf(target)) throw reportDamaged(run);
    const tables = target.tables.map((table) => {
      if (table.damage) return mendFromLive(table, live.get(table.name), store.packs);
      // An earlier release could back an option up twice.
      return hasLastingNames(readShape(table.definition)) ? dropDoubles(store.packs, table) : table;
    });
    const mended = { ...target, tables };
    return isWhole
      ? keepNewcomersMeta(
          mended,
          { backup: indexTables(backup), landed: indexTables(history.readLanded(run)), live },
          store.packs,
        )
      : { target: mended };
  };
  return planTables(write, open, {
    ...coverage,
    // Reading the site may bring back ranges that the store had lost.
    snapshot: async (_, current) => retarget(await current),
    retarget,
    removable,
    backup: isWhole ? backup : undefined,
    needsRows: target.tables.some(({ name, damage }) => damage ?? holdsParts(name)),
  });
}
