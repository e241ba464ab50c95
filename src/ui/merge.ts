import type { Conflict } from '../merge/conflicts.js';
import type { Held } from '../merge/holding.js';
import { listEdits, type RowChange } from '../snapshot/rows.js';
import { groupBy } from '../support/lists.js';
import { groupDigits, listSome } from '../support/words.js';
import { onOneLine } from './text.js';

const SHOWN = 200;

export interface ShownChange {
  kind: 'add' | 'change' | 'delete';
  table: string;
  subject: string;
}

export function describeChanges(changes: readonly RowChange[]): ShownChange[] {
  return listEdits(changes).map(({ table, before, after, subject = '' }) => ({
    kind: before.length === 0 ? 'add' : after.length === 0 ? 'delete' : 'change',
    table,
    subject,
  }));
}

/** Past `most`, it is the rows of other things that go unnamed first. */
export function formatMergeChanges(changes: readonly ShownChange[], most = Infinity): string {
  const rank = ({ table }: ShownChange): number => Number(!/(?:options|posts|terms|users)$/.test(table));
  const shown =
    changes.length > most ? changes.toSorted((a, b) => rank(a) - rank(b)).slice(0, most) : changes;
  const rest =
    changes.length > most ? [`and ${groupDigits(changes.length - most)} more, which --simulate lists`] : [];
  return [...shown.map(({ kind, subject }) => `${kind} ${onOneLine(subject)}`), ...rest].join('\n');
}

export function formatHeld(held: readonly Held[]): string {
  const describe = ([kind, group]: [string, Held[]]): string =>
    `Held back (--include ${kind} sends them): ${listSome(
      group.map(({ subject }) => onOneLine(subject)),
      10,
    )}.`;
  return [...groupBy(held, ({ kind }) => kind)].map(describe).join('\n');
}

export function formatConflict({ table, subject, base, local, remote }: Conflict): string {
  // Long texts are shown from where they part.
  let common = 0;
  while (local && remote && common < local.length && local[common] === remote[common]) common++;
  const start = Math.max(local?.length ?? 0, remote?.length ?? 0) > SHOWN ? Math.max(0, common - 40) : 0;
  const show = (text: string | null): string =>
    text === null
      ? '(none)'
      : `${start > 0 ? '…' : ''}${onOneLine(text.slice(start, start + SHOWN))}${text.length > start + SHOWN ? '…' : ''}`;
  return [
    `Conflict in ${table}: ${onOneLine(subject)}`,
    `  base:   ${show(base)}`,
    `  local:  ${show(local)}`,
    `  remote: ${show(remote)}`,
  ].join('\n');
}
