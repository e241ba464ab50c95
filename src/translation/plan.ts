import type { Catalog } from '../database/catalog.js';
import { findCorePath, readOptions } from '../database/facts.js';
import type { GlobalSettings } from '../movefile/schema.js';
import { listReplacements, pairIdentities } from '../rewrite/identity.js';
import { findPairDoubt, isSameAddress, listUsualFolders, pairRootLinks } from '../rewrite/pairs.js';
import type { DatabaseSite } from '../site/site.js';
import { UsageError } from '../support/errors.js';
import { listSome } from '../support/words.js';
import type { Reporter } from '../ui/reporter.js';
import { findCharsetMismatch } from '../wordpress/charset.js';
import { listOwnFolders, pairContent } from '../wordpress/content-links.js';
import { createTableFilter, Ownership } from '../wordpress/installs.js';
import { findUncovered, pairSubdomains } from '../wordpress/network.js';
import { ONCE_PREFIX } from '../wordpress/noise.js';
import { renameTable } from '../wordpress/table-names.js';
import type { TranslationPlan } from './translation.js';
import type { End } from './ends.js';
import { planNaming, refuseTwins } from './naming.js';
import { addSafeMark, type Marking } from './safe-mark.js';

export interface TranslationChoices {
  adapts: boolean;
  tables?: readonly string[];
  excludeTables?: readonly string[];
}

export interface PlannedTranslation extends TranslationPlan {
  isMoved: (table: string) => boolean;
  /** By a table's name at the destination: whether it is the site's own, and not left out. */
  isCovered: (table: string) => boolean;
  /** The same: whether only this run's flags leave it out. */
  isSkipped: (table: string) => boolean;
  marking?: Marking;
}

/** Works out how a database of `source` becomes one of `destination`, and says what it leaves alone. */
export function planTranslation(
  source: End,
  destination: End,
  choices: TranslationChoices,
  global: GlobalSettings,
  reporter?: Reporter,
): PlannedTranslation {
  const naming = planNaming(source, destination);
  const { prefixes } = naming;
  const [sourcePrefix, destinationPrefix] = prefixes ?? [
    undefined,
    destination.isPrefixCertain ? destination.prefix : undefined,
  ];
  const rename = (table: string): string => renameTable(naming, table);
  const ignoresCase = source.nameCase !== 'exact' || destination.nameCase !== 'exact';
  const [theirs, ours] = [
    new Ownership(sourcePrefix, source.tables),
    new Ownership(destinationPrefix, destination.tables),
  ];
  const usual = {
    only: [source.only ?? [], destination.only ?? []],
    except: [source.except, destination.except].flatMap((globs) => globs ?? []),
  };
  const only = choices.tables?.length ? [choices.tables] : usual.only;
  const except = [...usual.except, ...(choices.excludeTables ?? [])];
  const known = [sourcePrefix ?? 'wp_', destinationPrefix];
  const isUsual = createTableFilter({ ...usual, ignoresCase }, known);
  const isChosen = createTableFilter({ only, except, ignoresCase }, known);
  const isCovered = (table: string): boolean => ours.owns(table) && isChosen(table);
  // A stray table that has the new prefix already would collide with a renamed one.
  const takesPrefix = (table: string): boolean => renameTable({ prefixes }, table) !== table;
  const renamed = new Set(source.tables.filter(takesPrefix).map(rename));
  const isMoved = (table: string): boolean =>
    theirs.owns(table) &&
    isChosen(table) &&
    ours.owns(rename(table)) &&
    (takesPrefix(table) || !renamed.has(rename(table)));
  refuseTwins(source.tables.filter(isMoved), rename, source, destination);

  const matchesNothing = (glob: string): boolean =>
    ![...source.tables, ...destination.tables].some(
      createTableFilter({ only: [[glob]], except: [], ignoresCase }, known),
    );
  for (const glob of [...(choices.tables ?? []), ...(choices.excludeTables ?? [])].filter(matchesNothing))
    reporter?.warn(`No table matches "${glob}".`);
  if (choices.tables?.length && !source.tables.some(isMoved))
    throw new UsageError(`--tables leaves no table of ${source.name}.`, { hint: 'Check the globs.' });
  for (const [end, { others }] of [
    [source, theirs],
    [destination, ours],
  ] as const) {
    if (others.length > 0)
      reporter?.note(
        `The database of ${end.name} also holds another install's tables (${others.map((prefix) => `${prefix}*`).join(', ')}), which are left alone.`,
      );
  }
  const [oldPrefix, newPrefix] = naming.keyPrefixes ?? [];
  if (oldPrefix !== newPrefix) reporter?.note(`The table prefix ${oldPrefix} becomes ${newPrefix}.`);
  const mismatch = findCharsetMismatch(source, destination);
  if (mismatch) reporter?.warn(`${mismatch.message} ${mismatch.fix}`);

  const pairs = choices.adapts ? pairEnds(source, destination, reporter) : [];
  const rules = { pairs, skipColumns: rewritesGuids(global) ? [] : ['guid'] };
  return {
    rules,
    ...naming,
    tables: source.tables,
    isMoved,
    isCovered,
    isSkipped: (table) => ours.owns(table) && isUsual(table) && !isChosen(table),
    isNetwork: source.facts.subsites.length > 0,
  };
}

/** Feed readers take a changed guid for a new post. Only Wordmove's `default` adapter rewrote it. */
export const rewritesGuids = (global: GlobalSettings): boolean => global.sql_adapter === 'default';

/** Adds the destination's own values for the options that it keeps, and the mark of a safe copy. */
export async function preserveOptions(
  plan: PlannedTranslation,
  source: End,
  destination: End,
  site: DatabaseSite,
  catalog: Catalog,
): Promise<PlannedTranslation> {
  // Where the core is in another folder, the source's siteurl would lead nowhere.
  const isOwnSiteurl =
    isSameAddress(destination.facts.home, destination.identity.vhost) &&
    findCorePath(destination.facts.home, destination.facts.siteurl) === destination.corePath;
  const keepsSiteurl =
    plan.rules.pairs.length > 0 &&
    source.corePath !== undefined &&
    destination.corePath !== undefined &&
    source.corePath !== destination.corePath &&
    isOwnSiteurl;
  const globs = [
    ...site.environment.preserve_options,
    `${ONCE_PREFIX}*`,
    ...(keepsSiteurl && !plan.isNetwork ? ['siteurl'] : []),
  ];
  const prefix = plan.prefixes?.[1] ?? destination.prefix ?? 'wp_';
  const preserved = await readOptions(site.database, catalog, prefix, globs);
  return addSafeMark({ ...plan, preserved }, source, destination, site.environment.safe_copy);
}

function pairEnds(source: End, destination: End, reporter?: Reporter): PlannedTranslation['rules']['pairs'] {
  const { subsites, home } = source.facts;
  const [from, to] = [source, destination].map(
    ({ identity, layout, corePath = '', contentUrl }) =>
      layout && { ...identity, layout, corePath, contentUrl },
  );
  const pairs = [
    ...pairIdentities(source.identity, destination.identity),
    ...pairSubdomains(
      subsites.map(({ domain }) => domain),
      source.identity.vhost,
      destination.identity.vhost,
    ),
    ...(from && to ? pairContent(from, to) : []),
    ...pairRootLinks(
      source.identity.vhost,
      destination.identity.vhost,
      from ? listOwnFolders(from) : listUsualFolders(source.corePath),
    ),
  ];
  for (const texts of listReplacements(source.identity, destination.identity)) {
    const doubt = findPairDoubt(...texts);
    if (doubt) reporter?.warn(`Under replacements, ${doubt}`);
  }
  const uncovered = isSameAddress(source.identity.vhost, destination.identity.vhost)
    ? []
    : findUncovered(subsites, pairs);
  if (uncovered.length > 0)
    reporter?.warn(
      `No pair covers these domains of the network, so they stay as they are: ${listSome(uncovered, 20)}. Pair them under replacements.`,
    );
  if (
    home &&
    ![source.identity.vhost, ...(source.identity.aliases ?? [])].some((address) =>
      isSameAddress(home, address),
    )
  ) {
    reporter?.warn(
      `The database of ${source.name} gives its address as ${home}, which is not its vhost and may not be rewritten. Correct vhost, or add it to vhost_aliases.`,
    );
  }
  return pairs;
}
