import { gunzipSync, gzipSync } from 'node:zlib';
import { collectOutput } from '../../shell/job.js';
import { AS_FILE_NAME, homePath, Script, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import type { NonEmpty } from '../../support/lists.js';
import { enterPlace, forEachPlace } from './places.js';

const MOST_BYTES = 128 * 1024 * 1024;

/** `run` is the run in whose folder it is. */
export interface NoteName {
  run?: string;
  name: string;
}

/** What the machines that write a site tell each other, beside its backups on the server. Nothing read here is trusted. */
export class SharedNotes {
  constructor(
    private readonly shell: Shell,
    private readonly roots: Readonly<NonEmpty<string>>,
    private readonly backupDir: string | undefined,
  ) {}

  /** Undefined for one that is missing or damaged. */
  async read({ run = '.', name }: NoteName): Promise<unknown> {
    return (await this.print(sh`"$place"/${run}/.${name}-"$site"`))[0];
  }

  /** The note of this name that each run has. */
  readAll(name: string): Promise<unknown[]> {
    return this.print(sh`"$place"/*/.${name}-"$site"`);
  }

  /** Gives the runs that have a note called `listed`, oldest first. */
  async write(notes: readonly (NoteName & { value: unknown })[], listed: string): Promise<string[]> {
    const steps = notes.map(({ run = '.', name }, index) => {
      const file = sh`"$place"/${run}/.${name}-"$site"`;
      return sh`mkdir -p "$place"/${run} && sed -n ${`${index + 1}p`} "$all" >"$all.one" && mv -f "$all.one" ${file} &&`;
    });
    const script = sh`${this.findSite()}; ${enterPlace(this.roots, this.backupDir)}
all=$place/.notes-$$; cat >"$all" && ${steps} :; status=$?; rm -f "$all" "$all.one"
cd "$place" && for file in */.${listed}-"$site"; do [ ! -f "$file" ] || dirname "$file"; done; exit $status`;
    const job = this.shell.start(script, {
      label: "sh: note the run in the site's history",
      survivesInterrupt: true,
    });
    job.stdin.end(
      notes
        .map(({ value }) => `${gzipSync(JSON.stringify(value), { level: 1 }).toString('base64')}\n`)
        .join(''),
    );
    const result = await collectOutput(job);
    if (result.status !== 0) throw this.shell.explain("Could not write the site's history", result);
    return result.stdout.split('\n').filter(Boolean).sort();
  }

  /** One login may hold several sites, so a note's name ends with the site's real path, whichever release is current. */
  private findSite(): Script {
    const find = sh`here=$(pwd); top=$(printf '%s/\n' "$here" | sed 's,/current/.*,,')
if [ "$top" = "$here/" ]; then
  link=$(pwd -P | sed 's,/releases/.*,/current,')
  if [ -h "$link" ]; then pwd -P | sed 's,/releases/[^/]*,/current,'; else pwd -P; fi
else cd "$top/" && printf '%s%s\n' "$(pwd -P)" "${new Script('${here#"$top"}')}"; fi`;
    return sh`site=$(cd ${homePath(this.roots[0])} 2>/dev/null && { ${find}; } | ${AS_FILE_NAME})`;
  }

  private async print(files: Script): Promise<unknown[]> {
    const script = sh`${this.findSite()}; ${forEachPlace(this.backupDir, sh`for file in ${files}; do [ ! -f "$file" ] || cat "$file"; done`)}; :`;
    const lines = (await this.shell.run(script, "read the site's history")).split('\n');
    return lines.filter(Boolean).flatMap((line): unknown[] => {
      try {
        return [
          JSON.parse(gunzipSync(Buffer.from(line, 'base64'), { maxOutputLength: MOST_BYTES }).toString()),
        ];
      } catch {
        return [];
      }
    });
  }
}
