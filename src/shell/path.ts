import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Whether this machine has any of these programs. */
export function isOnPath(...programs: string[]): boolean {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => programs.some((program) => existsSync(join(folder, program))));
}
