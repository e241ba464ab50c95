import { readFileSync } from 'node:fs';
import { join } from 'node:path';

// The built program is one file in dist/.
export const PACKAGE_ROOT = join(import.meta.dirname, '..');

export const findTemplate = (name: string): string => join(PACKAGE_ROOT, 'templates', name);

let version: string | undefined;

export function readVersion(): string {
  return (version ??= (
    JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as { version: string }
  ).version);
}
