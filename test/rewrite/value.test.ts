import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { pairIdentities } from '../../src/rewrite/identity.js';
import { MAX_LAYERS, ValueRewriter } from '../../src/rewrite/value.js';
import { toBytes, toText } from '../../src/support/bytes.js';
import { applyEdits } from '../../src/support/edits.js';
import { createRewriter, PAIRS, rewriteInDump } from '../helpers/rewriting.js';

const { cases } = JSON.parse(
  readFileSync(new URL('../fixtures/rewrite-cases.json', import.meta.url), 'utf8'),
);
const [[OLD, NEW]] = PAIRS;
const serialize = (text) => `s:${toBytes(text).length}:"${text}";`;

async function rewrite(text, pairs) {
  const rewriter = createRewriter(pairs);
  const result = rewriter.rewriteText(toBytes(text));
  expect(await rewriteInDump(toBytes(text), createRewriter(pairs))).toBe(result);
  return { text: toText(result), flaws: rewriter.report.findings.map(({ flaw }) => flaw) };
}

test.each(cases)('$name', async ({ before, after, beforeHex, afterHex }) => {
  const read = (text, hex) => (hex ? Buffer.from(hex, 'hex').toString('latin1') : toBytes(text));
  expect(createRewriter().rewriteText(read(before, beforeHex))).toBe(read(after, afterHex));
  expect(await rewriteInDump(read(before, beforeHex))).toBe(read(after, afterHex));
});

describe.each([
  [
    OLD,
    NEW,
    [
      ['https%3a%2f%2fwww.example.test%2fa', 'http%3a%2f%2fsite.test%2fa'],
      ['https%253A%252F%252Fwww.example.test%252F', 'http%253A%252F%252Fsite.test%252F'],
      ['https%3A%5C%2F%5C%2Fwww.example.test%22', 'http%3A%5C%2F%5C%2Fsite.test%22'],
      ['https:\\u002F\\u002Fwww.example.test', 'http:\\u002F\\u002Fsite.test'],
      ['https:&#x2F;&#x2F;www.example.test&#x2F;', 'http:&#x2F;&#x2F;site.test&#x2F;'],
      ['a\\n\\/\\/www.example.test url:%2F%2Fwww.example.test', 'a\\n\\/\\/site.test url:%2F%2Fsite.test'],
      [`${OLD}:443/a ${OLD}: ${OLD}--> “${OLD}” ${OLD}を`, `${NEW}/a ${NEW}: ${NEW}--> “${NEW}” ${NEW}を`],
      [`https://other.test/?to=${OLD}/a`, `https://other.test/?to=${NEW}/a`],
      [
        `ftp://www.example.test https://cdn.www.example.test ${OLD}@evil.test ${OLD}:80 ${OLD}é www.example.test`,
      ],
      ['https%3A%2F%2Fwww.example.test%3A8443 https%3A%2F%2Fwww.example.test%2Eau jo%40www.example.test'],
      [`<b data-a="s:24:&quot;${OLD}&quot;;">`, `<b data-a="s:16:&quot;${NEW}&quot;;">`],
      [`S:26:"\\c3\\a9${OLD}";`, `S:18:"\\c3\\a9${NEW}";`],
      [`The text s:5:"x" only looks serialized: ${OLD}`, `The text s:5:"x" only looks serialized: ${NEW}`],
      [
        `a:2:{i:0;${serialize(`s:99:"${OLD}";`)}i:1;${serialize(OLD)}}`,
        `a:2:{i:0;${serialize(`s:99:"${OLD}";`)}i:1;${serialize(NEW)}}`,
      ],
      [`link="#E-8_${btoa(encodeURIComponent(OLD))}"`, `link="#E-8_${btoa(encodeURIComponent(NEW))}"`],
      [
        JSON.stringify([`@ET-DC@${btoa(`"${OLD}/a???"`)}@`, '/']).replaceAll('/', '\\/'),
        JSON.stringify([`@ET-DC@${btoa(`"${NEW}/a???"`)}@`, '/']).replaceAll('/', '\\/'),
      ],
      ['[vc_raw_html]not base64![/vc_raw_html] @ET-DC@@'],
    ],
  ],
  [
    'https://a.test/blog/',
    'https://b.test/',
    [
      [
        'https://a.test/blog https://a.test/Blog/x https:\\/\\/a.test\\/blog?x',
        'https://b.test https://b.test/x https:\\/\\/b.test?x',
      ],
      [
        'https://a.test/blog-2 https://a.test/blogs https://a.test/blog.html https://a.test/blog%C3%A9 https://a.test/',
      ],
    ],
  ],
  [
    'https://a.test',
    'https://a.test:8443/sub',
    [
      [
        'https://a.test/sub %2F%2Fa.test \\\\\\/\\\\\\/a.test',
        'https://a.test:8443/sub/sub %2F%2Fa.test%3A8443%2Fsub \\\\\\/\\\\\\/a.test:8443\\\\\\/sub',
      ],
    ],
  ],
  [
    'http://localhost:80',
    'https://a.test',
    [
      [
        'http://localhost/a http://localhost:80 http://localhost:8080',
        'https://a.test/a https://a.test http://localhost:8080',
      ],
    ],
  ],
  ['http://localhost:8080', 'https://a.test', [['http://localhost:80801 http://localhost/ localhost:8080']]],
  [
    'https://bücher.test',
    'https://xn--caf-dma.test',
    [
      [
        'https://xn--bcher-kva.test https://BÜCHER.test https:\\/\\/b\\u00fccher.test',
        'https://xn--caf-dma.test https://café.test https:\\/\\/caf\\u00e9.test',
      ],
    ],
  ],
  [
    'a.test',
    'b.test',
    [
      ['https://a.test http://a.test/x a.test, (a.test)', 'https://b.test http://b.test/x b.test, (b.test)'],
      ['jo@a.test www.a.test data.test a.test.au /var/a.test/logs'],
    ],
  ],
  [
    '/html',
    '/var/www',
    [
      ['/html/a.php "/html" in=/html\\n\\/html', '/var/www/a.php "/var/www" in=/var/www\\n\\/var\\/www'],
      [
        'text/html </html> &lt;/html&gt; \\u003c\\/html\\u003e [/html] text%2Fhtml /html5 /html.bak ./html /HTML',
      ],
      ['https://a.test/html https://a.test/?p=/html https://a.test/?p=%2Fhtml <a href="/html/a">'],
    ],
  ],
  [
    'Acme',
    'Bob\'s "Bar"',
    [
      [`Acme ${serialize('Acmeist')} acme`, `Bob's "Bar" ${serialize('Bob\'s "Bar"ist')} acme`],
      ['{"a":"Acme"}', '{"a":"Bob\'s \\"Bar\\""}'],
      ['<!-- wp:a {"a":"Acme"} /--> Acme', '<!-- wp:a {"a":"Bob\'s \\"Bar\\""} /--> Bob\'s "Bar"'],
      ['O:4:"Acme":0:{}'],
    ],
  ],
  [
    'Café & Co',
    'Thé & Cie',
    [
      [
        'Caf\\u00e9 & Co, Café &amp; Co, Caf%C3%A9%20%26%20Co',
        'Th\\u00e9 & Cie, Thé &amp; Cie, Th%C3%A9%20%26%20Cie',
      ],
    ],
  ],
  ['logo.png', 'logo.svg', [['/uploads/logo.png', '/uploads/logo.svg']]],
])('%s to %s', (from, to, examples) => {
  test.each(examples.map(([before, after = before]) => [before, after]))('%s', async (before, after) => {
    expect((await rewrite(before, [[from, to]])).text).toBe(after);
  });
});

test('pairs apply in one pass, longest first', async () => {
  const pairs = [
    ['https://a.test', 'https://b.test'],
    ['https://b.test', 'https://a.test'],
    ['https://a.test/shop', 'https://c.test'],
  ];
  expect((await rewrite('https://a.test https://b.test https://a.test/shop/1', pairs)).text).toBe(
    'https://b.test https://a.test https://c.test/1',
  );
});

test('aliases and named replacements make pairs, and a relative path or / makes none', () => {
  const live = {
    vhost: 'https://example.test',
    path: '/',
    aliases: ['*.example.test', 'https://old.test'],
    replacements: { cdn: 'https://cdn.example.test', key: 'pk_live', alone: 'x' },
  };
  const local = {
    vhost: 'http://site.test',
    path: '/srv',
    aliases: ['unused.test'],
    replacements: { cdn: 'http://site.test/cdn', key: 'pk_test' },
  };
  const move = (from, to, text) =>
    applyEdits(text, new ValueRewriter(pairIdentities(from, to)).rewrite(text).edits);
  expect(
    move(
      live,
      local,
      'https://a.b.example.test/x %2F%2Fa.example.test //old.test https://cdn.example.test/a pk_live jo@a.example.test //notexample.test',
    ),
  ).toBe(
    'http://site.test/x %2F%2Fsite.test //site.test http://site.test/cdn/a pk_test jo@a.example.test //notexample.test',
  );
  expect(move(local, live, 'http://site.test/cdn/a pk_test /srv/a')).toBe(
    'https://cdn.example.test/a pk_live /srv/a',
  );
  expect(move({ path: 'public' }, local, 'public /public')).toBe('public /public');
});

describe('what is left alone is reported', () => {
  const nest = (depth, text) => Array.from({ length: depth }).reduce(serialize, text);

  test.each([
    ['a wrong length', `a:1:{i:0;s:99:"${OLD}";}`, 'broken'],
    ['a wrong count', `a:2:{i:0;${serialize(OLD)}}`, 'broken'],
    ['a cut value', `a:2:{i:0;${serialize(OLD)}i:1;s:4:"a`, 'broken'],
    ['a wrong length inside JSON', JSON.stringify({ a: `a:1:{i:0;s:9:"${OLD}";}` }), 'broken'],
    ['too many layers', nest(MAX_LAYERS + 1, OLD), 'too deep'],
    ['too many arrays', `${'a:1:{i:0;'.repeat(100_000)}${serialize(OLD)}${'}'.repeat(100_000)}`, 'too deep'],
  ])('%s', async (_, text, flaw) => expect(await rewrite(text)).toEqual({ text, flaws: [flaw] }));

  test('but not nesting at the limit', async () => {
    expect(await rewrite(nest(MAX_LAYERS, OLD))).toEqual({ text: nest(MAX_LAYERS, NEW), flaws: [] });
  });
});

const FRAGMENTS = [
  ...'"\\/%&;:{}[]@ \0\xe9',
  'a:1:{',
  'a:0:{}',
  's:1:"',
  's:24:"',
  's:24:\\"',
  'S:1:"',
  'i:0;',
  'O:1:"a":1:{',
  'C:1:"a":9:{',
  'E:',
  'R:1;',
  '";',
  '%22',
  's%3A1%3A',
  '%25',
  '&quot;',
  '\\u0022',
  '@ET-DC@',
  '%40ET-DC%40',
  '[vc_raw_html]',
  'czoxOiJhIjs=',
  '<!-- wp:a {',
  '} -->',
  '//',
  'www.example',
  '/var/www',
];

test('fuzz: no crash, and no change without a match', async () => {
  const text = (more) =>
    fc
      .array(fc.constantFrom(...FRAGMENTS, ...more), { maxLength: 40, size: 'max' })
      .map((pieces) => pieces.join(''));
  const rewriter = createRewriter([...PAIRS, ['zz', '"']]);
  for (const value of fc.sample(text([]), { seed: 1, numRuns: 5000 }))
    expect(rewriter.rewriteText(value)).toBe(value);
  const growing = createRewriter([[OLD, `${OLD}/a`]]);
  const shrinking = createRewriter([[`${OLD}/a`, OLD]]);
  for (const value of fc.sample(text([OLD, ` ${OLD} `]), { seed: 2, numRuns: 5000 })) {
    const grown = growing.rewriteText(value);
    expect(grown.length).toBeGreaterThanOrEqual(value.length);
    expect(shrinking.rewriteText(grown).length).toBeLessThanOrEqual(grown.length);
  }
});
