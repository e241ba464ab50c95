import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { decodeBody } from '../database/bridge/encoding.js';
import { describeError } from '../support/errors.js';

const TIMEOUT_MILLISECONDS = 30_000;
const MOST_BYTES = 8 * 1024 * 1024;
const MOST_REDIRECTS = 10;
const MARK = 'wordmove';

// With display_errors on, or once output has begun, PHP gives these with a 200.
const FATAL_ERROR =
  /<b>(?:Fatal|Parse) error<\/b>: |(?:^|\n)(?:PHP )?(?:Fatal|Parse) error: [^]{0,4000}? on line \d|class="wp-die-message">\s*<p>[^<]*<\/p>\s*<p>\s*<a href="[^"]*(?:faq-troubleshooting|debugging-in-wordpress)/;

// Page caches pass over a visitor who seems to be logged in, and most pass over an unknown query.
const HEADERS = {
  'User-Agent': 'wordmove',
  'Cache-Control': 'no-cache',
  Pragma: 'no-cache',
  Cookie: 'wordpress_logged_in_wordmove=0; wordpress_no_cache=1',
};

/** How a page answers. */
export interface Page {
  path: string;
  /** In words that follow the path. Undefined if it works. */
  fault?: string;
  isUnreachable?: boolean;
  /** The other host that it redirects to. */
  leadsTo?: string;
  /** Whether it has the closing tag of an HTML page. */
  hasEnd?: boolean;
}

export interface Visiting {
  /** The site's address. A login in it is sent as basic auth. */
  address: string;
  /** The addresses of other copies of the site. */
  others: readonly string[];
  verifiesCertificate: boolean;
  signal: AbortSignal;
}

/** Follows redirects only on the site's own host. */
export async function visitPage(path: string, visiting: Visiting): Promise<Page> {
  const home = toUrl(visiting.address);
  let url = new URL(home.href.replace(/\/$/, '') + path);
  let mayMark = true;
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      if (mayMark && !url.searchParams.has(MARK))
        url.search += `${url.search ? '&' : ''}${MARK}=${randomBytes(6).toString('hex')}`;
      const { status, location, body } = await get(url, visiting);
      if (status < 300 || status >= 400 || location === undefined)
        return {
          path,
          isUnreachable: isForbidden(status),
          fault: judge(status, body),
          hasEnd: /<\/html\s*>/i.test(body),
        };
      const from = url;
      url = new URL(location, url);
      // Some plugins redirect just to drop an unknown query.
      mayMark &&= url.origin + url.pathname !== from.origin + from.pathname;
      const other = visiting.others
        .map(toUrl)
        .find((one) => isAt(url, one) && (!isAt(url, home) || one.pathname.length > home.pathname.length));
      if (other) return { path, fault: `redirects to ${other.origin}${other.pathname.replace(/\/$/, '')}` };
      if (url.host !== home.host || !/^https?:$/.test(url.protocol)) return { path, leadsTo: url.host };
      if (/\/wp-admin\/(?:install|setup-config)\.php$/.test(url.pathname))
        return { path, fault: "redirects to WordPress's installer" };
      Object.assign(url, { username: home.username, password: home.password });
    }
    return { path, fault: 'redirects in a circle' };
  } catch (error) {
    return {
      path,
      fault: `cannot be reached (${describeError(error) || 'no connection'})`,
      isUnreachable: true,
    };
  }
}

function judge(status: number, body: string): string | undefined {
  if (status >= 500 || status === 404 || isForbidden(status)) return `gives status ${status}`;
  if (FATAL_ERROR.test(body)) return 'shows a fatal error of PHP';
  return status === 200 && body.trim() === '' ? 'is empty' : undefined;
}

/** The request has not reached WordPress. */
const isForbidden = (status: number): boolean => status === 401 || status === 403;

const toUrl = (address: string): URL =>
  new URL(/^https?:/i.test(address) ? address : `http://${address.replace(/^\/\//, '')}`);

const isAt = (url: URL, site: URL): boolean =>
  url.host === site.host && `${url.pathname}/`.startsWith(site.pathname.replace(/\/?$/, '/'));

async function get(
  url: URL,
  { verifiesCertificate, signal }: Visiting,
): Promise<{ status: number; location?: string; body: string }> {
  const { get: request } = await (url.protocol === 'https:' ? import('node:https') : import('node:http'));
  const options = {
    headers: HEADERS,
    rejectUnauthorized: verifiesCertificate,
    agent: false,
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MILLISECONDS)]),
  };
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    request(url, options, resolve).on('error', reject),
  );
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    if ((bytes += chunk.length) > MOST_BYTES) break;
  }
  const { body } = decodeBody(Buffer.concat(chunks), response.headers['content-encoding']);
  return {
    status: response.statusCode ?? 0,
    location: response.headers.location,
    body: body.toString('latin1'),
  };
}
