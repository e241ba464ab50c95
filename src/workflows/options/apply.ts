import { loadForSite, type SiteChoice } from '../../movefile/load.js';
import { checkDatabaseWritable } from '../../movefile/permissions.js';
import { fromStored, Reconciler, toStored, type Drift } from '../../options/drift.js';
import { serializeString } from '../../php/values.js';
import { scanRecords, type RowChange } from '../../snapshot/rows.js';
import { readShape, toRow } from '../../sql/records.js';
import { describeDrift, formatDrift } from '../../ui/drift.js';
import type { Controls } from '../../ui/reporter.js';
import { describeEnd, findOptionsTable } from '../ends.js';
import { withProject } from '../project.js';
import type { RowPlanner } from '../write/row-write.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { loadWishes, OPTION_NEEDS } from './shared.js';

export async function applyOptions(request: SiteChoice & WriteChoices, controls: Controls): Promise<void> {
  const { movefile, name } = loadForSite(request);
  checkDatabaseWritable(movefile, name, 'options');
  const wishes = loadWishes(movefile, name);
  await withProject(
    movefile,
    [movefile.readEnvironment(name, OPTION_NEEDS)],
    controls,
    async (project, [site]) => {
      let drift: Drift[] = [];
      const planRows: RowPlanner = async ({ tables: [table] }) => {
        const reconciler = new Reconciler((await describeEnd(site!, write.database!.catalog)).identity);
        const shape = readShape(table!.definition);
        const rows = new Map(
          [...scanRecords(project.store.packs, table)]
            .map((record) => toRow(shape, record))
            .map((row) => [row.option_name, row]),
        );
        drift = [];
        const changes = [...wishes].flatMap(([option, wish]): RowChange[] => {
          const row = rows.get(option);
          const actual = fromStored(row?.option_value ?? undefined);
          const found = reconciler.findDrift(wish, actual, [serializeString(option)]);
          const repaired = reconciler.repair(actual, found);
          const after =
            repaired === undefined
              ? []
              : [{ autoload: 'yes', ...row, option_name: option, option_value: toStored(repaired) }];
          drift.push(...found);
          return found.length > 0
            ? [{ table: shape.name, match: { option_name: option }, before: row ? [row] : [], after }]
            : [];
        });
        if (drift.length > 0) controls.reporter[request.simulate ? 'result' : 'note'](formatDrift(drift));
        return { changes, creates: [], drops: [], recounts: [] };
      };
      const write: SiteWrite = new SiteWrite(
        site!,
        project,
        { ...request, command: 'options apply', writesDatabase: true, planRows },
        controls,
      );
      await write.perform(async () => {
        await write.check();
        const optionsTable = await findOptionsTable(site!, write.database!.catalog);
        write.database!.isOwnTable = (table) => table === optionsTable;
        await write.carryOut();
      });
      write.report(`Applied the options to ${name}`, {
        action: 'options apply',
        drift: drift.map(describeDrift),
      });
    },
  );
}
