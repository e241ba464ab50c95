import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findMovefile } from '../../src/movefile/find.js';
import { Movefile } from '../../src/movefile/movefile.js';
import { readForbidden } from '../../src/movefile/permissions.js';
import { loadVariables } from '../../src/movefile/variables.js';
import { makeFolder } from '../helpers/files.js';

const ALL = { files: true, database: true, address: true, hooks: 'push' };
const site = (name, more = '') => `${name}:
  vhost: http://${name}.test
  wordpress_path: /var/www/${name}
  ssh: { host: server }
  database:
    name: shop
${more}\n`;

const load = (source, variables = {}) =>
  new Movefile(join(makeFolder({ 'movefile.yml': source }), 'movefile.yml'), 'staging', variables);
const readStaging = (more, variables) =>
  load(site('local') + site('staging', more), variables).readEnvironment('staging', ALL);
const readPassword = (yaml, variables) =>
  readStaging(`    password: ${yaml}`, variables).database.password?.reveal();
// The first line that `more` adds to the staging block.
const LINE = 14;

describe('lookup', () => {
  test.each(['movefile', 'Movefile', 'movefile.yml', 'Movefile.yaml'])(
    'finds %s above a folder with wp-config.php',
    (name) => {
      const root = makeFolder({ [name]: '', 'web/wp-config.php': '', 'web/app/x': '' });
      expect(findMovefile(join(root, 'web/app'))).toBe(join(root, name));
    },
  );

  test.each(['conf/sites', 'conf/sites.yaml'])('finds -c %s', (config) => {
    const root = makeFolder({ 'conf/sites.yaml': '', 'movefile.yml': '', 'web/x': '' });
    expect(findMovefile(join(root, 'web'), config)).toBe(join(root, 'conf/sites.yaml'));
    expect(findMovefile('/', join(root, config))).toBe(join(root, 'conf/sites.yaml'));
  });
});

describe('dotenv', () => {
  test('the real environment beats .env.staging, which beats .env', () => {
    const root = makeFolder({
      '.env': 'A=base\nB=base\nC=base',
      '.env.staging': 'B=staging\nC=staging',
      '.env.live': 'A=live',
    });
    expect({ ...loadVariables(root, { C: 'real' }, 'staging') }).toEqual({
      A: 'base',
      B: 'staging',
      C: 'real',
    });
  });

  test.each([
    ['X=${HOME_URL}/wp', 'http://a/wp'],
    ["X='${HOME_URL} \\\\ #'", '${HOME_URL} \\\\ #'],
    ['X=pa$HOME_URL${ABSENT}', 'pa$HOME_URL${ABSENT}'],
    ['export X="a\\"b\\$c # d" # comment', 'a"b$c # d'],
  ])('%s', (line, expected) => {
    expect(loadVariables(makeFolder({ '.env': `HOME_URL=http://a\n${line}\n` }), {}).X).toBe(expected);
  });
});

describe('templates', () => {
  test.each([
    [`<%= ENV['A'] %>`, 'a'],
    [`"x<%= ENV["A"] %>y<%=ENV['A']%>"`, 'xaya'],
    [`<%= Dir.pwd %>/app`, `${process.cwd()}/app`],
    [`<%= ENV.fetch('NO', 'default') %>`, 'default'],
    [`<%= ENV.fetch('NO') { "b" } %><%= ENV.fetch "A" %>`, 'ba'],
    [`<%= ENV['NO'] || ENV['A'] %>`, 'a'],
    [`x<%= ENV['EMPTY'] || 'empty is true in Ruby' %><%= nil %>`, 'x'],
    [`<%= ENV['NO'] == nil ? 'none' : 'some' %>`, 'none'],
    [`<%= ENV['NO'].nil? && !ENV['A'].empty? ? ENV['A'].upcase + '!' : 1 %>`, 'A!'],
    [`<% name = "v#{ENV['A']}" %><%= name %>`, 'va'],
    [`<% if ENV['NO'] %>1<% elsif ENV['A'] == 'a' %>2<% else %>3<% end %>`, '2'],
    [`<%- unless ENV['EMPTY'] -%>1<%- else -%>2<% end %>`, '2'],
    [`<%= File.join(ENV['A'], '/b') %><%# a comment %>`, 'a/b'],
    [`a<%% b %>`, 'a<% b %>'],
    [`<%= process.env.A %><%= env.A.toUpperCase(); %><%- ENV.A %>`, 'aAa'],
    ['<%= `${env.A}-${env.NO ?? 1}` %>', 'a-1'],
    [`<% for (const n of [1, 2]) { %><%= n %><% } %><% if (env.NO) { %>x<% } else { %>y<% } %>`, '12y'],
    [`<% let n = 1 %><% n = 2 %><%= n * 2 %>`, '4'],
  ])('%s', (yaml, expected) => {
    expect(readPassword(yaml, { A: 'a', EMPTY: '' })).toBe(expected);
  });

  test('a value stays text, however it is quoted', () => {
    const value = fc.string({ unit: fc.constantFrom(...`"'#:\\$&*!%{}[]<>=,|~ \n\té🌱a0`), minLength: 1 });
    fc.assert(
      fc.property(
        value,
        fc.constantFrom('', '"', "'"),
        fc.constantFrom("<%= ENV['P'] %>", '<%= env.P %>'),
        (P, quote, tag) => {
          expect(readPassword(quote + tag + quote, { P })).toBe(P);
        },
      ),
      { seed: 1, examples: [['null', '', "<%= ENV['P'] %>"]] },
    );
  });

  test('a tag may give a key, and a block may span lines', () => {
    const source = `${site('local')}<% if ENV['NAME'] %>\n${site('x').replace('x:', "<%= ENV['NAME'] %>:")}<% end %>`;
    expect([load(source, { NAME: 'live' }).remoteNames, load(source).remoteNames]).toEqual([['live'], []]);
  });

  test('EJS can include YAML', () => {
    const root = makeFolder({
      movefile: `${site('local')}<%- include('more.yml', { name: 'live' }) %>`,
      'more.yml': '<%= name %>: { vhost: a.test }',
    });
    expect(new Movefile(join(root, 'movefile'), undefined, {}).readVhost('live')).toBe('a.test');
  });
});

describe('YAML', () => {
  test.each([
    ['0123', '0123'],
    ['1e3', '1e3'],
    ['no', 'no'],
    ['12:30', '12:30'],
    ['""', undefined],
    ['null', undefined],
    ['', undefined],
  ])('the password %s is read as typed', (yaml, expected) => expect(readPassword(yaml)).toBe(expected));

  test('anchors, merges, parked blocks and duplicate keys', () => {
    const movefile = load(`global: { list: &list [a, b] }
default: &default { exclude: [c], ssh: { host: first, port: "22" } }
${site('local')}staging: { <<: *default, wordpress_path: /old, wordpress_path: /new }
live: { exclude: { <<: *list }, <<: [*default], wordpress_path: /live }`);
    expect(movefile.remoteNames).toEqual(['staging', 'live']);
    expect(movefile.readEnvironment('staging', { files: true })).toMatchObject({
      wordpress_path: '/new',
      exclude: ['c'],
      ssh: { port: 22 },
    });
    expect(movefile.readEnvironment('live', { files: true }).exclude).toEqual(['a', 'b']);
  });

  const clean = site('local') + site('staging', '    password: pâté');
  test.each([
    ['a BOM and CRLF', `\ufeff${clean.replaceAll('\n', '  \r\n')}`],
    ['UTF-16LE', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['UTF-16BE without a BOM', Buffer.from(clean, 'utf16le').swap16()],
  ])('saved with %s', (_, source) => {
    expect(load(source).readEnvironment('staging', ALL).database.password.reveal()).toBe('pâté');
  });

  test('a legacy code page is named, not guessed', () => {
    expect(() => load(Buffer.from(clean, 'latin1'))).toThrow(
      `movefile.yml:${LINE}: this line is in an encoding other than`,
    );
  });

  test.each([
    [
      'aliases that multiply',
      Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n'),
      /more than 100000 values/,
    ],
    ['deep nesting', `a: ${'['.repeat(5000)}${']'.repeat(5000)}`, /nested/],
    ['a huge file', '#'.repeat(2 ** 21), /limit of 1 MiB/],
    ['an empty file', '# nothing', /is empty/],
  ])('%s is refused', (_, source, message) => expect(() => load(source)).toThrow(message));
});

describe('mistakes', () => {
  const MISTAKES = [
    ['    port: many', `${LINE}: staging.database.port: must be a number`],
    [`    password: <%= ENV['DB_PASS'] %>`, `${LINE}: staging.database.password: DB_PASS is not set`],
    [`    user: <%= process.env.WHO %>`, `${LINE}: staging.database.user: WHO is not set`],
    [
      `<% if false %>\n\n<% end %><% v = ENV['SITE'] %>\n  wordpress_path: /www/<%= v %>`,
      `${LINE + 3}: staging.wordpress_path: SITE is not set`,
    ],
    [
      `    password: <%= File.read('p').gsub(/a/, '') %>`,
      `${LINE}: staging.database.password: this tag is neither Ruby`,
    ],
    ['    password: <%= `pass show db` %>', `${LINE}: staging.database.password: this tag is neither Ruby`],
    ['    password: <%= "#{Secrets.db}" %>', `${LINE}: staging.database.password: this tag is neither Ruby`],
    ['    password: "Sesame\\q"', `${LINE}: staging: a backslash`],
    ['    password: !Sesame', `${LINE}: staging: YAML reads a value that starts with "!"`],
    ['    password: *Sesame', `${LINE}: staging.database.password: no sound block above defines the anchor`],
    ['\tuser: a', `${LINE}: staging: YAML cannot be indented with tabs`],
    [
      '  hooks: { push: { before: [{ command: a, where: here }] } }',
      `${LINE}: staging.hooks.push.before.0.where: must be local or remote`,
    ],
    ['  ssh: { host: -oProxyCommand=x }', `${LINE}: staging.ssh.host: is not a usable name`],
  ];

  test.each(MISTAKES)('%j is placed, with a hint, and blocks no other environment', (more, message) => {
    const movefile = load(site('local') + site('staging', more) + site('live'));
    const expected = {
      exitCode: 2,
      message: expect.stringContaining(`movefile.yml:${message}`),
      hint: expect.stringMatching(/\w/),
    };
    expect(() => movefile.readEnvironment('staging', ALL)).toThrow(expect.objectContaining(expected));
    expect(() => movefile.readEnvironment('staging', ALL)).not.toThrow(/Sesame/);
    expect(movefile.readEnvironment('live', ALL).wordpress_path).toBe('/var/www/live');
  });

  test.each([
    ["<% require 'dotenv' %>", 'this tag is neither'],
    ['<% [1].each do |n| %>\n<% end %>', 'this tag is neither'],
    ['<% Dotenv.load() %>', 'this tag is neither'],
    ['<% if true %>\n<% if true %><% end %>', 'the block that opens here is never closed'],
    ['<%= 1', 'this <% is never closed'],
  ])('the statement %j is refused by line', (more, message) => {
    expect(() => readStaging(more)).toThrow(`movefile.yml:${LINE}: ${message}`);
  });

  test('a part that the run does not use cannot stop it', () => {
    const movefile = load(
      site('local') +
        site('staging', `    password: <%= ENV['NO'] %>\n  hooks: { pull: 1 }\n  # <%= Secrets.x %>`),
    );
    expect(movefile.readEnvironment('staging', { files: true, hooks: 'push' }).ssh.host).toBe('server');
  });

  test('an unset variable with a harmless default is a warning', () => {
    const movefile = load(site('local') + site('staging', `    port: "<%= ENV['PORT'] %>"`));
    expect(movefile.readEnvironment('staging', ALL).database.port).toBeUndefined();
    expect([...movefile.warnings]).toEqual([
      expect.stringContaining('staging.database.port: PORT is not set'),
    ]);
  });

  test.each([
    '{ push: { database: true } }',
    '{ db: true }',
    '{ push: { db: maybe } }',
    "{ push: { db: <%= ENV['NO'] %> } }",
  ])('forbid: %s is refused, since it would protect nothing', (rule) => {
    const movefile = load(site('local') + site('staging', `  forbid: ${rule}`));
    expect(() => readForbidden(movefile, 'staging', 'push')).toThrow(`movefile.yml:${LINE}: staging.forbid.`);
  });
});

test.each([
  ['as it is', (text) => text],
  ['with its commented-out keys in use', (text) => text.replace(/^( +)# (?=\s*(?:\w+:|- \{))/gm, '$1')],
])('movefile.example.yml is valid %s', (_, edit) => {
  const source = edit(readFileSync(new URL('../../movefile.example.yml', import.meta.url), 'utf8'));
  const movefile = load(source, { STAGING_DB_PASSWORD: 's', PRODUCTION_DB_PASSWORD: 'p' });
  const hosts = ['local', ...movefile.remoteNames].map(
    (name) => movefile.readEnvironment(name, ALL).ssh?.host,
  );
  expect(hosts).toEqual([undefined, 'staging.example.com', 'www.example.com']);
  expect([...readForbidden(movefile, 'production', 'push')].sort()).toEqual(['db', 'uploads']);
  expect([...movefile.warnings]).toEqual([]);
});

describe('extends', () => {
  test('merges deeply, forbid included', () => {
    const movefile =
      load(`${site('local')}${site('live', '    user: a\n  exclude: [a]\n  forbid: { push: { db: true, themes: true } }')}
staging: { extends: live, database: { name: copy }, exclude: [b], forbid: { push: { themes: false, uploads: true } } }`);
    expect(movefile.readEnvironment('staging', ALL)).toMatchObject({
      ssh: { host: 'server' },
      database: { name: 'copy', user: 'a' },
      exclude: ['b'],
    });
    expect([...readForbidden(movefile, 'staging', 'push')].sort()).toEqual(['db', 'uploads']);
  });

  test.each([
    ['live', /cycle: staging, live, staging/],
    ['absent', /extends "absent"/],
  ])('%s is refused', (parent, message) => {
    const movefile = load(`${site('local')}staging: { extends: ${parent} }\nlive: { extends: staging }`);
    expect(() => movefile.readEnvironment('staging', ALL)).toThrow(message);
  });
});

test.each([
  ['\u00a0\u00a0\u00a0\u00a0user: a', 'no-break space'],
  ['    user:\u00a0a', 'no-break space'],
  ['    user: a\u00a0', 'no-break space'],
  ['```', 'Markdown'],
])('what pasting brings along is named: %j', (more, message) => {
  expect(() => readStaging(more)).toThrow(new RegExp(`:${LINE}: .*${message}`));
  expect(readPassword('a\u00a0b # c\u00a0')).toBe('a\u00a0b');
});
