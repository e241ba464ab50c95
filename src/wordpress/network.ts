import { parseAddress } from '../rewrite/address.js';
import type { Pair } from '../rewrite/pairs.js';
import { ValueRewriter } from '../rewrite/value.js';
import { toText } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';
import type { RowMender } from '../rewrite/dump.js';
import { locateValues } from '../sql/rows.js';
import { editRow, type RowEditor } from './row-edits.js';

/** A network keeps bare domains and paths in these, which no pair would find. */
export const NETWORK_TABLES = /^(?:blogs|site|signups)$/;

/** Keeps each subsite's label: one.example.com becomes one.example.test. */
export function pairSubdomains(domains: readonly string[], fromVhost = '', toVhost = ''): Pair[] {
  const [from, to] = [fromVhost, toVhost].map(parseAddress);
  if (!from || !to) return [];
  // WordPress puts subsites beside www, not below it.
  const [fromBase, toBase] = [from, to].map(({ host }) => host.toLowerCase().replace(/^www\./, '')) as [
    string,
    string,
  ];
  const hosts = domains
    .map((domain) => domain.toLowerCase().replace(/:\d+$/, ''))
    .filter((host) => host !== from.host.toLowerCase());
  const labels = hosts.flatMap((host) =>
    host.endsWith(`.${fromBase}`) ? [host.slice(0, -fromBase.length - 1)] : [],
  );
  const scheme = from.scheme ?? 'http';
  const subsites: Pair = {
    kind: 'address',
    from: { ...from, scheme, host: fromBase, isWildcard: true },
    to: { ...to, host: toBase },
    labels: labels.sort(),
  };
  const bare: Pair = { kind: 'address', from: { ...from, scheme, host: fromBase }, to };
  return [...(labels.length > 0 ? [subsites] : []), ...(hosts.includes(fromBase) ? [bare] : [])];
}

/** For the rows of those tables. Where a dump does not name their columns, WordPress's order is assumed. */
export function createNetworkMender(pairs: readonly Pair[]): RowMender {
  const edit = createNetworkEditor(pairs);
  return (row, rewritten, columns) => {
    const count = columns.length > 0 ? 0 : locateValues(row).length;
    const assumed = count === 3 || count === 11 ? ['', 'domain', 'path'] : ['', '', 'domain', 'path'];
    const names = columns.length > 0 ? columns.map(({ name }) => name) : assumed;
    return editRow(rewritten, names, edit, row);
  };
}

/** Rewrites a row's domain and path as the address that they make together. */
function createNetworkEditor(pairs: readonly Pair[]): RowEditor {
  const rewriter = new ValueRewriter(pairs.filter(({ kind }) => kind === 'address'));
  return (read) => {
    const [domain, path] = [read('domain'), read('path')];
    if (!domain || !path?.startsWith('/')) return undefined;
    const address = `//${domain}${path}`;
    const { edits } = rewriter.rewrite(address);
    const [, newDomain = '', newPath = ''] = /^\/\/([^/]*)(.*)$/s.exec(applyEdits(address, edits))!;
    return edits.length > 0 ? { domain: newDomain.replace(/:(?:80|443)$/, ''), path: newPath } : undefined;
  };
}

/** The domains that would still lead to the source's network. */
export function findUncovered(
  sites: readonly { domain: string; path: string }[],
  pairs: readonly Pair[],
): string[] {
  const edit = createNetworkEditor(pairs);
  const uncovered = sites.filter((site) => !edit((column) => site[column as 'domain']));
  return [...new Set(uncovered.map(({ domain }) => toText(domain)))];
}
