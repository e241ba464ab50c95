import { inferPair, pairAddresses, pairPaths, type Pair } from './pairs.js';

/** The ways in which a database names its own site. */
export interface Identity {
  vhost?: string;
  path?: string;
  aliases?: readonly string[];
  replacements?: Record<string, string>;
}

/** Stands for any site in a portable dump. The .invalid domain is reserved, so no real site has it. */
export const PLACEHOLDER_IDENTITY = {
  vhost: 'https://site.wordmove.invalid',
  path: '/wordmove.invalid/site',
};

export function pairIdentities(from: Identity, to: Identity): Pair[] {
  const named = Object.entries(from.replacements ?? {}).flatMap(([name, text]) => {
    const counterpart = to.replacements?.[name];
    return text !== '' && counterpart !== undefined ? [inferPair(text, counterpart)] : [];
  });
  // Of two that match the same text the first wins, so what the user spelled out comes first.
  return [
    ...named,
    ...[from.vhost, ...(from.aliases ?? [])].flatMap((address) => pairAddresses(address, to.vhost)),
    ...pairPaths(from.path ?? '', to.path ?? ''),
  ];
}
