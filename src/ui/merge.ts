import type { Conflict } from '../merge/conflicts.js';
import type { MergeResult } from '../merge/merge.js';
import { onOneLine } from './text.js';

const SHOWN = 200;

export interface ShownChange {
  kind: 'add' | 'change' | 'delete';
  table: string;
  subject: string;
}

export function describeChanges(changes: MergeResult['changes']): ShownChange[] {
  return changes.flatMap(({ table, before, after, subject = '' }) =>
    after
      ? [{ kind: before.length === 0 ? 'add' : after.length === 0 ? 'delete' : 'change', table, subject }]
      : [],
  );
}

export const formatMergeChanges = (changes: readonly ShownChange[]): string =>
  changes.map(({ kind, subject }) => `${kind} ${onOneLine(subject)}`).join('\n');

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
