import { readCatalog } from '../../database/catalog.js';
import { readOptions } from '../../database/facts.js';
import type { Movefile } from '../../movefile/movefile.js';
import { fromStored, Reconciler } from '../../options/drift.js';
import { listOptionFiles, readWishes } from '../../options/files.js';
import type { Wish } from '../../options/yaml.js';
import type { PhpValue } from '../../php/values.js';
import type { DatabaseSite } from '../../site/site.js';
import type { Bytes } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import { isFile } from '../../support/text-file.js';
import { describeEnd, findOptionsTable } from '../../translation/ends.js';

export const OPTION_NEEDS = { database: true, address: true };

export function loadWishes(movefile: Movefile, name: string): Map<Bytes, Wish> {
  const paths = listOptionFiles(movefile.folder, name);
  if (!paths.some(isFile))
    throw new UsageError(`There is no ${paths[0]}.`, {
      hint: 'Start tracking options with: wordmove options update blogname',
    });
  return readWishes(paths, movefile.variables);
}

export async function readSiteOptions(
  site: DatabaseSite,
  globs: string[],
): Promise<{ reconciler: Reconciler; values: Map<Bytes, PhpValue>; isQuiet: boolean }> {
  const catalog = await readCatalog(site.database);
  const table = await findOptionsTable(site, catalog);
  const rows =
    (await readOptions(site.database, catalog, table.slice(0, -'options'.length), globs)).get(table) ?? [];
  const { identity, facts } = await describeEnd(site, catalog);
  return {
    isQuiet: facts.safeMark?.quiet === true,
    reconciler: new Reconciler(identity),
    values: new Map(rows.map((row) => [row.option_name, fromStored(row.option_value)!])),
  };
}
