import { domainToASCII } from 'node:url';
import { isAscii } from '../support/bytes.js';

/** A site's address, taken apart. A login in it is dropped. */
export interface Address {
  scheme?: 'http' | 'https';
  /** As typed, without a leading `*.`. */
  host: string;
  isWildcard: boolean;
  port?: string;
  /** Empty, or like `/blog`. */
  path: string;
}

const matchAddress = (letters: string): RegExp =>
  new RegExp(
    String.raw`^(?:(https?)://|//)?(?:(?<=//)[^\s/]*@)?(\*\.)?([${letters}_-]+(?:\.[${letters}_-]+)*|\[[\da-f:.]+\])(?::(\d{1,5}))?(/[^\s?#"<>\\]*)?$`,
    'iu',
  );

export function parseAddress(text: string): Address | undefined {
  // Compiling the classes of all scripts takes 5 ms, which a short command notices.
  const pattern = matchAddress(isAscii(text) ? 'a-z0-9' : String.raw`\p{L}\p{N}\p{M}`);
  const [, scheme, wildcard, host, port, path = ''] = pattern.exec(text) ?? [];
  if (host === undefined || toAsciiHost(host) === '') return undefined;
  return {
    scheme: scheme?.toLowerCase() as Address['scheme'],
    host,
    isWildcard: wildcard !== undefined,
    port,
    path: trimSlashes(path),
  };
}

export function formatAddress({ scheme, host, isWildcard, port, path }: Address): string {
  return `${scheme ? `${scheme}://` : ''}${isWildcard ? '*.' : ''}${host}${port ? `:${port}` : ''}${path}`;
}

export const trimSlashes = (path: string): string => path.replace(/(?<!\/)\/+$/, '');

// domainToASCII would also turn the name "1.2" into an IP address.
export const toAsciiHost = (host: string): string =>
  /^[ -~]+$/.test(host) ? host.toLowerCase() : domainToASCII(host);

/** For showing an address, which may hold the password of basic auth. */
export const dropLogin = (address: string): string => address.replace(/(?<=\/\/)[^/]*@/, '');
