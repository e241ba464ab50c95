import { posix } from 'node:path';
import { formatAddress, parseAddress } from '../../rewrite/address.js';
import { UsageError } from '../../support/errors.js';
import type { Place } from '../init/discover.js';
import { parseSshTarget } from '../init/server.js';

// Such a name says nothing of which site it is.
const USUAL_NAMES = /^(?:|~|\.+|public(?:_html)?|html|htdocs|httpdocs|www|web|wp|wordpress|current)$/;

export interface CloneRequest {
  source: string;
  folder?: string;
  database?: string;
  url?: string;
  environment?: string;
  uploads?: boolean;
  safe?: boolean;
  json?: boolean;
}

export function parseSource(text: string): Required<Pick<Place, 'ssh' | 'path'>> {
  const [, login = '', path = ''] = /^([^:/]+(?::\d+(?=:))?):(?!\/\/)(.+)$/.exec(text) ?? [];
  const ssh = parseSshTarget(login);
  // It is not quoted, since it may hold a password.
  if (!ssh || !path.trim() || /^[^/]*@[^/]*:/.test(path))
    throw new UsageError('The site to clone is not of the form [USER@]HOST:PATH.', {
      hint: 'For example: deploy@example.com:/var/www/site, or with a port, deploy@example.com:2222:public_html',
    });
  return { ssh, path };
}

export function nameFolder({ ssh, path }: ReturnType<typeof parseSource>): string {
  const name = posix.basename(path);
  return USUAL_NAMES.test(name) ? ssh.host : name;
}

export function parseUrl(text: string): string {
  const address = parseAddress(text);
  if (!address || address.isWildcard)
    throw new UsageError('--url is not an address.', { hint: 'Write it like --url http://shop.test' });
  return formatAddress({ ...address, scheme: address.scheme ?? 'http' });
}
