import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DumpRewriter, type RewriteRules } from '../rewrite/dump.js';
import { findPairDoubt, inferPair } from '../rewrite/pairs.js';
import type { RewriteReport } from '../rewrite/report.js';
import { MAX_ROW_BYTES } from '../sql/dump-reader.js';
import type { Bytes } from '../support/bytes.js';
import { Failure, toFailure, UsageError } from '../support/errors.js';
import { openInput, STANDARD_STREAM, type Input } from '../support/input.js';
import { writeOutput } from '../support/output.js';
import { encodeUtf16 } from '../support/utf16.js';
import { count, groupDigits } from '../support/words.js';
import type { Controls } from '../ui/reporter.js';
import { formatLeftovers, warnOfFindings } from '../ui/rewrite-findings.js';
import { formatJson, formatTable } from '../ui/text.js';
import { recogniseDump } from './dumps/open-dump.js';
import { pairOwnLinks, rewriteSql, type Rewriting } from './dumps/rewrite-sql.js';

export interface SearchReplaceRequest {
  texts: readonly (readonly [from: string, to: string])[];
  skipColumns: readonly string[];
  input?: string;
  output?: string;
  simulate: boolean;
  json: boolean;
  skipIfMissing: boolean;
}

export async function searchReplace(request: SearchReplaceRequest, controls: Controls): Promise<void> {
  const { input: path = STANDARD_STREAM, output = path, simulate, texts, skipColumns } = request;
  const { reporter, signal } = controls;
  if (request.skipIfMissing && path !== STANDARD_STREAM && !existsSync(path))
    return reporter.note(`Skipped: ${path} does not exist.`);
  for (const doubt of texts.flatMap((pair) => findPairDoubt(...pair) ?? [])) reporter.warn(doubt);
  const input = await openInput(path, signal);
  const isInPlace =
    output !== STANDARD_STREAM && path !== STANDARD_STREAM && resolve(output) === resolve(path);
  if (isInPlace && !simulate && input.packing === 'zip')
    throw new UsageError(`${path} is a zip file, which is not rewritten in place.`, {
      hint: 'Name an OUTPUT.',
    });

  const pairs = texts.map(([from, to]) => inferPair(from, to));
  const dump = recogniseDump(input);
  const rules = { pairs, skipColumns };
  const { report, chunks } = dump
    ? await rewriteSql({ path, input, dump }, rules, controls)
    : rewriteText(input, rules);
  try {
    if (simulate) for await (const chunk of chunks) void chunk;
    else
      await writeOutput(output, isInPlace && input.utf16 ? encodeUtf16(chunks, input.utf16) : chunks, {
        isGzipped: isInPlace ? input.packing === 'gzip' : output.endsWith('.gz'),
        isWanted: () => !isInPlace || report.replacements > 0,
      });
  } catch (error) {
    throw Object.assign(toFailure(error), {
      state: output === STANDARD_STREAM || simulate ? undefined : `${output} is as it was.`,
    });
  }

  warnOfFindings(report, reporter);
  const { replacements, findings, leftovers } = report;
  const data = { replacements, columns: listCounts(report), findings, leftovers };
  const summary = [
    simulate ? formatCounts(report) : `Made ${count(replacements, 'replacement')}.`,
    ...formatLeftovers(leftovers),
  ].join('\n');
  if (simulate || output !== STANDARD_STREAM) reporter.result(summary, data);
  else reporter.note(request.json ? formatJson(data) : summary);
}

function rewriteText({ chunks }: Input, { pairs, skipColumns }: RewriteRules): Rewriting {
  const rewriter = new DumpRewriter({ pairs: [...pairs, ...pairOwnLinks(pairs)], skipColumns });
  async function* rewrite(): AsyncGenerator<Bytes> {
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
  return { report: rewriter.report, chunks: rewrite() };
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
