import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useServers } from '../helpers/project.js';
import { addPost, createSmallShop } from '../helpers/shop.js';

const servers = useServers();

const STORIES = Number(process.env.STORIES ?? 4);
const STEPS = [
  'merge',
  'merge',
  'branch --refresh',
  'branch --refresh',
  'pull -d --tables posts',
  'undo',
  'undo',
  'undo',
  'undo',
];
const story = fc.array(fc.tuple(fc.constantFrom(...STEPS), fc.nat(2)), { minLength: 10, maxLength: 10 });

// The local site only adds pages and edits its own, so a merge that does more has taken a live row for local work.
test.each(Array.from({ length: STORIES }, (_, index) => index + 1))(
  'whatever is undone in whatever order, no merge deletes or reverts: seed %i',
  async (seed) => {
    const { local, remote, run, json } = await createSmallShop(servers, 'branch');
    const [runs, told] = [[], []];
    for (const [index, [step, back]] of fc.sample(story, { seed, numRuns: 1, unbiased: true })[0].entries()) {
      await local.sql(addPost('page', `ours ${index}`));
      await remote.sql(
        `${addPost('page', `theirs ${index}`)} UPDATE wp_posts SET post_name = '${index}' WHERE ID = 1; UPDATE wp_links SET url = '${index}'`,
      );
      const command =
        step !== 'undo' ? step : runs.length > 0 ? `rollback ${runs.at(-1 - (back % runs.length))}` : 'merge';
      const { exitCode, stdout, stderr } = await run(
        `${command}${/^merge|^branch/.test(command) ? ' --prefer remote' : ''} --json`,
      );
      told.push(command);
      expect(exitCode, `${told.join('\n')}\n${stderr}`).toBe(0);
      runs.push(...[JSON.parse(stdout).run ?? []].flat());
      const { changes, resolved } = await json('merge -s --prefer local').catch(() =>
        json('merge -s --prefer remote'),
      );
      const foreign = [
        ...changes.filter(({ kind, subject }) => kind !== 'add' || !subject.includes('ours')),
        ...resolved.filter(({ kind }) => kind !== 'id'),
      ];
      expect(foreign, told.join('\n')).toEqual([]);
    }
  },
  180_000,
);
