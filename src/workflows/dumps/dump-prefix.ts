import { isSameAddress } from '../../rewrite/pairs.js';
import { UsageError } from '../../support/errors.js';
import type { End } from '../../translation/ends.js';
import type { DumpSurvey } from '../../wordpress/dump-identity.js';
import { findInstalls, findNetworkPrefix } from '../../wordpress/installs.js';

/** The table prefix of the site that a dump is of, which may hold only some of its tables. */
export function findDumpPrefix(survey: DumpSurvey, destination: End, fromUrl?: string): string | undefined {
  const { addresses } = survey;
  const names = new Set(survey.tables);
  const found = listPrefixes(survey, destination);
  // In a network, a subsite's tables must not take the place of the main site's.
  const isNetwork = destination.tables.includes(`${destination.prefix}blogs`);
  const widen = (prefix: string): string =>
    (isNetwork && prefix !== destination.prefix && prefix !== survey.prefix
      ? findNetworkPrefix(prefix, names)
      : undefined) ?? prefix;
  const candidates = [...new Set(found.map(widen))];
  if (candidates.length <= 1) return candidates[0];
  const prefix =
    candidates.find((one) => isSameAddress(addresses.get(one)?.home, fromUrl)) ??
    candidates.find((one) => one === (destination.prefix ?? 'wp_'));
  if (prefix !== undefined) return prefix;
  const list = candidates.map((one) => `${one}* (${addresses.get(one)?.home ?? 'no address'})`).join(', ');
  throw new UsageError(`The dump holds several installs: ${list}.`, { hint: 'Choose one with --from-url.' });
}

function listPrefixes({ tables, addresses, prefix, corePrefixes }: DumpSurvey, destination: End): string[] {
  const installs = findInstalls(tables);
  if (installs.length > 0) return installs;
  if (addresses.size > 0) return takeShortest(addresses.keys());
  if (prefix !== undefined) return [prefix];
  // Tables that fit the site as they are, such as a copy called wp_old_posts, keep their names.
  const fits = (table: string): boolean =>
    table.startsWith(destination.prefix ?? '') || destination.tables.includes(table);
  return tables.some(fits) ? [] : takeShortest(corePrefixes);
}

const takeShortest = (prefixes: Iterable<string>): string[] =>
  [...prefixes].sort((a, b) => a.length - b.length).slice(0, 1);
