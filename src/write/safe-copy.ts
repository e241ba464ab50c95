import { readFileSync } from 'node:fs';
import { about } from '../database/connection.js';
import { readDefinitions } from '../database/structure.js';
import type { Branch } from '../merge/branch.js';
import type { SafeCopy } from '../movefile/safe-copy.js';
import { planLenses } from '../safe/lenses.js';
import { readOwnRows, spareOwnRows } from '../safe/own-rows.js';
import type { Site } from '../site/site.js';
import type { Project } from '../snapshot/project.js';
import type { Lenses } from '../sql/lens.js';
import { quoteName, quoteText } from '../sql/quote.js';
import { readShape } from '../sql/records.js';
import { Failure } from '../support/errors.js';
import { findTemplate } from '../support/templates.js';
import type { End } from '../translation/ends.js';
import type { Marking } from '../translation/safe-mark.js';
import type { Reporter } from '../ui/reporter.js';
import { onOneLine } from '../ui/text.js';
import { describeMark, formatMark, MAIL_CATCHER, SAFE_MARK, type SafeMark } from '../wordpress/safe-mark.js';
import type { OpenDatabase } from './database.js';

export const NEEDS_BRANCH =
  'Only a merge carries work out of a safe copy, and only work done since "wordmove branch". Starting a branch replaces the local database, so save "wordmove diff" first, and redo what it shows.';

/** As the movefile says, or else as the site's database was made. */
export const findSafeCopy = (site: Site, end: End): SafeMark | undefined =>
  site.environment.safe_copy ?? end.facts.safeMark;

/** How the other site is seen from this one. A database that is mostly real sees it as it is. */
export function findView(site: Site, end: End): SafeCopy | undefined {
  const mark = findSafeCopy(site, end);
  return mark?.isPartial ? undefined : mark;
}

export function tellOfSafeCopy(
  { name, environment }: Site,
  marking: Marking | undefined,
  reporter: Reporter,
): void {
  if (!marking) return;
  const { mark } = marking;
  if (!environment.safe_copy)
    return reporter.warn(
      `${name} has no safe_copy, but will be marked as a safe copy (${describeMark(mark)}) until real data replaces all of it, or its option ${SAFE_MARK} is deleted.${mark.quiet ? ' Its mail may be caught.' : ''}`,
    );
  reporter.note(`${name} is a safe copy: ${describeMark(environment.safe_copy)}.`);
  if (mark.isPartial)
    reporter.warn(`The tables that do not move stay as they are on ${name}, and may hold real data.`);
}

/** The lenses through which a site's database is read for a safe copy. They show what its `branch` has merged. */
export async function openLenses(
  { site, catalog, end }: Pick<OpenDatabase, 'site' | 'catalog'> & { end: End },
  settings: SafeCopy,
  isMoved: (table: string) => boolean,
  { project, reporter, branch }: { project: Project; reporter?: Reporter; branch?: Branch },
): Promise<Lenses> {
  const shapes = (await readDefinitions(site.database, catalog)).map(readShape);
  const original = { ...end, connection: site.database, shapes, isMoved };
  const { lenses, warnings } = await planLenses(original, settings, project.store);
  for (const warning of warnings) reporter?.warn(onOneLine(warning));
  return branch?.environment === site.name
    ? spareOwnRows(lenses, shapes, readOwnRows(project.store, branch))
    : lenses;
}

/** A safe copy would replace real customers with masks, and lose what it has left out. */
export function refuseSafeSource(name: string, mark: SafeMark | undefined, destination: Site): void {
  if (!mark || destination.environment.safe_copy) return;
  throw new Failure(
    `The database of ${name} is a safe copy (${describeMark(mark)}), and ${destination.name} is not.`,
    {
      hint: `${NEEDS_BRANCH} To replace real data with masks, add --force, and delete the option ${SAFE_MARK} there once it is real again.`,
    },
  );
}

/** Done before any table lands, so that masks are never there without their mark, nor a quiet database without its catcher. */
export async function prepareSafeCopy(
  { site, catalog }: OpenDatabase,
  { mark, apart, catchesMail }: Marking,
): Promise<void> {
  if (catchesMail) await installMailCatcher(site);
  if (apart === undefined || !catalog.columns.has(`${apart}.option_value`)) return;
  const [table, name] = [quoteName(apart), quoteText(SAFE_MARK)];
  await site.database.execute(
    about(
      'mark the database as a safe copy',
      'START TRANSACTION',
      `DELETE FROM ${table} WHERE option_name = ${name}`,
      `INSERT INTO ${table} (option_name, option_value) VALUES (${name}, ${quoteText(formatMark(mark))})`,
      'COMMIT',
    ),
  );
}

async function installMailCatcher(site: Site): Promise<void> {
  const path = `${site.locate('mu_plugins')}/${MAIL_CATCHER}`;
  const text = readFileSync(findTemplate('safe-copy.php'), 'utf8');
  const [present] = await site.files.readFiles([path]);
  if (present?.toString() !== text) await site.files.writeText(path, text);
}
