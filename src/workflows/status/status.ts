import type { Subject } from '../../merge/subjects.js';
import { toText } from '../../support/bytes.js';
import { EXIT } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import type { Controls } from '../../ui/reporter.js';
import { formatStatus, type StatusItem } from '../../ui/status.js';
import { findSelectedTable } from '../../wordpress/selector.js';
import { advise } from './advice.js';
import { compareDatabases, readDatabases, type DatabaseDifference, type Databases } from './database.js';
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
    const { next, advice } = advise(sides, database.databases ?? {}, comparing);
    const neverMet = [...new Set(entries.flatMap(({ unmet }) => unmet ?? []))];
    const status = { environment, inStep: entries.length === 0, neverMet, ...sides, next };
    reporter.result(formatStatus(status, advice), status);
    if (!status.inStep) reporter.setExitCode(EXIT.differences);
  });
}

async function readDatabaseEntries(
  comparing: Comparing,
): Promise<{ entries: Entry[]; databases?: Databases }> {
  if (!comparing.request.components.includes('db')) return { entries: [] };
  const databases = await readDatabases(comparing);
  const differences = await compareDatabases(comparing, databases);
  return {
    entries: differences.map((one) => toDatabaseEntry(one, databases.prefix)),
    databases,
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
  const kind = ['post', 'term', 'user', 'option', 'order'].find(
    (one) => table === prefix + findSelectedTable(one),
  );
  return kind ? `${kind}:${toText(number)}` : null;
}
