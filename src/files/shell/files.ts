import { basename, posix } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Variables } from '../../movefile/variables.js';
import { collectOutput } from '../../shell/job.js';
import { homePath, quoteWords, sh, type Script } from '../../shell/quote.js';
import { createMark, type Shell } from '../../shell/shell.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import type { Backups } from '../backups/backups.js';
import {
  CLUTTER,
  MAX_FILE_BYTES,
  type Files,
  type FolderState,
  type LockRequest,
  type Scratch,
  type SiteLock,
  type Survey,
} from '../files.js';
import type { Signature } from '../signature.js';
import { lockThroughShell } from './lock.js';
import { signThroughShell } from './sign.js';

export interface ShellFilesSetting {
  root: string;
  /** The command line that starts rsync here. */
  rsync: string;
  /** The environment that PHP would see. Without it, the login's is read. */
  variables?: Variables;
}

// Each later line of input calls this with a path, and a word if the file is to be read.
const SORT_FILE = `sort_file() {
  if [ -h "$1" ]; then case $(readlink "$1") in /*) printf '%s\\n' "$1" >&3 ;; esac
  elif [ -n "$2" ]; then printf '%s\\0' "$1"; fi
}
`;

/** The files of a site that has a shell. */
export class ShellFiles implements Files {
  constructor(
    private readonly shell: Shell,
    readonly backups: Backups,
    private readonly setting: ShellFilesSetting,
  ) {}

  async survey(folders: readonly string[]): Promise<Survey> {
    const script = sh`start=$PWD; echo "$HOME"
if command -v rsync >/dev/null; then echo yes; else echo no; fi
for folder in ${folders.map(homePath)}; do
  if [ -d "$folder" ]; then
    cd "$folder" && cd -P . || exit
    if [ -w . ]; then printf folder:w:; else printf folder::; fi
    printf '%s\n' "$PWD"
    for name in *; do
      [ -h "$name" ] && [ -d "$name" ] && case $(cd "./$name" && pwd -P)/ in "$PWD"/*) ;; *) printf 'link::%s\n' "$name" ;; esac
    done
    cd "$start" 2>/dev/null || cd /
  elif [ -e "$folder" ]; then echo 'not a folder::'
  else echo missing::
  fi
done`;
    const [home = '', rsync, ...lines] = (await this.shell.run(script, "look at the site's folders")).split(
      '\n',
    );
    const states: FolderState[] = [];
    for (const [, state, flags, path = ''] of lines.map(
      (line) => /^(link|folder|missing|not a folder):(w?):(.*)$/.exec(line) ?? [],
    )) {
      if (state === 'link') states.at(-1)?.links.push(path);
      else if (state)
        states.push({
          state: state as FolderState['state'],
          isWritable: flags === 'w',
          realPath: path || undefined,
          links: [],
        });
    }
    if (states.length !== folders.length) {
      throw new Failure('The login does not give a working shell.', {
        site: this.shell.site,
        hint: 'Check that "ssh HOST sh -c pwd" prints a folder.',
      });
    }

    return {
      home,
      obstacle: this.findObstacle(rsync === 'yes'),
      folders: new Map(folders.map((folder, index) => [folder, states[index]!])),
    };
  }

  async isEmpty(folder: string, ignored: string): Promise<boolean> {
    const clutter = CLUTTER.flatMap((name) => ['-o', '-name', name]);
    const script = sh`cd ${homePath(folder)} || exit
find . \( -path ${`./${ignored}`} ${clutter} \) -prune -o ! -type d -print 2>/dev/null | head -n 1`;
    return (await this.shell.run(script, 'look for files')) === '';
  }

  async readFiles(paths: readonly string[]): Promise<(Buffer | undefined)[]> {
    const mark = createMark();
    const script = sh`for file in ${paths.map(homePath)}; do printf ${mark}; if [ -f "$file" ] && [ -r "$file" ]; then printf +; head -c ${MAX_FILE_BYTES} "$file" || exit; fi; done`;
    const output = await this.shell.run(script, `read ${basename(paths[0]!)}`, { encoding: 'latin1' });
    return output
      .split(mark)
      .slice(1)
      .map((part) => (part ? toBuffer(part.slice(1)) : undefined));
  }

  async readVariables(): Promise<Variables> {
    if (this.setting.variables) return this.setting.variables;
    const output = await this.shell.run(sh`env`, 'read the environment');
    return Object.fromEntries(
      [...output.matchAll(/^(\w+)=(.*)$/gm)].map(([, name = '', value]) => [name, value]),
    );
  }

  async find(folder: string, globs: readonly string[]): Promise<string[]> {
    const names = globs.flatMap((glob) => ['-o', '-name', glob]).slice(1);
    const script = sh`cd ${homePath(folder)} || exit 0; find . -maxdepth 4 -type f \( ${names} \) 2>/dev/null; :`;
    return (await this.shell.run(script, 'look for files'))
      .split('\n')
      .filter(Boolean)
      .map((path) => path.slice(2));
  }

  async readTail(
    path: string,
    start: number,
    most: number,
  ): Promise<{ size: number; content: Buffer } | undefined> {
    const script = sh`file=${homePath(path)}; [ -f "$file" ] || exit 0
size=$(($(wc -c <"$file"))) && [ -r "$file" ] || exit 1
start=${start}; [ $size -ge $start ] || start=0; [ $((size - start)) -le ${most} ] || start=$((size - ${most}))
echo $size; [ $size = $start ] || tail -c +$((start + 1)) "$file" | head -c $((size - start)) | gzip -1`;
    const output = await this.shell.run(script, `read ${path}`, { encoding: 'latin1' });
    const packed = toBuffer(output.slice(output.indexOf('\n') + 1));
    return output
      ? {
          size: Number.parseInt(output),
          content: packed.length > 0 ? gunzipSync(packed, { maxOutputLength: most }) : packed,
        }
      : undefined;
  }

  close(): Promise<void> {
    return this.shell.close();
  }

  lock(request: LockRequest): Promise<SiteLock> {
    return lockThroughShell(this.shell, this.setting.root, request);
  }

  async makeScratch(): Promise<Scratch> {
    const name = `.${createMark()}`;
    // The inner folder is for an rsync that runs as another user, who cannot guess the outer one's name.
    const create = (outer: string): Script =>
      sh`mkdir -m 711 ${homePath(outer)} && mkdir -m 777 ${homePath(`${outer}/files`)}`;
    await this.shell.run(sh`${create(`/tmp/${name}`)} 2>/dev/null; :`, 'make a scratch folder');
    // Some hosts give each command a /tmp of its own.
    const inSite = `${this.setting.root}/${name}`;
    const script = sh`if [ -O ${`/tmp/${name}`} ]; then echo outside; else ${create(inSite)}; fi`;
    const outer = (await this.shell.run(script, 'make a scratch folder')) ? `/tmp/${name}` : inSite;
    const removal = sh`rm -rf ${homePath(outer)}`;
    return {
      folder: `${outer}/files`,
      remove: async () =>
        void (await this.shell.run(removal, `remove ${outer}`, { survivesInterrupt: true })),
    };
  }

  async findClosed(folder: string): Promise<string[]> {
    if (this.setting.rsync !== 'rsync') return [];
    const print = sh`for folder; do [ -w "$folder" ] || printf '%s\n' "$folder"; done`;
    const script = sh`cd ${homePath(folder)} 2>/dev/null || exit 0
find . -type d ! -user "$(id -u)" -exec sh -c ${print.source} sh {} + 2>/dev/null | head -n 1000`;
    const lines = (await this.shell.run(script, 'look for closed folders')).split('\n');
    return lines.filter((line) => line.startsWith('.')).map((line) => line.slice(2));
  }

  async findHolding(
    folder: string,
    files: readonly { path: Bytes; isRead: boolean }[],
    texts: readonly string[],
  ): Promise<string[]> {
    const grep = sh`LC_ALL=C xargs -0 grep -slF ${texts.flatMap((text) => ['-e', text])} /dev/null`;
    const job = this.shell.start(sh`cd ${homePath(folder)} && { sh -s | ${grep}; } 3>&1`, {
      label: `sh: look for absolute paths in ${folder}`,
    });
    const calls = files.map(
      ({ path, isRead }) => `sort_file ${quoteWords([`./${path}`])} ${isRead ? 'read' : ''}\n`,
    );
    job.stdin.end(toBuffer(SORT_FILE + calls.join('')));
    const result = await collectOutput(job);
    // Each xargs has its own status for a grep that has found nothing.
    if (![0, 1, 123].includes(result.status ?? -1))
      throw this.shell.explain('Could not look for absolute paths', result);
    return result.stdout.split('\n').flatMap((line) => (line.startsWith('./') ? [line.slice(2)] : []));
  }

  sign(folder: string, paths: readonly Bytes[]): Promise<Map<Bytes, Signature>> {
    return signThroughShell(this.shell, folder, paths, (files) => this.readFiles(files));
  }

  async writeText(path: string, text: string): Promise<void> {
    const folder = posix.dirname(path);
    const draft = homePath(`${folder}/.${createMark()}`);
    const script = sh`umask 022; mkdir -p ${homePath(folder)} || exit
printf %s ${text} >${draft} && mv -f ${draft} ${homePath(path)} || { rm -f ${draft}; exit 1; }`;
    await this.shell.run(script, `write ${path}`);
  }

  async removeIfEmpty(folders: readonly string[]): Promise<void> {
    const script = sh`for folder in ${folders.map(homePath)}; do [ ! -d "$folder" ] || [ -n "$(ls -A "$folder")" ] || rmdir "$folder" || exit; done`;
    if (folders.length > 0) await this.shell.run(script, 'remove empty folders');
  }

  private findObstacle(hasRsync: boolean): Failure | undefined {
    const { site, startupNoise } = this.shell;
    if (!hasRsync && this.setting.rsync === 'rsync')
      return new Failure('rsync is not on the PATH.', { site, hint: 'Install rsync there.' });
    if (!startupNoise) return undefined;
    return new Failure(
      `The login shell's start-up files print text, which corrupts rsync: ${JSON.stringify(startupNoise.slice(0, 80))}`,
      {
        site,
        hint: 'Make ~/.bashrc, ~/.cshrc or config.fish print only in interactive shells.',
      },
    );
  }
}
