import type { Snapshot } from '../../snapshot/snapshot.js';
import { Failure } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import type { Reporter } from '../../ui/reporter.js';
import { createTableFilter, findInstalls } from '../../wordpress/installs.js';

/** For --exclude-tables, where no site is asked for its prefix. `names` are all the tables that are known. */
export function createBackupFilter(
  names: readonly string[],
  except: readonly string[] = [],
  reporter: Reporter,
): (table: string) => boolean {
  const installs = findInstalls(names);
  const prefixes = ['wp_', ...(installs.length > 0 ? installs : guessPrefix(names))];
  for (const glob of except)
    if (!names.some(createTableFilter({ only: [[glob]], except: [] }, prefixes)))
      reporter.warn(`No table matches "${glob}".`);
  return createTableFilter({ only: [], except }, prefixes);
}

/** For some tables of an install: the shortest start of one that is named as WordPress's own are. */
function guessPrefix(names: readonly string[]): string[] {
  const core =
    /^(.*?)(?:(?:post|user|term|comment)(?:s|meta)|term_taxonomy|term_relationships|options|links)$/;
  const starts = names.flatMap((name) => core.exec(name)?.[1] ?? []);
  return starts.sort((a, b) => a.length - b.length).slice(0, 1);
}

/** Refuses a backup with rows that cannot be read, and warns of one that seems to have lost bytes. */
export function checkBackupDamage({ tables }: Snapshot, run: string, reporter: Reporter, remedy = ''): void {
  const list = (damage: string): string[] =>
    tables.filter((table) => table.damage === damage).map(({ name }) => name);
  const [certain, likely] = [list('certain'), list('likely')];
  const cause = 'An earlier wordmove misread tables with several collations';
  if (certain.length > 0)
    throw new Failure(
      `The backup of run ${run} is damaged in ${listSome(certain)}. ${cause}, and the columns of some rows can no longer be told apart.`,
      {
        hint: `To go on with the other tables, add: --exclude-tables ${certain.join(',')}`,
      },
    );
  if (likely.length > 0)
    reporter.warn(
      `The backup of run ${run} is probably damaged in ${listSome(likely)}. ${cause}, and stored a ? for some bytes of binary values. ${remedy}`.trim(),
    );
}
