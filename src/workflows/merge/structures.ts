import { doubtDefaults } from '../../merge/migration.js';
import { readNewDefaults, reshapeTable } from '../../merge/reshape.js';
import { fingerprint } from '../../snapshot/diff.js';
import { hasOtherRows, type TableSnapshot } from '../../snapshot/snapshot.js';
import type { Packs } from '../../snapshot/store/packs.js';
import { readMeaning } from '../../sql/meaning.js';
import { isInteger, readShape } from '../../sql/records.js';
import { Failure } from '../../support/errors.js';
import { groupBy } from '../../support/lists.js';
import { listSome } from '../../support/words.js';

/** One table on each side. The remote's goes by its own name. */
export interface TableSides {
  base?: TableSnapshot;
  local: TableSnapshot;
  remote?: TableSnapshot;
}

/** Whose structure is the odd one. `gone` is for a table that was changed locally and dropped on the remote, and `subsite` for such a table of a subsite. */
export type Mismatch = 'ours' | 'theirs' | 'both' | 'gone' | 'subsite';

/** Undefined if the rows of the three sides can be compared, also after the same ALTER on both sites. */
export function findMismatch({ base, local, remote }: TableSides): Mismatch | undefined {
  if (!remote && !(base && (isAltered(base, local) || hasOtherRows(base, local)))) return undefined;
  if (!remote)
    return /_\d+_(?:options|(?:post|comment|term)(?:s|meta)|term_\w+)$/.test(local.name) ? 'subsite' : 'gone';
  const isOurs = base !== undefined && isAltered(base, local);
  if (outline(remote) === outline(local) && (!isOurs || listKeys(remote) === listKeys(local)))
    return undefined;
  if (!base) return 'both';
  if (!isOurs) return 'theirs';
  return outline(remote) === outline(base) ? 'ours' : 'both';
}

const isAltered = (base: TableSnapshot, local: TableSnapshot): boolean =>
  fingerprint(base.definition) !== fingerprint(local.definition);

/** The base's table as an ALTER has made the local one. */
export function alterBase(packs: Packs, { base, local, remote }: TableSides): TableSnapshot | undefined {
  if (!base || !isAltered(base, local)) return base;
  const [reshaped, defaults] = [reshapeTable(packs, base, local), readNewDefaults(base, local)];
  return remote && Object.keys(defaults).length > 0
    ? doubtDefaults(packs, { base: reshaped, local, remote }, defaults)
    : reshaped;
}

/** Two servers print one table differently, so only its columns and key are compared. */
export function outline({ definition }: TableSnapshot): string {
  const { columns, primaryKey } = readShape(definition);
  return JSON.stringify([
    primaryKey,
    columns.map((column) => [
      column.name,
      column.type.replace('JSON', 'LONGTEXT').replace('GEOMCOLLECTION', 'GEOMETRYCOLLECTION'),
      isInteger(column) || column.type === 'YEAR' || column.size,
    ]),
  ]);
}

/** Foreign keys are left out, since they name the prefix. */
function listKeys({ definition }: TableSnapshot): string {
  const { keys } = readMeaning(definition, { checks: true, invisibility: true, descent: true, json: true });
  return String(
    keys
      .map(({ meaning }) => meaning)
      .filter((meaning) => meaning && !meaning.startsWith('foreign'))
      .sort(),
  );
}

export function refuseStructures(mismatches: ReadonlyMap<string, Mismatch>, remote: string): void {
  if (mismatches.size === 0) return;
  const remedies: Record<Mismatch, (names: string) => string> = {
    ours: (names) =>
      `Only the local site has changed ${names}: update its plugin on ${remote} first, so that it makes the same change there.`,
    theirs: (names) =>
      `Only ${remote} has changed ${names}: update its plugin locally too, so that it makes the same change here.`,
    both: (names) => `Each site has its own ${names}: bring its plugin to one version on both.`,
    gone: (names) =>
      `${remote} has dropped ${names}: bring it back there, as by installing its plugin, or drop it locally too.`,
    subsite: (names) =>
      `${remote} has deleted the subsite of ${names}, which has changed locally: save what you need with "wordmove db export", and then delete it locally too.`,
  };
  const groups = [...groupBy(mismatches, ([, mismatch]) => mismatch)];
  throw new Failure(
    `The structure of these tables differs between local and ${remote}: ${listSome([...mismatches.keys()], 20)}.`,
    {
      hint: groups
        .map(([mismatch, group]) => remedies[mismatch](listSome(group.map(([name]) => name))))
        .join(' '),
    },
  );
}
