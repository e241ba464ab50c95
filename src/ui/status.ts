import { groupBy } from '../support/lists.js';
import { count, listSome } from '../support/words.js';
import { onOneLine } from './text.js';

/** Something that a side has changed. */
export interface StatusItem {
  /** Such as `page`, `menu`, `order`, `option`, `table` or `file`. */
  kind: string;
  name: string;
  change: 'add' | 'change' | 'delete';
  component: string;
  /** For `diff`, where it takes one. */
  selector: string | null;
  rows?: number;
}

export interface Status {
  environment: string;
  inStep: boolean;
  /** The components in which it is not known what the two were when they last met. */
  neverMet: string[];
  local: StatusItem[];
  remote: StatusItem[];
  both: StatusItem[];
  next: string[];
}

const FILE_NOUNS: Record<string, string> = {
  wordpress: 'core file',
  content: 'content file',
  uploads: 'upload',
  themes: 'theme file',
  plugins: 'plugin file',
  mu_plugins: 'mu-plugin file',
  languages: 'language file',
};

const MOST_NAMED = 3;

export function formatStatus(
  { environment, inStep, neverMet, local, remote, both, next }: Status,
  advice: string,
): string {
  const unknown = `local and ${environment} have never met in ${neverMet.join(', ')}, so there they are compared two ways: each has what the other lacks, and both have what differs.`;
  if (inStep) return `local and ${environment} are in step.`;
  return [
    ...(neverMet.length > 0 ? [unknown] : []),
    `local: ${summarize(local)}`,
    `${environment}: ${summarize(remote)}`,
    ...(both.length > 0 ? [`both: ${listSome(both.map(nameItem), 10)}`] : []),
    ...(advice ? [advice] : []),
    ...next.map((command) => `Next: ${command}`),
  ].join('\n');
}

function summarize(items: readonly StatusItem[]): string {
  const groups = groupBy(items, (item) =>
    item.kind === 'file' ? (FILE_NOUNS[item.component] ?? 'file') : item.kind,
  );
  const parts = [...groups].map(([noun, group]) => {
    const [first] = group;
    if (group.length === 1 && ['file', 'menu', 'option', 'table'].includes(first.kind))
      return nameItem(first);
    const amount = count(group.length, noun, `${noun.replace(/(?<=[^aeiou])y$/, 'ie').replace(/s$/, 'se')}s`);
    return group.length > MOST_NAMED
      ? amount
      : `${amount} (${group.map(({ name, change }) => onOneLine(name) + mark(change)).join(', ')})`;
  });
  return parts.join(', ') || 'nothing';
}

function nameItem({ kind, name, change, rows }: StatusItem): string {
  const shown = onOneLine(name);
  if (kind === 'file') return shown + mark(change);
  if (rows !== undefined) return `${count(rows, 'row')} of ${shown}`;
  return `the ${kind === 'menu' ? `${shown} menu` : `${kind} ${shown}`}${mark(change)}`;
}

const mark = (change: StatusItem['change']): string => (change === 'delete' ? ' [deleted]' : '');
