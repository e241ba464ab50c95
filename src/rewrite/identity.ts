import { trimSlashes } from './address.js';
import { inferPair, isSameAddress, pairAddresses, pairPaths, type Pair } from './pairs.js';

/** The ways in which a database names its own site. */
export interface Identity {
  vhost?: string;
  path?: string;
  /** Where `path` leads, if that is through a link. PHP gives this one. */
  realPath?: string;
  /** Other folders that the database may name for the site's own. */
  morePaths?: readonly string[];
  /** The folder around the core, for a destination whose `path` is that of its core. */
  outer?: { path: string; corePath: string };
  aliases?: readonly string[];
  replacements?: Record<string, string>;
}

/** Stands for any site in a portable dump. The .invalid domain is reserved, so no real site has it. */
export const PLACEHOLDER_IDENTITY = {
  vhost: 'https://site.wordmove.invalid',
  path: '/wordmove.invalid/site',
};

export function pairIdentities(from: Identity, to: Identity): Pair[] {
  const replacements = listReplacements(from, to);
  // It would keep the scheme that it finds, where the vhost gives the destination's.
  const isBareVhost = ([, text]: [string, string]): boolean =>
    !/^https?:/i.test(text) && isSameAddress(text, to.vhost);
  const outer =
    from.outer &&
    pairPaths(from.outer.path, trimSlashes(to.path ?? '').slice(0, -from.outer.corePath.length));
  // Of two that match the same text the first wins, so what the user spelled out comes first.
  return [
    ...replacements.filter((texts) => !isBareVhost(texts)).map((texts) => inferPair(...texts)),
    // An alias may be the start of an address that stays.
    ...pairAddresses(from.vhost, to.vhost, Boolean(from.aliases?.length)),
    ...(from.aliases ?? []).flatMap((address) => pairAddresses(address, to.vhost)),
    ...replacements.filter(isBareVhost).map((texts) => inferPair(...texts)),
    ...pairPaths(from.path ?? '', to.path ?? '').map(narrowIfShort),
    // A stored path is of whichever release was current then.
    ...[from.realPath ?? '', ...(from.morePaths ?? [])]
      .flatMap((path) => pairPaths(path, to.path ?? ''))
      .concat(outer ?? [])
      .map((pair) => ({ ...narrowIfShort(pair), isOfAnyRelease: true })),
  ];
}

/** A path of one name, such as the /shop that an FTP login sees, is more often a link. */
const narrowIfShort = (pair: Pair): Pair =>
  pair.kind === 'path' && !pair.from.includes('/', 1) ? { ...pair, isBeforeOwnFiles: true } : pair;

/** The texts that both sites give under one name. */
export function listReplacements(from: Identity, to: Identity): [from: string, to: string][] {
  return Object.entries(from.replacements ?? {}).flatMap(([name, text]) => {
    const counterpart = to.replacements?.[name];
    return text !== '' && counterpart !== undefined ? [[text, counterpart]] : [];
  });
}
