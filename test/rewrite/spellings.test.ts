import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DumpRewriter } from '../../src/rewrite/dump.js';
import { findPairDoubt, inferPair, pairRootLinks } from '../../src/rewrite/pairs.js';
import { createRewriter, rewriteDump, rewriteInDump } from '../helpers/rewriting.js';

const cases = JSON.parse(readFileSync(new URL('../fixtures/spellings.json', import.meta.url), 'utf8'));
const [OLD, NEW] = ['https://old.example.com', 'http://new-site.test'];

async function expectRewrite(from, to, before, after = before) {
  const create = () =>
    new DumpRewriter({ pairs: [inferPair(from, to), ...pairRootLinks(from, to)], skipColumns: [] });
  expect([create().rewriteText(before), await rewriteInDump(before, create())]).toEqual([after, after]);
}

test.each(cases)('$name', async ({ from, to, before, after }) => {
  await expectRewrite(from, to, before, after);
  await expectRewrite(to, from, after, before);
  await expectRewrite(from, to, JSON.stringify([before]), JSON.stringify([after]));
});

const action = (url, between = '&') =>
  `#elementor-action:action=lightbox${between}settings=${btoa(JSON.stringify({ url }))}`;

test.each([
  [OLD, NEW, String.raw`https\:\/\/old\.example\.com\/a`, String.raw`http\:\/\/new\-site\.test\/a`],
  [OLD, NEW, String.raw`^https?://old\.example\.com$`, String.raw`^https?://new-site\.test$`],
  [OLD, NEW, String.raw`https://old\.example\.com\.au https://www\.old\.example\.com`],
  [OLD, NEW, 'https://old%2Eexample%2Ecom/a https://old&#46;example&#46;com', `${NEW}/a ${NEW}`],
  [
    OLD,
    NEW,
    String.raw`https:\/\/i2.wp.com\/old.example.com\/a`,
    String.raw`https:\/\/i2.wp.com\/new-site.test\/a`,
  ],
  [OLD, NEW, '//images.weserv.nl/?url=ssl:old.example.com/a', '//images.weserv.nl/?url=ssl:new-site.test/a'],
  [OLD, NEW, 'https://web.archive.test/2020/old.example.com/a //i0.wp.com/old.example.com.au/a'],
  [OLD, NEW, ...[OLD, NEW].map((url) => encodeURIComponent(`#${encodeURIComponent(action(url).slice(1))}`))],
  [OLD, NEW, action(OLD, '&amp;'), action(NEW, '&amp;')],
  [
    OLD,
    NEW,
    `#${encodeURIComponent(action(`${OLD}/??>>`).slice(1))}`,
    `#${encodeURIComponent(action(`${NEW}/??>>`).slice(1))}`,
  ],
  [OLD, NEW, `a:1:{s:11:"editor_data";s:32:"${btoa(OLD)}";}`],
  [
    OLD,
    `${NEW}/sub`,
    'srcset="/wp-content/a , /wp-includes/b 2x" url( "/wp-content/c")',
    'srcset="/sub/wp-content/a , /sub/wp-includes/b 2x" url( "/sub/wp-content/c")',
  ],
  [
    OLD,
    `${NEW}/sub`,
    'a{b:url(//cdn.test/a)}c{d:url(/wp-content/a)}<object data="/wp-content/b">',
    'a{b:url(//cdn.test/a)}c{d:url(/sub/wp-content/a)}<object data="/sub/wp-content/b">',
  ],
  [
    OLD,
    `${NEW}/sub`,
    'in /wp-content/a href="/about" src="https://other.test/wp-content/a" href="/wp-contents"',
  ],
  [
    '/var/www/site',
    '/srv/a',
    'phar:///var/www/site/a file:\\/\\/\\/var\\/www\\/site https:///var/www/site',
    'phar:///srv/a/a file:\\/\\/\\/srv\\/a https:///var/www/site',
  ],
])('%s to %s: %s', (from, to, before, after) => expectRewrite(from, to, before, after));

test('JSON means the new address, whichever characters of the old one were escaped', () => {
  const rewriter = createRewriter([[OLD, NEW]]);
  const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  fc.assert(
    fc.property(fc.array(fc.boolean(), { minLength: OLD.length, maxLength: OLD.length }), (escapes) => {
      const spelled = [...OLD]
        .map((character, index) => (escapes[index] ? escape(character) : character))
        .join('');
      expect(JSON.parse(rewriter.rewriteText(`["${spelled}/a"]`))).toEqual([`${NEW}/a`]);
    }),
    { seed: 17 },
  );
});

async function listLeftovers(
  value,
  pairs = [
    [OLD, NEW],
    ['/var/www/site', '/srv/a'],
  ],
) {
  const rewriter = createRewriter(pairs);
  await rewriteDump(`INSERT INTO t (id, guid, v) VALUES (1,'old.example.com','${value}');`, rewriter);
  return rewriter.report.leftovers;
}

test.each([
  ['Visit old.example.com, or ftp://OLD.example.com/a', 2, 'old.example.com', 'old.example.com'],
  ['cookie=.old.example.com', 1, 'cookie=.old.example.com', 'old.example.com'],
  ['https://jo:secret@old.example.com/a?key=secret', 1, 'https://…@old.example.com/a', undefined],
  [
    'https://a.test/?f=/var/www/site/a',
    1,
    'https://a.test/?f=/var/www/site/a',
    'https://a.test/?f=/var/www/site',
  ],
])('%s is left over, and its pair replaces it', async (value, count, example, from) => {
  const [leftover, ...others] = await listLeftovers(value);
  expect([leftover, others]).toMatchObject([
    { table: 't', column: 'v', key: 'id=1', count, example, pair: from && { from } },
    [],
  ]);
  const { pair } = leftover;
  const kept = 'jo@old.example.com //a.old.example.com';
  if (pair)
    expect(
      createRewriter([[pair.from, pair.to]])
        .rewriteText(`${value} ${kept}`)
        .split(kept),
    ).toEqual([expect.not.stringContaining(from), '']);
});

test.each([
  [
    `${OLD}/a jo@old.example.com jo%40old.example.com www.old.example.com old.example.com.au /data/var/www/site`,
  ],
  [`${OLD}/a`, [[OLD, `${OLD}/sub`]]],
  ['http://old.example.com/a', [['http://old.example.com', OLD]]],
  ['https://example.com/a', [['https://example.com', 'https://example.com.staging.test']]],
])('nothing is left of %s', async (value, pairs) => expect(await listLeftovers(value, pairs)).toEqual([]));

test.each([
  [OLD, 'http;//localhost', true],
  [OLD, 'http//localhost', true],
  ['htps://a.test', NEW, true],
  [OLD, 'localhost', false],
  ['Old Name', 'New Name', false],
  ['a.png', 'b c', false],
])('is %s to %s in doubt?', (from, to, expected) =>
  expect(findPairDoubt(from, to) !== undefined).toBe(expected),
);
