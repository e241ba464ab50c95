import { inferPair } from '../rewrite/pairs.js';
import { describeFinding, type Leftover, type RewriteReport } from '../rewrite/report.js';
import { quoteWords } from '../shell/quote.js';
import { count } from '../support/words.js';
import type { Reporter } from './reporter.js';

const FINDINGS_SHOWN = 20;
const LEFTOVERS_SHOWN = 3;

export function warnOfFindings(report: RewriteReport, reporter: Reporter): void {
  const [findings, findingCount] = [report.findings.splice(0), report.findingCount];
  report.findingCount = 0;
  findings.forEach((finding, index) =>
    reporter[index < FINDINGS_SHOWN ? 'warn' : 'detail'](describeFinding(finding)),
  );
  if (findingCount > FINDINGS_SHOWN) {
    reporter.warn(
      `The same goes for ${count(findingCount - FINDINGS_SHOWN, 'more value')}; --verbose lists up to 1,000.`,
    );
  }
}

/** A few lines of a summary. Without `ends`, the advice is for `search-replace`. */
export function formatLeftovers(
  leftovers: readonly Leftover[],
  ends?: readonly [source: { name: string }, destination: { name: string }],
): string[] {
  if (leftovers.length === 0) return [];
  const shown = leftovers.slice(0, LEFTOVERS_SHOWN);
  const lines = shown.map(({ table, column, count: times, example, key }) => {
    const place = table ? ` in ${[table, column].filter(Boolean).join('.')}` : '';
    return `${count(times, 'time')}${place}, such as ${JSON.stringify(example)}${key && ` (${key})`}`;
  });
  const more = leftovers.length - shown.length;
  const pair = shown.find((one) => one.pair)?.pair;
  return [
    '  Left:     The old host or path still stands:',
    ...[
      ...lines,
      ...(more > 0 ? [`and in ${count(more, 'more column')}, which --json lists`] : []),
      ...(pair ? [advisePair(pair, ends)] : []),
    ].map((line) => `            ${line.replaceAll('\n', ' ')}`),
  ];
}

function advisePair(
  { from, to }: NonNullable<Leftover['pair']>,
  ends: Parameters<typeof formatLeftovers>[1],
): string {
  const [source, destination] = ends?.map(({ name }) => name) ?? [];
  const isTyped = !ends || source === 'the dump';
  // A host such as localhost is taken for plain text, and means other things too. A movefile's pair holds both ways.
  const [there, back] = [inferPair(from, to).kind, inferPair(to, from).kind];
  // --pair ends FROM at its first "=".
  if (isTyped ? from.includes('=') || (there === 'text' && back !== 'text') : there !== back)
    return 'No pair would be safe for that, so change it by hand if it matters.';
  if (isTyped) return `To replace it too, add --pair ${quoteWords([`${from}=${to}`])}`;
  const [old, fresh] = [from, to].map((text) => `replacements: { left: ${JSON.stringify(text)} }`);
  return `To replace it too, put ${old} under ${source}, and ${fresh} under ${destination}.`;
}
