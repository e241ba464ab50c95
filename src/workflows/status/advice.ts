import { posix } from 'node:path';
import { readBranch } from '../../merge/branch.js';
import type { Action, Component } from '../../movefile/components.js';
import { LOCAL } from '../../movefile/movefile.js';
import { readForbidden } from '../../movefile/permissions.js';
import { quoteWords } from '../../shell/quote.js';
import type { Status } from '../../ui/status.js';
import { NEEDS_BRANCH } from '../../write/safe-copy.js';
import type { Databases } from './database.js';
import type { Comparing } from './open.js';
import { warnOfUnseen } from './unseen.js';

/** A move mirrors a whole component, so it fits only one that a single side has changed. */
export function advise(
  { local, remote }: Pick<Status, 'local' | 'remote'>,
  { branch, unseen, isUnpushable }: Partial<Pick<Databases, 'branch' | 'unseen' | 'isUnpushable'>>,
  { request, project, remote: { name: environment } }: Comparing,
): { next: string[]; advice: string } {
  const hasBranch = branch !== undefined;
  const [ours, theirs] = [local, remote].map((items) => [
    ...new Set(items.map(({ component }) => component)),
  ]) as [string[], string[]];
  // A command must reach no further than the comparison did.
  const repeat = (flag: string, values: readonly string[] = []): string[] =>
    values.flatMap((one) => [flag, one]);
  const place = ['-e', environment, ...repeat('-c', request.config ? [request.config] : [])];
  const tables = [
    ...repeat('--tables', request.tables),
    ...repeat('--exclude-tables', request.excludeTables),
  ];
  const command = (verb: string, ...flags: string[]): string =>
    `wordmove ${quoteWords([verb, ...place, ...flags])}`;
  const toFlags = (components: string[]): string[] =>
    components.flatMap((one) => {
      const paths = request.paths.get(one as Component)?.map((below) => posix.join(one, below));
      return paths
        ? repeat('--only', paths)
        : [`--${one.replace('_', '-')}`, ...(one === 'db' ? tables : [])];
    });
  const isMoved = (component: string): boolean => !(hasBranch && component === 'db');
  const listOwn = (own: string[], other: string[]): string[] =>
    own.filter((one) => isMoved(one) && !other.includes(one));
  const contested = ours.filter((one) => isMoved(one) && theirs.includes(one));
  const sort = (action: Action, own: string[]): [allowed: string[], forbidden: string[]] => {
    const banned: ReadonlySet<string> = readForbidden(project.movefile, environment, action);
    return [own.filter((one) => !banned.has(one)), own.filter((one) => banned.has(one))];
  };
  const [pulled, unpulled] = sort('pull', listOwn(theirs, ours));
  const [pushed, unpushed] = sort(
    'push',
    listOwn(ours, theirs).filter((one) => !(isUnpushable && one === 'db')),
  );
  const spared = pushed.includes('db') && unseen?.tables.length ? [unseen.tables.join()] : [];
  // Media that the remote has deleted may still be in use on the branch.
  const media = pulled.filter(
    (one) => one === 'uploads' && readBranch(project.store)?.environment === environment,
  );
  const moves = [
    ['pull', pulled.filter((one) => !media.includes(one)), []],
    ['pull', media, ['--no-delete']],
    ['push', pushed, repeat('--exclude-tables', spared)],
    ['diff', contested, []],
  ] as const;
  const ofBranch = ours.includes('db')
    ? [command('merge', ...tables)]
    : theirs.includes('db')
      ? [command('branch', '--refresh')]
      : [];
  return {
    next: [
      ...moves.flatMap(([verb, components, more]) =>
        components.length > 0 ? [command(verb, ...toFlags(components), ...more)] : [],
      ),
      ...(hasBranch ? ofBranch : []),
    ],
    advice: [
      contested.length > 0 &&
        `Both sides have changes in ${contested.join(', ')}, so a pull or push of that would lose one side's.${contested.includes('db') ? ' A merge needs a branch, started before the work.' : ' --only moves a part.'}`,
      isUnpushable && !hasBranch && ours.includes('db') && NEEDS_BRANCH,
      unpulled.length > 0 && `The movefile forbids a pull of ${unpulled.join(', ')}.`,
      unpushed.length > 0 && `The movefile forbids a push of ${unpushed.join(', ')}.`,
      ...(unseen && pulled.includes('db') ? warnOfUnseen(unseen, 'pull', LOCAL) : []),
      ...(unseen && pushed.includes('db') ? warnOfUnseen(unseen, 'push', environment) : []),
    ]
      .filter(Boolean)
      .join('\n'),
  };
}
