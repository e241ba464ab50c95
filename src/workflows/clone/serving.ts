import { relative } from 'node:path';
import { parseAddress } from '../../rewrite/address.js';
import { quoteWords } from '../../shell/quote.js';
import type { Choices } from './progress.js';

export const SERVE_PORT = '8080';

/** How to open the copy. */
export function describeServe(
  folder: string,
  { url, environment, uploads }: Choices,
  hasSubdomains: boolean,
): { command: string; address: string } {
  const { host, port: stated, path } = parseAddress(url)!;
  const isHere = ['localhost', '127.0.0.1'].includes(host);
  const port = stated && isHere && Number(stated) >= 1024 ? stated : SERVE_PORT;
  const flags = [
    uploads ? [] : ['-e', environment],
    port === SERVE_PORT ? [] : ['--port', port],
    hasSubdomains ? ['--allow-host', '*.localhost'] : [],
  ].flat();
  const way = relative(process.cwd(), folder).replace(/^-/, './-');
  return {
    command: `${way ? `${quoteWords(['cd', way])} && ` : ''}${quoteWords(['wordmove', 'serve', ...flags])}`,
    address: `http://localhost:${port}${path}/${isHere ? '' : `, or ${url} once your own web server serves it`}`,
  };
}
