import { join } from 'node:path';
import { writeFileSync } from 'node:fs';
import { formatDotenvLine, loadVariables } from '../../movefile/variables.js';
import { isFile, readTextFile, rewriteTextFile } from '../../support/text-file.js';

/** The values that a movefile takes from .env. That file may be the site's own, so no line of it is changed. */
export class DotenvAdditions {
  readonly names: string[] = [];
  private readonly lines: string[] = [];

  constructor(private readonly folder: string) {}

  /** Gives the name under which `value` will be found: `wanted`, unless that has another value. */
  add(wanted: string, value: string): string {
    const stored = loadVariables(this.folder, {});
    const isTaken = (name: string): boolean =>
      [stored[name], process.env[name]].some((other) => other !== undefined && other !== value);
    let name = wanted;
    for (let number = 2; isTaken(name); number++) name = `${wanted}_${number}`;
    if (stored[name] === undefined) this.lines.push(formatDotenvLine(name, value));
    this.names.push(name);
    return name;
  }

  /** `secrets` are other files for git to ignore. */
  save(secrets: readonly string[] = []): void {
    const ignore = join(this.folder, '.gitignore');
    const ignored = read(ignore)
      .split('\n')
      .map((line) => line.trimEnd().replace(/^(!?)\/?/, '$1/'));
    addLines(
      ignore,
      ['/.env', '/.env.*', '!/.env.example', ...secrets].filter((line) => !ignored.includes(line)),
    );
    addLines(join(this.folder, '.env'), this.lines, 0o600);
  }
}

const read = (path: string): string => (isFile(path) ? readTextFile(path) : '');

function addLines(path: string, lines: readonly string[], mode?: number): void {
  if (lines.length === 0) return;
  if (!isFile(path)) writeFileSync(path, '', { mode });
  rewriteTextFile(path, `${read(path).replace(/[^\n]$/, '$&\n')}${lines.join('\n')}\n`);
}
