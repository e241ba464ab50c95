import type { Catalog } from '../database/catalog.js';
import { skipsTriggers } from '../database/client/options.js';
import { seesAllTriggers } from '../database/rights.js';
import type { DatabaseSite } from '../site/site.js';
import { Failure } from '../support/errors.js';

/** Whether a source may have triggers that it does not hand over. */
async function isSilentOnTriggers(source: DatabaseSite, catalog: Catalog): Promise<boolean> {
  return (
    skipsTriggers(source.databaseSettings) ||
    catalog.triggers.some(({ isReadable }) => !isReadable) ||
    !(await seesAllTriggers(source.database, catalog))
  );
}

/** What a pull has skipped, a push must not take for deleted. */
export async function keepsOwnTriggers(
  destination: DatabaseSite,
  source: DatabaseSite,
  catalog: Catalog,
): Promise<boolean> {
  return skipsTriggers(destination.databaseSettings) || isSilentOnTriggers(source, catalog);
}

export const mayHideTriggers = async (site: DatabaseSite, catalog: Catalog): Promise<boolean> =>
  !site.databaseSettings.no_triggers && !(await seesAllTriggers(site.database, catalog));

/** Call before tables are replaced, which drops their triggers, or patched, which fires them. */
export async function requireVisibleTriggers(site: DatabaseSite, catalog: Catalog): Promise<void> {
  if (!(await mayHideTriggers(site, catalog))) return;
  throw new Failure(
    'The database user lacks the TRIGGER right, so MySQL hides any triggers, and writing their tables would fire them or drop them for good.',
    {
      site: site.name,
      hint: `Grant TRIGGER. Or, if the database has none, as most do, set "no_triggers: true" under database of ${site.name}.`,
    },
  );
}
