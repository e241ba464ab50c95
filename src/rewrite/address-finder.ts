import { domainToUnicode } from 'node:url';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { toAsciiHost, type Address } from './address.js';
import { percent, unescape } from './escapings.js';
import { findAnchored, matchAt, remember, type Finder, type Speller } from './finder.js';
import type { Pair } from './pairs.js';
import {
  COLON,
  matchAnySpelling,
  matchTrace,
  NOT_INSIDE_BACKSLASHES,
  readAfter,
  readBefore,
  SLASH,
  spellLike,
} from './spelling.js';

const DEFAULT_PORTS = { http: '80', https: '443' };
const LABELS = String.raw`(?:[\w-]{1,63}\.){0,8}[\w-]{1,63}`;

// These name the site in their own path or query, with no scheme.
const IMAGE_CDN = new RegExp(
  `(?:${[
    String.raw`//i\d\.wp\.com/`,
    String.raw`//cdn\.statically\.io/img/`,
    String.raw`\.shortpixel\.ai/\w+/[^/\s]+/`,
    String.raw`\.nitrocdn\.com/\w+/assets/(?:[\w-]+/){2,3}`,
    String.raw`//(?:images\.weserv|wsrv)\.nl/?\?url=(?:ssl:)?`,
    String.raw`\.cdn\.ampproject\.org/\w+/(?:w\d+/)?(?:s/)?`,
  ].join('|')})$`,
);

// Other scripts than Latin may follow a link with no space between.
const LETTER = String.raw`[\p{Script=Latin}\d]`;
const PLAIN_END = /\\*[/"]/y;
const LONGER_HOST = new RegExp(`^(?:(?:[-_]*|[.@])${LETTER}|:\\d)`, 'u');
const LONGER_PATH = new RegExp(`^(?:(?:[-_~+]*|\\.)${LETTER}|[-_]+/)`, 'u');

/** Finds an address under either scheme or none. One typed without a scheme is also found as a bare host name. */
export function createAddressFinder(
  { from, to, labels }: Extract<Pair, { kind: 'address' }>,
  matchSpelling: Speller,
): Finder {
  const keptLabels = labels && new Set(labels);
  const asciiHost = toAsciiHost(from.host);
  const hosts = [...new Set([asciiHost, domainToUnicode(asciiHost) || asciiHost])].filter(
    (host) => host === asciiHost || asciiHost.includes('xn--'),
  );
  const isDefaultPort = !from.port || from.port === DEFAULT_PORTS[from.scheme ?? 'http'];
  const port = isDefaultPort ? `(?:${COLON}(80|443)(?!\\d))?` : COLON + from.port;
  const path = matchSpelling(toText(unescape(percent, toBytes(from.path))));
  const hostPattern = hosts
    .flatMap((host) => [host, host.toUpperCase()].slice(0, host === asciiHost ? 1 : 2))
    .map(matchSpelling);
  const anchor = new RegExp(
    `${matchSpelling === matchAnySpelling ? '' : NOT_INSIDE_BACKSLASHES}${from.isWildcard ? matchSpelling('.') : ''}(?:${hostPattern.join('|')})${port}${path}`,
    'gi',
  );
  const opening = new RegExp(
    `(?<=((?:(${matchSpelling('http')}(?:${matchSpelling('s')})?)${COLON})?${SLASH}${SLASH}(${from.isWildcard ? LABELS : ''})))`,
    'iy',
  );
  const mayBeBare = !from.scheme && !from.isWildcard && (from.host.includes('.') || !isDefaultPort);
  const spellLink = remember((found) => spellLike(found, toBytes(writeScheme(found) + writeRest(found))));
  const spellBare = remember((found) => spellLike(found, toBytes(writeRest(found))));

  function confirm(text: Bytes, match: RegExpExecArray): Edit | undefined {
    const end = match.index + match[0].length;
    if (isLongerAddress(from, text, end)) return undefined;

    const [, prefix = '', , label = ''] = matchAt(opening, text, match.index) ?? [];
    const scheme = readScheme(prefix);
    if (keptLabels && !keptLabels.has(label.toLowerCase())) return undefined;
    const start = match.index - prefix.length;
    const foundPort = match[1];
    if (foundPort && foundPort !== DEFAULT_PORTS[scheme ?? from.scheme ?? 'http']) return undefined;
    if (!prefix) {
      const isMeant =
        (mayBeBare && startsBareHost(text, start)) || (!from.isWildcard && followsImageCdn(text, start));
      return isMeant ? { start, end, text: spellBare(match[0]) } : undefined;
    }
    return scheme || startsSchemelessLink(text, start)
      ? { start, end, text: spellLink(text.slice(start, end)) }
      : undefined;
  }

  function writeScheme(found: Bytes): string {
    const scheme = readScheme(found);
    return scheme ? `${to.scheme ?? scheme}://` : '//';
  }

  function writeRest(found: Bytes): string {
    const asPunycode = toAsciiHost(to.host);
    const host =
      hosts.length === 1
        ? to.host
        : /xn--/i.test(found)
          ? asPunycode
          : domainToUnicode(asPunycode) || to.host;
    const label = keptLabels ? `${matchAt(opening, found, found.search(anchor))![3]!.toLowerCase()}.` : '';
    return `${label}${host}${to.port ? `:${to.port}` : ''}${to.path}`;
  }

  return { trace: hosts.map(matchTrace).join('|'), find: findAnchored(anchor, confirm) };
}

/** Whether what ends here goes on as another host or folder. */
export function isLongerAddress({ path }: Address, text: Bytes, end: number): boolean {
  return !matchAt(PLAIN_END, text, end) && (path ? LONGER_PATH : LONGER_HOST).test(readAfter(text, end));
}

function readScheme(link: Bytes): Address['scheme'] {
  const plain = /^https?:/.test(link) ? link : readBefore(link, 64, 64).toLowerCase();
  return plain.startsWith('https') ? 'https' : plain.startsWith('http') ? 'http' : undefined;
}

const followsImageCdn = (text: Bytes, start: number): boolean => IMAGE_CDN.test(readBefore(text, start, 256));

function startsSchemelessLink(text: Bytes, start: number): boolean {
  // In `url:%2F%2Fhost` the colon is outside the encoded link, so "url" is no scheme.
  if (text[start] === '%' && text[start - 1] === ':') return true;
  return !/(?:[a-z\d/]|[a-z\d]:)$/i.test(readBefore(text, start));
}

/** A dot with no label before it starts a cookie's domain. */
const startsBareHost = (text: Bytes, start: number): boolean =>
  !/(?:[\p{Script=Latin}\d_@/-]|[\p{L}\d_*./-]\.)$/u.test(readBefore(text, start));
