import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { checkDatabaseWritable } from '../../movefile/permissions.js';
import { fromStored, Reconciler, toStored, type Drift } from '../../options/drift.js';
import type { Wish } from '../../options/yaml.js';
import { serializeString } from '../../php/values.js';
import { scanRecords } from '../../snapshot/rows.js';
import { readShape, toRow } from '../../sql/records.js';
import type { Bytes } from '../../support/bytes.js';
import { describeEnd, findOptionsTable } from '../../translation/ends.js';
import { describeDrift, formatDrift } from '../../ui/drift.js';
import type { Controls } from '../../ui/reporter.js';
import { carryOut } from '../../write/apply.js';
import type { RowsPlan } from '../../write/plan.js';
import { report } from '../../write/report.js';
import { planRows } from '../../write/rows.js';
import type { DatabaseWrite, WriteChoices } from '../../write/setting.js';
import { withCheckedLock } from '../checked-lock.js';
import { withProject } from '../project.js';
import { loadWishes, OPTION_NEEDS } from './shared.js';

export async function applyOptions(request: SiteChoice & WriteChoices, controls: Controls): Promise<void> {
  const { movefile, name } = loadForSite(request);
  checkDatabaseWritable(movefile, name, 'options');
  const wishes = loadWishes(movefile, name);
  await withProject(
    movefile,
    [movefile.readEnvironment(name, OPTION_NEEDS)],
    controls,
    async (project, [destination]) => {
      const setting = {
        destination,
        command: 'options apply',
        choices: request,
        project,
        controls,
        writesDatabase: true,
      } as const;
      const outcome = await withCheckedLock(setting, async (write) =>
        carryOut(write, { destination, database: await planOptions(write, wishes) }),
      );
      const drift = outcome.plan.database?.kind === 'rows' ? outcome.plan.database.found : [];
      report(setting, outcome, `Applied the options to ${name}`, {
        action: 'options apply',
        drift: drift.map(describeDrift),
      });
    },
  );
}

async function planOptions(write: DatabaseWrite, wishes: Map<Bytes, Wish>): Promise<RowsPlan<Drift[]>> {
  const { database, project, choices, controls } = write;
  const table = await findOptionsTable(database.site, database.catalog);
  const reconciler = new Reconciler((await describeEnd(database.site, database.catalog)).identity);
  return planRows(write, database, { isOwnTable: (name) => name === table }, ({ tables }) => {
    const all = tables.flatMap((one) => {
      const shape = readShape(one.definition);
      return [...scanRecords(project.store.packs, one)].map((record) => toRow(shape, record));
    });
    const rows = new Map(all.map((row) => [row.option_name, row]));
    const repairs = [...wishes].flatMap(([option, wish]) => {
      const row = rows.get(option);
      const actual = fromStored(row?.option_value ?? undefined);
      const drift = reconciler.findDrift(wish, actual, [serializeString(option)]);
      const repaired = reconciler.repair(actual, drift);
      const after =
        repaired === undefined
          ? []
          : [{ autoload: 'yes', ...row, option_name: option, option_value: toStored(repaired) }];
      return drift.length > 0
        ? [{ drift, change: { table, match: { option_name: option }, before: row ? [row] : [], after } }]
        : [];
    });
    const found = repairs.flatMap(({ drift }) => drift);
    if (found.length > 0) controls.reporter[choices.simulate ? 'result' : 'note'](formatDrift(found));
    return {
      found,
      rows: { changes: repairs.map(({ change }) => change), creates: [], drops: [], recounts: [] },
    };
  });
}
