import { isAscii } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import type { End } from '../../translation/ends.js';
import type { PlannedTranslation } from '../../translation/plan.js';
import { onOneLine } from '../../ui/text.js';
import type { DumpSurvey } from '../../wordpress/dump-identity.js';
import { renameTable } from '../../wordpress/table-names.js';

const CORE_TABLE = /^(?:comment(?:s|meta)|options|post(?:s|meta)|user(?:s|meta))$/;

/** For a dump that is whole, but would harm the site. */
export function refuseHarmful(
  survey: DumpSurvey,
  plan: PlannedTranslation,
  destination: End,
  force = false,
): void {
  if (survey.hasAnsiQuotes)
    throw new Failure('The dump has names in double quotes, as under --compatible=ansi or ANSI_QUOTES.', {
      hint: 'Make it again without that option or mode.',
    });
  const [prefix = 'wp_'] = plan.prefixes ?? [];
  // It also notes that its own tables are missing.
  const unread = [...new Set(survey.unread)].filter(
    (table) => !table.startsWith('pma_') && (table === '' || plan.isMoved(table)),
  );
  if (unread.length > 0)
    throw new Failure(
      `The dump says that its program could not read ${listSome(unread.map((table) => onOneLine(table) || 'a table'))}.`,
      {
        hint: 'Repair those tables and make the dump again, or leave them out with --exclude-tables.',
      },
    );
  const isEmptied = (table: string): boolean =>
    survey.tables.includes(table) && plan.isMoved(table) && !survey.filled.has(table);
  const options = `${prefix}options`;
  const others = survey.filled.size === 0 ? ['users', 'posts', 'usermeta', 'postmeta'] : [];
  const emptied = [options, ...others.map((kind) => prefix + kind)].filter(isEmptied);
  if (emptied.length > 0 && !force && destination.facts.home !== undefined)
    throw new Failure(
      `The dump has no rows in ${listSome(emptied)}, so the site would lose all of its own.`,
      {
        hint: 'Make the dump with its data. If this is what you want, add --force.',
      },
    );
  const kept = [...(plan.preserved?.values() ?? [])].flat().filter((row) => !isAscii(row.option_value));
  if (survey.charset && kept.length > 0 && survey.filled.has(options) && plan.isMoved(options))
    throw new Failure(
      `The dump is in ${survey.charset}, which would garble what preserve_options keeps: ${listSome(kept.map((row) => onOneLine(row.option_name)))}.`,
      {
        hint: 'Dump with --default-character-set=utf8mb4, or take those out of preserve_options and set them again afterwards.',
      },
    );
}

/** Of the tables that no site can do without, those that the dump would leave empty or missing. */
export function listLacking(
  { tables, filled }: DumpSurvey,
  plan: PlannedTranslation,
  destination: End,
): string[] {
  const [prefix = 'wp_'] = plan.prefixes ?? [];
  const isOfWordPress = tables.some(
    (name) => name.startsWith(prefix) && CORE_TABLE.test(name.slice(prefix.length)),
  );
  const isLacking = (table: string): boolean =>
    plan.isMoved(table) &&
    !filled.has(table) &&
    (tables.includes(table) || !destination.tables.includes(renameTable(plan, table)));
  // Without that, no user has a role.
  const roles = filled.has(`${prefix}users`) && tables.includes(`${prefix}usermeta`) ? ['usermeta'] : [];
  return isOfWordPress
    ? ['users', 'options', 'posts', ...roles].filter((kind) => isLacking(prefix + kind))
    : [];
}
