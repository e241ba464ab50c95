import { isSameAddress } from '../../rewrite/pairs.js';
import { UsageError } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import type { Reporter } from '../../ui/reporter.js';
import { onOneLine } from '../../ui/text.js';
import type { End } from '../../translation/ends.js';
import type { DumpSurvey } from '../../wordpress/dump-identity.js';
import { findInstalls, findNetworkPrefix } from '../../wordpress/installs.js';

/** What the user says of a dump. */
export interface DumpChoices {
  fromUrl?: string;
  fromPrefix?: string;
}

/** The table prefix of the site that a dump is of, which may hold only some of its tables. `isKnown` finds an address in the movefile. */
export function findDumpPrefix(
  survey: DumpSurvey,
  destination: End,
  { fromUrl, fromPrefix }: DumpChoices,
  isKnown: (address: string | undefined) => boolean,
): string | undefined {
  const { addresses } = survey;
  if (fromPrefix !== undefined) return requirePrefix(survey, fromPrefix);
  const names = new Set(survey.tables);
  const found = listPrefixes(survey, destination);
  // In a network, a subsite's tables must not take the place of the main site's.
  const isNetwork = destination.tables.includes(`${destination.prefix}blogs`);
  const widen = (prefix: string): string => {
    const isOwn = prefix === destination.prefix || prefix === survey.prefix;
    const network = isNetwork && !isOwn ? findNetworkPrefix(prefix, names) : undefined;
    // A prefix of random letters may end in a digit.
    const isLikely = network?.endsWith('_') || network === survey.prefix || network === destination.prefix;
    return (isLikely ? network : undefined) ?? prefix;
  };
  const candidates = [...new Set(found.map(widen))];
  if (candidates.length <= 1) return candidates[0];
  const isMeant = (one: string): boolean => {
    const home = addresses.get(one)?.home;
    return fromUrl ? isSameAddress(home, fromUrl) : isKnown(home);
  };
  const meant = candidates.filter(isMeant);
  const own = candidates.find((one) => one === (destination.prefix ?? 'wp_'));
  if (own !== undefined && (meant.length === 0 ? !fromUrl : String(meant) === own)) return own;
  // Where the address speaks for one and the prefix for another, either may be a stale copy.
  if (meant.length === 1 && (fromUrl || own === undefined)) return meant[0];
  const list = candidates.map((one) => `${one}* (${addresses.get(one)?.home ?? 'no address'})`).join(', ');
  throw new UsageError(`The dump holds several installs: ${list}.`, {
    hint: `Choose one with ${meant.length > 1 ? '' : '--from-url or '}--from-prefix.`,
  });
}

/** Says where WordPress would not find what a dump brings. `brought` has the tables' new names by their old. */
export function checkPrefixes(
  survey: DumpSurvey,
  brought: ReadonlyMap<string, string>,
  [from, to]: readonly [from: string | undefined, to: string],
  reporter: Reporter,
): void {
  const network = from && findNetworkPrefix(from, new Set(survey.tables));
  const shared = [`${network}users`, `${network}usermeta`].filter((table) => network && brought.has(table));
  if (shared.length > 0)
    throw new UsageError(
      "The dump has one subsite's tables and its network's users, whose roles would not follow.",
      {
        hint: `Keep the site's own users with --exclude-tables ${shared.join()}.`,
      },
    );
  const isOwn = (prefix: string): boolean =>
    [prefix, prefix.replace(/\d+_$/, '')].some(
      (one) => one === from || one.toLowerCase() === to.toLowerCase(),
    );
  const hasStrayCore = survey.corePrefixes.size > 0 && ![...survey.corePrefixes].some(isOwn);
  const names = [...brought.values()];
  if (
    names.length > 0 &&
    (hasStrayCore || !names.some((name) => name.toLowerCase().startsWith(to.toLowerCase())))
  )
    reporter.warn(
      `The site's prefix is ${to}, so WordPress may not find these tables: ${listSome(names.map(onOneLine))}. --from-prefix names the dump's.`,
    );
}

function requirePrefix({ tables }: DumpSurvey, prefix: string): string {
  if (tables.some((table) => table.startsWith(prefix) && table[prefix.length] !== '_')) return prefix;
  throw new UsageError(`No table of the dump has the prefix ${prefix}.`, {
    hint: 'Check --from-prefix, and include its last underscore.',
  });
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
