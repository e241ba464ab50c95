import { showDrift, type Drift } from '../options/drift.js';
import { readKey } from '../php/values.js';
import { toText, type Bytes } from '../support/bytes.js';
import { onOneLine } from './text.js';

export const describePath = (path: readonly Bytes[]): string =>
  path.map((key) => toText(readKey(key)).replace(/^\0.*\0/, '')).join('.');

export const describeDrift = (
  drift: Drift,
): { path: string; file: string | null; database: string | null } => ({
  path: describePath(drift.path),
  ...showDrift(drift),
});

export function formatDrift(drift: readonly Drift[]): string {
  const show = (value: string | null): string => onOneLine((value ?? '(none)').slice(0, 300));
  return drift
    .map(describeDrift)
    .map(({ path, file, database }) => `${path}\n  files:    ${show(file)}\n  database: ${show(database)}`)
    .join('\n');
}
