import { existsSync } from 'node:fs';
import { DumpRewriter, type RewriteRules } from '../rewrite/dump.js';
import type { RewriteReport } from '../rewrite/report.js';
import { looksLikeSql } from '../sql/detect.js';
import { joinParts, MAX_ROW_BYTES, readDump, type DumpPart } from '../sql/dump-reader.js';
import type { Bytes } from '../support/bytes.js';
import { Failure, toFailure } from '../support/errors.js';
import { openInput, STANDARD_STREAM } from '../support/input.js';
import { writeOutput } from '../support/output.js';
import { count, groupDigits } from '../support/words.js';
import type { Controls } from '../ui/reporter.js';
import { warnOfFindings } from '../ui/rewrite-findings.js';
import { formatJson, formatTable } from '../ui/text.js';
import { rewriteDumpHeader } from '../wordpress/dump-identity.js';

export interface SearchReplaceRequest {
  rules: RewriteRules;
  input?: string;
  output?: string;
  simulate: boolean;

  json: boolean;
  skipIfMissing: boolean;
}

export async function searchReplace(
  request: SearchReplaceRequest,
  { reporter, signal }: Controls,
): Promise<void> {
  const { input = STANDARD_STREAM, output = input, simulate } = request;
  if (request.skipIfMissing && input !== STANDARD_STREAM && !existsSync(input))
    return reporter.note(`Skipped: ${input} does not exist.`);
  const { head, chunks, isGzipped } = await openInput(input, signal);
  const rewriter = new DumpRewriter(request.rules);
  const { report } = rewriter;
  const rewritten = looksLikeSql(head)
    ? rewriteSql(chunks, rewriter, request.rules)
    : rewriteText(chunks, rewriter);
  const isInPlace = output === input && output !== STANDARD_STREAM;
  try {
    if (simulate) for await (const chunk of rewritten) void chunk;
    else
      await writeOutput(output, rewritten, {
        isGzipped: isInPlace ? isGzipped : output.endsWith('.gz'),
        isWanted: () => !isInPlace || report.replacements > 0,
      });
  } catch (error) {
    throw Object.assign(toFailure(error), {
      state: output === STANDARD_STREAM || simulate ? undefined : `${output} is as it was.`,
    });
  }

  warnOfFindings(report, reporter);
  const data = { replacements: report.replacements, columns: listCounts(report), findings: report.findings };
  const summary = simulate ? formatCounts(report) : `Made ${count(report.replacements, 'replacement')}.`;
  if (simulate || output !== STANDARD_STREAM) reporter.result(summary, data);
  else reporter.note(request.json ? formatJson(data) : summary);
}

async function* rewriteSql(
  chunks: AsyncIterable<Bytes>,
  rewriter: DumpRewriter,
  rules: RewriteRules,
): AsyncGenerator<Bytes> {
  // With a rewriter of its own, since the header's replacements do not count.
  const rewriteValue = (value: Bytes): Bytes => new DumpRewriter(rules).rewriteText(value);
  const rewrite = (part: DumpPart): DumpPart =>
    part.kind === 'filler'
      ? { ...part, text: rewriteDumpHeader(part.text, rewriteValue) }
      : rewriter.rewrite(part);
  for await (const parts of readDump(chunks)) yield joinParts(parts.map(rewrite));
}

async function* rewriteText(chunks: AsyncIterable<Bytes>, rewriter: DumpRewriter): AsyncGenerator<Bytes> {
  let text = '';
  for await (const chunk of chunks) {
    text += chunk;
    if (text.length > MAX_ROW_BYTES) {
      throw new Failure('The input is not SQL, and is larger than the limit of 256 MiB for one text.', {
        hint: 'Split it into smaller files.',
      });
    }
  }
  yield rewriter.rewriteText(text);
}

function listCounts({ counts }: RewriteReport): { table: string; column: string; replacements: number }[] {
  return [...counts].flatMap(([table, columns]) =>
    [...columns].map(([column, replacements]) => ({ table, column, replacements })),
  );
}

function formatCounts(report: RewriteReport): string {
  const rows = listCounts(report).flatMap(({ table, column, replacements }) =>
    table ? [[table, column, groupDigits(replacements)]] : [],
  );
  const table = rows.length > 0 ? `${formatTable([['Table', 'Column', 'Replacements'], ...rows])}\n` : '';
  return `${table}Would make ${count(report.replacements, 'replacement')}; nothing was written.`;
}
