import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tool } from '../../scripts/sandbox/tools.js';
import { createRewriter, PAIRS, rewriteInDump } from '../helpers/rewriting.js';

const KINDS = [
  'array',
  'key',
  'string',
  'object',
  'custom',
  'json',
  'plain json',
  'block',
  'percent',
  'wpbakery',
  'divi',
  'text',
];
const NOISE = [
  'é',
  '🌱',
  '"',
  "'",
  '\\',
  '\0',
  '\x1a',
  '";',
  '}',
  's:1:',
  '%',
  '&amp;',
  'jo@www.example.test',
  '/var/www/site2',
  'text/html',
];

// No "?": it puts a slash in base64, and JSON with no other slash cannot show whether its writer escapes them.
const leaf = fc
  .tuple(
    fc.array(fc.constantFrom(...NOISE, '{0}', '{0}/a#b=1', '<a href="{0}">', '{1}', '{1}/x.png'), {
      maxLength: 4,
    }),
    fc.constantFrom(' ', '\n'),
  )
  .map(([pieces, gap]) => pieces.join(gap));
const nested = (depth) =>
  depth === 0
    ? leaf
    : fc.oneof(
        { arbitrary: leaf, weight: 1 },
        { arbitrary: fc.tuple(fc.constantFrom(...KINDS), nested(depth - 1), nested(depth - 1)), weight: 3 },
      );

async function encodeWithPhp(values, texts) {
  const input = JSON.stringify(values, (_, value) =>
    typeof value === 'string' ? value.replace(/\{(\d)\}/g, (_, index) => texts[index]) : value,
  );
  const script = fileURLToPath(new URL('../fixtures/encode.php', import.meta.url));
  const { stdout } = await execa(tool('php'), ['-d', 'error_reporting=0', '-d', 'memory_limit=1G', script], {
    input,
  });
  return JSON.parse(stdout).map((hex) => Buffer.from(hex, 'hex').toString('latin1'));
}

test.each([
  ['shorter', PAIRS],
  [
    'longer, and holding the old',
    [
      ['https://www.example.test', 'https://www.example.test:8443/a/b'],
      ['/var/www/site', '/var/www/site/new'],
    ],
  ],
  [
    'with accents and spaces',
    [
      ['http://localhost:8080/blog', 'https://site.test'],
      ["/Users/José/My Site's", '/srv/日本 1'],
    ],
  ],
])('rewriting an encoded value equals encoding the rewritten one: %s', async (name, pairs) => {
  const values = fc.sample(nested(4), { seed: name.length, numRuns: Number(process.env.RUNS ?? 1500) });
  const [before, after] = await Promise.all(
    [0, 1].map((side) =>
      encodeWithPhp(
        values,
        pairs.map((pair) => pair[side]),
      ),
    ),
  );
  const rewriter = createRewriter(pairs);
  const wrong = [];
  for (const [index, value] of before.entries()) {
    const actual = await rewriteInDump(value, rewriter);
    if (actual !== after[index]) wrong.push({ before: value, expected: after[index], actual });
  }
  expect(wrong.sort((a, b) => a.before.length - b.before.length).slice(0, 1)).toEqual([]);
  expect(rewriter.report.findings).toEqual([]);
  expect(rewriter.report.replacements).toBeGreaterThan(values.length);
});
