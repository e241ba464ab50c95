import { dropLogin, formatAddress, parseAddress, toAsciiHost, trimSlashes, type Address } from './address.js';

/** One thing to replace. Addresses and paths have boundaries; a text is replaced wherever it stands. */
export type Pair =
  /** With `labels`, a wildcard matches just those, and keeps them. */
  | { kind: 'address'; from: Address; to: Address; labels?: readonly string[] }
  /** A link is a path that starts a URL, as in href="/wp-content". */
  | {
      kind: 'path' | 'link';
      from: string;
      to: string;
      isInLinksOnly?: boolean;
      isOfAnyRelease?: boolean;
      isBeforeOwnFiles?: boolean;
    }
  | { kind: 'text'; from: string; to: string };

const OWN_FOLDERS = ['/wp-content', '/wp-includes', '/wp-admin'];

/** For a site of which only the core's folder is known. */
export const listUsualFolders = (corePath = ''): string[] => [
  ...new Set(OWN_FOLDERS.flatMap((folder) => [folder, corePath + folder])),
];

const FILE_NAME =
  /\.(?:jpe?g|png|gif|webp|avif|svg|ico|pdf|css|js|json|php|html?|xml|txt|csv|mp[34]|woff2?|docx?|xlsx?)$/i;

/** An address paired with itself changes nothing, but keeps shorter pairs off it. */
export function pairAddresses(from: string | undefined, to: string | undefined, keepsEqual = false): Pair[] {
  const [source, destination] = [parseAddress(from ?? ''), parseAddress(to ?? '')];
  if (!source || !destination || (!keepsEqual && formatAddress(source) === formatAddress(destination)))
    return [];
  return [{ kind: 'address', from: source, to: destination }];
}

/** Whatever the scheme, letter case or default port. */
export function isSameAddress(a: string | undefined, b: string | undefined): boolean {
  const [first, second] = [a, b]
    .map((text) => parseAddress(text ?? ''))
    .map(
      (address) =>
        address && formatAddress({ ...address, scheme: undefined, host: toAsciiHost(address.host) }),
    );
  const normalize = (address: string): string => address.toLowerCase().replace(/:(?:80|443)(?=\/|$)/, '');
  return first !== undefined && second !== undefined && normalize(first) === normalize(second);
}

/** A relative path or `/` would match far more than the site's folder, so it makes no pair. */
export function pairPaths(from: string, to: string): Pair[] {
  const [source, destination] = [trimSlashes(from), trimSlashes(to)];
  if (/^[a-z]:[\\/]./i.test(source) && destination.startsWith('/'))
    return pairWindowsPath(source, destination);
  const isUsable = source.startsWith('/') && destination.startsWith('/') && source !== destination;
  return isUsable ? [{ kind: 'path', from: source, to: destination }] : [];
}

/** PHP on Windows writes either slash, also within one path. */
function pairWindowsPath(from: string, to: string): Pair[] {
  const names = from.split(/[\\/]+/).filter(Boolean);
  return ['/', '\\'].flatMap((inner) =>
    ['/', '\\'].map((last): Pair => ({ kind: 'text', from: names.join(inner) + last, to: `${to}/` })),
  );
}

/** Where a site moves to another sub-directory, links into its folders that start at the root have to follow. */
export function pairRootLinks(from = '', to = '', folders: readonly string[] = OWN_FOLDERS): Pair[] {
  const [source, destination] = [parseAddress(from)?.path, parseAddress(to)?.path];
  return source === undefined || destination === undefined || source === destination
    ? []
    : folders.map((folder) => ({
        kind: 'link',
        from: source + folder,
        to: destination + folder,
        isInLinksOnly: true,
      }));
}

/** A typo in one of two addresses leaves a pair of texts, which would write it everywhere. */
export function findPairDoubt(from: string, to: string): string | undefined {
  const isAddress = (text: string): boolean => {
    const address = parseAddress(text);
    return address !== undefined && !/^https?$/i.test(address.host);
  };
  const [address, other] = isAddress(to) ? [to, from] : [from, to];
  const parsed = parseAddress(address);
  return parsed && isClearlyAddress(parsed, address) && !isAddress(other)
    ? `"${dropLogin(address)}" is an address, but "${dropLogin(other)}" is not. Check it for a typo.`
    : undefined;
}

/** Decides what a user means by two texts: addresses, folders, or just text. */
export function inferPair(from: string, to: string): Pair {
  const [source, destination] = [parseAddress(from), parseAddress(to)];
  // The login of a URL, such as a key in a Sentry DSN, is the very thing to replace.
  const holdsLogin = /^[^/]*\/\/[^/]*@/.test(from) || /^[^/]*\/\/[^/]*@/.test(to);
  if (source && destination && !destination.isWildcard && !holdsLogin && isClearlyAddress(source, from)) {
    return { kind: 'address', from: source, to: destination };
  }
  const [fromPath, toPath] = [trimSlashes(from), trimSlashes(to)];
  const arePaths = [fromPath, toPath].every((path) => /^\/[^/]/.test(path));
  return arePaths ? { kind: 'path', from: fromPath, to: toPath } : { kind: 'text', from, to };
}

function isClearlyAddress({ host, port }: Address, typed: string): boolean {
  if (/^(?:https?:)?\/\//i.test(typed)) return true;
  const isDomain = /\.(?:\p{L}{2,}|xn--[\w-]+)$/u.test(host) && !FILE_NAME.test(host);
  return isDomain || /^\d+(?:\.\d+){3}$/.test(host) || (host === 'localhost' && port !== undefined);
}
