import { Failure } from '../support/errors.js';
import { findInstalls } from '../wordpress/installs.js';
import { respellTables, spellPrefix } from '../wordpress/table-names.js';
import type { TranslationPlan } from './translation.js';
import type { End } from './ends.js';

/** Works out what the tables of `source`, and the keys that follow their prefix, are called in `destination`. */
export function planNaming(
  source: End,
  destination: End,
): Pick<TranslationPlan, 'prefixes' | 'keyPrefixes' | 'respelled'> {
  const ignoresCase = source.nameCase !== 'exact' || destination.nameCase !== 'exact';
  const isSame = (a?: string, b?: string): boolean =>
    ignoresCase ? a?.toLowerCase() === b?.toLowerCase() : a === b;
  const sourcePrefix =
    source.prefix ??
    (destination.isPrefixCertain
      ? findInstalls(source.tables).find((one) => isSame(one, destination.prefix))
      : undefined);
  if (sourcePrefix === undefined) return { respelled: respellTables(undefined, source, destination) };
  // An install that merely is in the destination's database may be another site's.
  const destinationPrefix =
    destination.isPrefixCertain || isSame(sourcePrefix, destination.prefix)
      ? destination.prefix!
      : spellPrefix(sourcePrefix, destination.tables, destination.nameCase);
  const prefixes: [string, string] = [sourcePrefix, destinationPrefix];

  // Tables in lower case do not tell how the keys have the prefix.
  const isInDoubt = source.nameCase !== 'exact' && isSame(sourcePrefix, destination.statedPrefix);
  const sourceKey = source.statedPrefix ?? (isInDoubt ? destination.statedPrefix : undefined) ?? sourcePrefix;
  return {
    prefixes,
    keyPrefixes: [sourceKey, destination.statedPrefix ?? sourceKey],
    respelled: respellTables(prefixes, source, destination),
  };
}

export function refuseTwins(
  tables: readonly string[],
  rename: (table: string) => string,
  source: End,
  destination: End,
): void {
  for (const table of source.nameCase === 'exact' ? [] : tables) {
    const twins = destination.tables.filter((name) => name.toLowerCase() === rename(table).toLowerCase());
    if (twins.length > 1) throw reportTwins(destination, twins, source);
  }
  const seen = new Map<string, string>();
  for (const table of destination.nameCase === 'exact' ? [] : tables) {
    const twin = seen.get(rename(table).toLowerCase());
    seen.set(rename(table).toLowerCase(), table);
    if (twin !== undefined) throw reportTwins(source, [twin, table], destination);
  }
}

const reportTwins = (holder: End, twins: readonly string[], other: End): Failure =>
  new Failure(
    `${holder.name} has both ${twins.join(' and ')}, which are one table to the server of ${other.name}.`,
    {
      hint: 'Drop the one that the site does not use, or leave both out with --exclude-tables.',
    },
  );
