import { findCorePath } from '../../database/facts.js';
import { formatAddress } from '../../rewrite/address.js';
import { DumpRewriter, type RewriteRules } from '../../rewrite/dump.js';
import { isSameAddress, listUsualFolders, pairRootLinks, type Pair } from '../../rewrite/pairs.js';
import type { RewriteReport } from '../../rewrite/report.js';
import type { DumpPart } from '../../sql/dump-reader.js';
import type { Bytes } from '../../support/bytes.js';
import { openInput, STANDARD_STREAM, type Input } from '../../support/input.js';
import { spool } from '../../support/spool.js';
import { isFile } from '../../support/text-file.js';
import { listSome } from '../../support/words.js';
import type { Controls } from '../../ui/reporter.js';
import {
  createSurvey,
  notePart,
  rewriteDumpHeader,
  surveyDump,
  type DumpSurvey,
} from '../../wordpress/dump-identity.js';
import { createNetworkMender, findUncovered, pairSubdomains } from '../../wordpress/network.js';
import type { OpenDump } from './open-dump.js';

export interface Rewriting {
  /** Whole once the chunks have passed. */
  report: RewriteReport;
  chunks: AsyncIterable<Bytes>;
}

interface Source {
  path: string;
  input: Input;
  dump: OpenDump;
}

// A subsite's tables sort first, so the start of a dump shows whether it is of a network.
const OF_A_NETWORK =
  /(?:CREATE TABLE|INTO) [^(;]{0,90}(?:\d_(?:comment|option|post|link|term|actionsch)|blogs\b|blogmeta\b)|^# Tables: .*blogs\b/im;

/** Rewrites a dump as a move would rewrite its site. It is read twice only for a network's domains, or to learn whose links start at the root. */
export async function rewriteSql(
  source: Source,
  rules: RewriteRules,
  controls: Controls,
): Promise<Rewriting> {
  const { path, input, dump } = source;
  if (pairOwnLinks(rules.pairs).length === 0 && !OF_A_NETWORK.test(input.head))
    return rewriteOnce(input.chunks, dump, rules, controls);
  const kept = path !== STANDARD_STREAM && isFile(path) ? undefined : await spool(input.chunks);
  const open = async (): Promise<Input['chunks']> =>
    (await openInput(kept?.path ?? path, controls.signal)).chunks;
  try {
    const survey = await surveyDump(dump.read(await open()));
    const domains = listSubsites(survey).map(({ domain }) => domain);
    // A network's pairs also cover its address without www.
    const subdomains = listAddresses(rules.pairs).flatMap(([from, to]) =>
      isOfAnotherSite(survey, from) && isOfAnotherSite(survey, dropWww(from))
        ? []
        : pairSubdomains(domains, from, to),
    );
    const own =
      subdomains.length === 0 && isOfAnotherSite(survey, listAddresses(rules.pairs)[0]?.[0])
        ? []
        : pairOwnLinks(rules.pairs, findCore(survey));
    return rewriteOnce(
      await open(),
      dump,
      { ...rules, pairs: [...rules.pairs, ...subdomains, ...own] },
      controls,
    );
  } finally {
    // It stays readable while it is open.
    await kept?.remove();
  }
}

/** The first pair is taken for the site's own address, unless it names a folder of media. */
export function pairOwnLinks(pairs: readonly Pair[], corePath?: string): Pair[] {
  const [[from, to] = ['', '']] = listAddresses(pairs.slice(0, 1));
  return /\/(?:wp-content|uploads)\b/.test(from + to)
    ? []
    : pairRootLinks(from, to, listUsualFolders(corePath));
}

function rewriteOnce(
  chunks: Input['chunks'],
  dump: OpenDump,
  rules: RewriteRules,
  { reporter }: Controls,
): Rewriting {
  const { pairs } = rules;
  const rewriter = new DumpRewriter(rules);
  const mend = createNetworkMender(pairs);
  const survey = createSurvey();
  // With a rewriter of its own, since the header's replacements do not count.
  const rewriteValue = (value: Bytes): Bytes => new DumpRewriter(rules).rewriteText(value);
  const rewrite = (part: DumpPart): DumpPart => {
    if (part.kind === 'filler') return { ...part, text: rewriteDumpHeader(part.text, rewriteValue) };
    if (part.kind === 'statement' || !/(?:blogs|site|signups)$/.test(part.insert.table))
      return rewriter.rewrite(part);
    notePart(part, survey);
    return rewriter.rewrite(part, mend);
  };
  async function* all(): AsyncGenerator<Bytes> {
    yield* dump.edit(chunks, rewrite);
    const subsites = listSubsites(survey);
    const uncovered = findUncovered(subsites, pairs);
    const isMoved = subsites.some((site) => findUncovered([site], pairs).length === 0);
    if (isMoved && uncovered.length > 0)
      reporter.warn(
        `No pair covers these domains of the network, so they stay as they are: ${listSome(uncovered, 20)}. Give each a --pair.`,
      );
  }
  return { report: rewriter.report, chunks: all() };
}

/** Of a network, only the main site's address says so. */
function isOfAnotherSite({ addresses }: DumpSurvey, address = ''): boolean {
  const own = [...addresses].flatMap(([prefix, { home, siteurl }]) =>
    /_\d+_$/.test(prefix) ? [] : [home ?? [], siteurl ?? []].flat(),
  );
  return own.length > 0 && !own.some((one) => isSameAddress(one, address));
}

const findCore = ({ addresses }: DumpSurvey): string | undefined =>
  [...addresses.values()].map(({ home, siteurl }) => findCorePath(home, siteurl)).find(Boolean);

const dropWww = (address: string): string => address.replace(/(^|\/\/)www\./i, '$1');

const listSubsites = ({ subsites }: DumpSurvey): { domain: Bytes; path: Bytes }[] =>
  [...subsites.values()].flat();

const listAddresses = (pairs: readonly Pair[]): [from: string, to: string][] =>
  pairs.flatMap((pair) =>
    pair.kind === 'address' && !pair.from.isWildcard
      ? [[formatAddress(pair.from), formatAddress(pair.to)]]
      : [],
  );
