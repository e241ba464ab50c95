import { posix } from 'node:path';
import type { Subject } from '../../merge/subjects.js';
import type { Component } from '../../movefile/components.js';
import { quoteWords } from '../../shell/quote.js';
import { toText } from '../../support/bytes.js';
import { EXIT } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import type { Controls } from '../../ui/reporter.js';
import { formatStatus, type Status, type StatusItem } from '../../ui/status.js';
import { compareDatabases, readDatabases, type DatabaseDifference } from './database.js';
import { compareFiles, type FileDifference } from './files.js';
import { withBothSites, type CompareRequest, type Comparing } from './open.js';

/** One thing, under each side that has changed it. */
interface Entry extends Partial<Record<'local' | 'remote', StatusItem>> {
  isContested: boolean;
  /** The component, if which side has changed it is not known. */
  unmet?: string;
}

/** Says what each side has changed since they last met. */
export function showStatus(request: CompareRequest, controls: Controls): Promise<void> {
  return withBothSites(request, controls, async (comparing) => {
    const { reporter } = controls;
    const { name: environment } = comparing.remote;
    const step = reporter.step(`Comparing local and ${environment}`);
    const [database, files] = await settleAll([readDatabaseEntries(comparing), compareFiles(comparing)]);
    step.done();
    const entries = [...database.entries, ...files.map(toFileEntry)];
    const sides = {
      local: entries.flatMap(({ local }) => local ?? []),
      remote: entries.flatMap(({ remote }) => remote ?? []),
      both: entries.flatMap(({ local, isContested }) => (isContested && local) || []),
    };
    const { next, advice } = advise(sides, database.hasBranch, comparing);
    const neverMet = [...new Set(entries.flatMap(({ unmet }) => unmet ?? []))];
    const status = { environment, inStep: entries.length === 0, neverMet, ...sides, next };
    reporter.result(formatStatus(status, advice), status);
    if (!status.inStep) reporter.setExitCode(EXIT.differences);
  });
}

async function readDatabaseEntries(comparing: Comparing): Promise<{ entries: Entry[]; hasBranch: boolean }> {
  if (!comparing.request.components.includes('db')) return { entries: [], hasBranch: false };
  const databases = await readDatabases(comparing);
  const differences = await compareDatabases(comparing, databases);
  return {
    entries: differences.map((one) => toDatabaseEntry(one, databases.prefix)),
    hasBranch: databases.branch !== undefined,
  };
}

function toDatabaseEntry({ now, local, remote }: DatabaseDifference, prefix: string): Entry {
  const toItem = (subject: Subject): StatusItem => {
    const { kind, name, change, rows } = subject;
    return {
      kind,
      name,
      change,
      component: 'db',
      selector: writeSelector(subject, prefix),
      rows: rows?.size,
    };
  };
  if (!local && !remote) return compareTwoWays(toItem(now));
  const isContested =
    local && remote && (!local.rows || !remote.rows || [...local.rows].some((row) => remote.rows?.has(row)));
  return {
    local: local && toItem(local),
    remote: remote && toItem(remote),
    isContested: isContested === true,
  };
}

function toFileEntry({ component, name, local, remote, since }: FileDifference): Entry {
  const toItem = (change: StatusItem['change']): StatusItem => ({
    kind: 'file',
    name,
    change,
    component,
    selector: name,
  });
  if (!since) return compareTwoWays(toItem(local && remote ? 'change' : local ? 'add' : 'delete'));
  return {
    local: since.local && toItem(since.local),
    remote: since.remote && toItem(since.remote),
    isContested: Boolean(since.local && since.remote),
  };
}

/** `item` is what would make the remote like the local site. */
function compareTwoWays(item: StatusItem): Entry {
  const { change, component: unmet } = item;
  if (change === 'delete') return { remote: { ...item, change: 'add' }, isContested: false, unmet };
  return {
    local: item,
    remote: change === 'change' ? item : undefined,
    isContested: change === 'change',
    unmet,
  };
}

function writeSelector({ table, number }: Subject, prefix: string): string | null {
  if (number === undefined) return `table:${table}`;
  const kind = ['post', 'term', 'user', 'option'].find((one) => table === `${prefix}${one}s`);
  return kind ? `${kind}:${toText(number)}` : null;
}

/** A move mirrors a whole component, so it fits only one that a single side has changed. */
function advise(
  { local, remote }: Pick<Status, 'local' | 'remote'>,
  hasBranch: boolean,
  { request, remote: { name: environment } }: Comparing,
): { next: string[]; advice: string } {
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
  const moves = [
    ['pull', listOwn(theirs, ours)],
    ['push', listOwn(ours, theirs)],
    ['diff', contested],
  ] as const;
  const ofBranch = ours.includes('db')
    ? [command('merge', ...tables)]
    : theirs.includes('db')
      ? [command('branch', '--refresh')]
      : [];
  return {
    next: [
      ...moves.flatMap(([verb, components]) =>
        components.length > 0 ? [command(verb, ...toFlags(components))] : [],
      ),
      ...(hasBranch ? ofBranch : []),
    ],
    advice:
      contested.length > 0
        ? `Both sides have changes in ${contested.join(', ')}, so a pull or push of that would lose one side's.${contested.includes('db') ? ' A merge needs a branch, started before the work.' : ' --only moves a part.'}`
        : '',
  };
}
