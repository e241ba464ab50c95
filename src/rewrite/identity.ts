import { inferPair, pairAddresses, pairPaths, type Pair } from './pairs.js';

/** The ways in which a database names its own site. */
export interface Identity {
  vhost?: string;
  path?: string;
  /** Where `path` leads, if that is through a link. PHP gives this one. */
  realPath?: string;
  /** Other folders that the database may name for the site's own. */
  morePaths?: readonly string[];
  aliases?: readonly string[];
  replacements?: Record<string, string>;
}

/** Stands for any site in a portable dump. The .invalid domain is reserved, so no real site has it. */
export const PLACEHOLDER_IDENTITY = {
  vhost: 'https://site.wordmove.invalid',
  path: '/wordmove.invalid/site',
};

export function pairIdentities(from: Identity, to: Identity): Pair[] {
  // Of two that match the same text the first wins, so what the user spelled out comes first.
  return [
    ...listReplacements(from, to).map((texts) => inferPair(...texts)),
    ...[from.vhost, ...(from.aliases ?? [])].flatMap((address) => pairAddresses(address, to.vhost)),
    ...pairPaths(from.path ?? '', to.path ?? ''),
    // A stored path is of whichever release was current then.
    ...[from.realPath ?? '', ...(from.morePaths ?? [])]
      .flatMap((path) => pairPaths(path, to.path ?? ''))
      .map((pair) => ({ ...pair, isOfAnyRelease: true })),
  ];
}

/** The texts that both sites give under one name. */
export function listReplacements(from: Identity, to: Identity): [from: string, to: string][] {
  return Object.entries(from.replacements ?? {}).flatMap(([name, text]) => {
    const counterpart = to.replacements?.[name];
    return text !== '' && counterpart !== undefined ? [[text, counterpart]] : [];
  });
}
