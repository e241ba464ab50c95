import { execaSync } from 'execa';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tool } from '../../scripts/sandbox/tools.js';
import { parseExcludes, RuleSet } from '../../src/files/rules.js';
import { makeFolder } from '../helpers/files.js';

const FOLDERS = ['a', 'b', 'ab'];
const FILES = ['a.x', 'é', 'b*', '[a]', 'c\\d'];
const PATHS = [0, 1, 2, 3].flatMap((depth) =>
  Array.from({ length: depth })
    .reduce((prefixes) => prefixes.flatMap((prefix) => FOLDERS.map((name) => `${prefix}${name}/`)), [''])
    .flatMap((prefix) => FILES.map((name) => prefix + name)),
);

const name = fc.constantFrom(
  ...FOLDERS,
  ...FILES,
  '*',
  '**',
  '***',
  'a*',
  '*b',
  '?',
  '??',
  '**x',
  'a**',
  '[ab]',
  '[!a]*',
  '[a-b]b',
  'b\\*',
  '\\[a]',
  '[[:alpha:]]',
);
const line = fc
  .tuple(
    fc.constantFrom('', '', '', '+ ', '- '),
    fc.constantFrom('', '/'),
    fc.array(name, { minLength: 1, maxLength: 3 }),
    fc.constantFrom('', '', '', '/', '/', '['),
  )
  .map(([sign, anchor, names, ending]) => sign + anchor + names.join('/') + ending);
const lines = fc.array(line, { minLength: 1, maxLength: 3 });

function listWithRsync(root, options) {
  const { stdout } = execaSync(tool('rsync'), [
    '-rn8',
    '--out-format=%n',
    ...options,
    `${root}/`,
    `${root}-absent`,
  ]);
  return stdout
    .split('\n')
    .filter((path) => path && !/\/$|^created/.test(path))
    .sort();
}

const makeTree = () => makeFolder(Object.fromEntries(PATHS.map((path) => [path, ''])));
const asExcludes = (patterns) => patterns.map((pattern) => `--exclude=${pattern}`);

test('rules mean what they mean to rsync', () => {
  const root = makeTree();
  fc.assert(
    fc.property(lines, (patterns) => {
      const rules = new RuleSet(parseExcludes(patterns));
      const isKept = (path) =>
        !rules.findExclusion(path, false) && !rules.findFolderExclusion(path.replace(/\/?[^/]*$/, ''));
      expect(PATHS.filter(isKept).sort()).toEqual(listWithRsync(root, asExcludes(patterns)));
    }),
    { seed: 1, numRuns: Number(process.env.RUNS ?? 150) },
  );
});

test('rules rebased on a folder select there what they select from the root', () => {
  const root = makeTree();
  fc.assert(
    fc.property(lines, fc.constantFrom('a', 'a/b', 'ab/a'), (patterns, folder) => {
      const rules = new RuleSet(parseExcludes(patterns));
      const filters = rules
        .rebase([folder])
        .map(({ isInclude, pattern }) => `--filter=${isInclude ? '+' : '-'} ${pattern}`);
      const rebased = rules.findFolderExclusion(folder) ? [] : listWithRsync(`${root}/${folder}`, filters);
      const fromRoot = listWithRsync(root, asExcludes(patterns)).filter((path) =>
        path.startsWith(`${folder}/`),
      );
      expect(rebased.map((path) => `${folder}/${path}`)).toEqual(fromRoot);
    }),
    { seed: 2, numRuns: Number(process.env.RUNS ?? 150) },
  );
});
