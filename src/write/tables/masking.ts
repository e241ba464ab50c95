import { about } from '../../database/connection.js';
import { readDefinitions } from '../../database/structure.js';
import { planLenses } from '../../safe/lenses.js';
import { readTables } from '../../snapshot/reader.js';
import type { Snapshot } from '../../snapshot/snapshot.js';
import { formatDeletions, formatUpdates } from '../../sql/lens.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { onOneLine } from '../../ui/text.js';
import { LOAD_SETTINGS } from '../landing/commit.js';
import type { OpenDatabase } from '../database.js';
import type { Masking } from '../plan.js';
import type { Write } from '../setting.js';

/**
 * A file has no server to mask it, so its tables are masked where they wait for the swap. `staged` has their work names.
 * Gives those of them that `isWanted`, as they are then.
 */
export async function maskStaged(
  { project: { store, memory }, controls: { reporter } }: Write,
  { site: { database: connection } }: OpenDatabase,
  { settings, ...naming }: Masking,
  staged: ReadonlyMap<string, string>,
  isWanted: (table: string) => boolean,
): Promise<Snapshot> {
  const locate = (name: string): string => staged.get(name) ?? name;
  const printed = await readDefinitions(connection, {
    tables: [...staged.values()].map((name) => ({ name })),
  });
  const tables = [...staged].map(([name, workName], index) => {
    const definition = printed[index]!.replace(quoteName(workName), () => quoteName(name));
    const shape = readShape(definition);
    return { name, definition, shape, layout: memory.layouts.find(shape) };
  });
  const shapes = tables.map(({ shape }) => shape);
  const { lenses, warnings } = await planLenses(
    { ...naming, connection, shapes, isMoved: () => true, locate },
    settings,
    store,
  );
  for (const warning of warnings) reporter.warn(onOneLine(warning));
  await connection.execute([
    ...about('start masking', LOAD_SETTINGS),
    ...[...lenses].flatMap(([name, lens]) =>
      about(`thin out ${name}`, ...formatDeletions(locate(name), lens)),
    ),
    ...shapes.flatMap((shape) => {
      const lens = lenses.get(shape.name);
      return lens ? about(`mask ${shape.name}`, ...formatUpdates(locate(shape.name), shape, lens)) : [];
    }),
  ]);
  const sources = tables
    .filter(({ name }) => isWanted(name))
    .map((table) => ({ table, from: locate(table.name) }));
  return {
    tables: await readTables({ connection, packs: store.packs, fetches: () => true }, sources),
    programs: [],
  };
}
