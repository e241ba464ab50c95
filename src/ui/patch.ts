import { structuredPatch } from 'diff';
import { onOneLine } from './text.js';

const TIMEOUT_MILLISECONDS = 2000;

/** One thing as each site has it. */
export interface Texts {
  name: string;
  local?: string;
  remote?: string;
  /** Said in place of a difference that cannot be shown. */
  note?: string;
}

/** A unified diff from the remote's text to the local one. Empty if they are equal. */
export function formatPatch({ name, local, remote, note }: Texts, environment: string): string {
  if (!note && local === remote) return '';
  const label = (site: string, text: string | undefined): string =>
    text === undefined && !note ? '/dev/null' : `${site}/${onOneLine(name)}`;
  const head = [`--- ${label(environment, remote)}`, `+++ ${label('local', local)}`];
  // A carriage return is shown only where it is part of the difference.
  const hasReturns = [local, remote].every((text) => !/(?<!\r)\n/.test(text ?? ''));
  const [before = '', after = ''] = [remote, local].map((text) =>
    text?.replaceAll('\r\n', hasReturns ? '\n' : '^M\n'),
  );
  const patch = note
    ? undefined
    : structuredPatch('', '', before, after, '', '', { context: 3, timeout: TIMEOUT_MILLISECONDS });
  const lines = patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines: hunk }) => [
    `@@ -${oldLines ? oldStart : oldStart - 1},${oldLines} +${newLines ? newStart : newStart - 1},${newLines} @@`,
    ...hunk,
  ]);
  return [...head, ...(lines ?? [note ?? 'They differ too much to be shown line by line.'])].join('\n');
}
