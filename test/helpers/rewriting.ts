import { DumpRewriter } from '../../src/rewrite/dump.js';
import { inferPair } from '../../src/rewrite/pairs.js';
import { joinParts, readDump } from '../../src/sql/dump-reader.js';
import { readValue } from '../../src/sql/literals.js';
import { quoteBytes } from '../../src/sql/quote.js';

export const PAIRS = [
  ['https://www.example.test', 'http://site.test'],
  ['/var/www/site', '/home/dev/sites/shop'],
];

export const createRewriter = (pairs = PAIRS) =>
  new DumpRewriter({ pairs: pairs.map(([from, to]) => inferPair(from, to)), skipColumns: ['guid'] });

export async function rewriteDump(chunks, rewriter = createRewriter()) {
  let output = '';
  for await (const parts of readDump([chunks].flat()))
    output += joinParts(parts.map((part) => rewriter.rewrite(part)));
  return output;
}

/** Rewrites a value as it would travel: as a text column of a dump. */
export async function rewriteInDump(value, rewriter) {
  const head = 'CREATE TABLE t (v LONGTEXT); INSERT INTO t VALUES (';
  return readValue((await rewriteDump(`${head}${quoteBytes(value)});`, rewriter)).slice(head.length, -2));
}
