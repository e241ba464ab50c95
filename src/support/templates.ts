import { join } from 'node:path';

// The built program is one file in dist/.
export const PACKAGE_ROOT = join(import.meta.dirname, '..');

export const findTemplate = (name: string): string => join(PACKAGE_ROOT, 'templates', name);
