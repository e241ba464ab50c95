import { collectOutput } from '../../shell/job.js';
import { homePath, quoteWords, sh } from '../../shell/quote.js';
import type { Shell } from '../../shell/shell.js';
import { toBuffer, toText, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { listSome } from '../../support/words.js';
import { INHERITED, type Handover } from './group-share.js';
import { findParent, withParents, type FileChange } from '../mirror.js';
import type { RsyncOptions } from './options.js';

/** What stands between a login and a path. */
type Trait = 'foreign' | 'readonly' | 'file' | 'link' | 'folder' | 'sticky' | 'setgid' | 'grouped' | 'shared';

type Wanted = Pick<FileChange, 'kind' | 'path' | 'keepsContent'> & { isFolder?: boolean };

// Each later line of input calls this with a number and a path.
const LOOK = `set -f; user=$(id -u); groups=" $(id -G) "; look() {
  if [ -h "$2" ]; then
    traits='file link'; [ -z "$owners" ] || [ -n "$(find "$2" -prune -user $user)" ] || traits="$traits foreign"
    echo $1 $traits; return
  fi
  [ -e "$2" ] || return 0
  traits=file; [ ! -d "$2" ] || traits=folder
  if [ -n "$owners" ]; then
    [ -O "$2" ] || traits="$traits foreign"; [ -w "$2" ] || traits="$traits readonly"
    [ ! -k "$2" ] || traits="$traits sticky"
    [ ! -g "$2" ] || traits="$traits setgid"
    [ -G "$2" ] || traits="$traits grouped"
    case $traits in file*grouped*) [ ! -G "\${2%/*}" ] || traits="$traits apart" ;; esac
    case $traits in folder*foreign* | folder*grouped* | *apart)
      set -- "$1" $(ls -ldn "$2" | { read -r mode _ _ id _; echo "$mode $id"; })
      case $groups in *" $3 "*) traits="$traits group=$3" ;; esac
      case $2 in ?????w*) traits="$traits shared" ;; esac
    esac
  fi
  echo $1 $traits
}
`;

/** What a login may do to the paths that it wants to change, where some of them are another user's. */
export class Access {
  static readonly FULL = new Access('', '', [], new Map(), false);

  /** Modes are then the destination's own affair. */
  readonly isShared: boolean;
  /** The login's setgid folders of a group that it is not in. A chmod would end their passing it on. */
  readonly inheriting: Bytes[];
  /** Files that can be written but not replaced. */
  readonly inPlace = new Set<Bytes>();
  private readonly denied: Bytes[] = [];

  constructor(
    private readonly site: string,
    private readonly folder: string,
    wanted: readonly Wanted[],
    private readonly traits: ReadonlyMap<Bytes, readonly string[]>,
    prefersInPlace: boolean,
  ) {
    const is = this.is.bind(this);
    for (const { kind, path, keepsContent } of wanted) {
      if (keepsContent || (kind !== 'delete' && is(path, 'folder'))) continue;
      const parent = findParent(path);
      const isClosed =
        (is(parent, 'readonly') && !this.mayOpen(parent)) ||
        (is(parent, 'foreign') && is(parent, 'sticky') && is(path, 'foreign'));
      if (!isClosed && !(prefersInPlace && is(path, 'foreign'))) continue;
      if (kind === 'change' && !is(path, 'readonly') && !is(path, 'link')) this.inPlace.add(path);
      else if (isClosed) this.denied.push(path);
    }
    const folders = [...traits.keys()].filter((path) => is(path, 'folder'));
    this.inheriting = folders.filter((path) => !is(path, 'foreign') && !this.mayOpen(path));
    this.isShared =
      folders.some((path) => !this.mayOpen(path)) ||
      this.inPlace.size > 0 ||
      wanted.some(({ path, keepsContent }) => keepsContent && is(path, 'foreign'));
  }

  /** Whether the login can change a folder's mode and change it back. Outside its group, that would cost its setgid bit. */
  mayOpen(folder: Bytes): boolean {
    const isMember = this.findGroup(folder) !== undefined;
    return (
      !this.is(folder, 'foreign') && (isMember || !this.is(folder, 'grouped') || !this.is(folder, 'setgid'))
    );
  }

  is(path: Bytes, trait: Trait): boolean {
    return this.traits.get(path)?.includes(trait) ?? false;
  }

  /** A replaced file whose group the login cannot give. With its old mode, the web server might not read it. */
  losesGroup({ kind, path }: Wanted): boolean {
    const folder = findParent(path);
    const keepsGroup = this.is(folder, 'setgid') || (this.findGroup(folder) ?? this.findGroup(path));
    return kind === 'change' && this.is(path, 'file') && this.is(path, 'grouped') && !keepsGroup;
  }

  /** Whether a path is written below a folder that passes on a group which may write it, and which the login is not in. */
  inheritsRights(path: Bytes): boolean {
    const folder = this.findFolderAbove(path);
    return this.is(folder, 'setgid') && this.is(folder, 'shared') && !this.findGroup(folder);
  }

  /** The folder that a path is written in names its group. Only what is new, or was another user's, is opened to that. */
  listHandovers(written: readonly Wanted[], mayOpen: boolean): Handover[] {
    return written.flatMap(({ kind, path }) => {
      const traits = this.traits.get(path) ?? [];
      const folder = this.findFolderAbove(path);
      const giver = !this.findGroup(folder) && this.is(path, 'file') && this.findGroup(path) ? path : folder;
      const group = this.findGroup(giver) ?? (this.inheritsRights(path) ? INHERITED : undefined);
      const isTaken = kind === 'add' || traits.length === 0 || traits.includes('foreign');
      // Where modes are mirrored, the next run would close it again.
      const opens = mayOpen && isTaken && this.is(giver, 'shared') && (giver === folder || this.isShared);
      return group && (group === INHERITED ? opens : isTaken || traits.includes('grouped'))
        ? [{ path, group, opens }]
        : [];
    });
  }

  /** rsync's --inplace would fail at such a file, where it could replace it. */
  get hasReadonlyFiles(): boolean {
    return [...this.traits.keys()].some((path) => this.is(path, 'file') && this.is(path, 'readonly'));
  }

  /** For changes to some of the paths that were looked at. */
  narrowTo(wanted: readonly Wanted[]): Access {
    return new Access(this.site, this.folder, wanted, this.traits, false);
  }

  /** Older rsyncs name a deletion twice, or a deleted folder as if it were a file. None names a file that gives way to a folder. */
  mendDeletions(changes: readonly FileChange[]): FileChange[] {
    const seen = new Set<Bytes>();
    const deleted = new Set(changes.filter(({ kind }) => kind === 'delete').map(({ path }) => path));
    return changes.flatMap((change) => {
      const { kind, path, isFolder } = change;
      if (kind !== 'delete' && isFolder && this.traits.get(path)?.includes('file') && !deleted.has(path))
        return [{ kind: 'delete', path, isFolder: false, bytes: 0 }, change];
      if (kind !== 'delete') return [change];
      if (seen.has(change.path)) return [];
      seen.add(change.path);
      return [
        {
          ...change,
          isFolder: change.isFolder || (this.traits.get(change.path)?.includes('folder') ?? false),
        },
      ];
    });
  }

  requireWritable(lastResort = 'exclude them'): void {
    if (this.denied.length === 0) return;
    const names = listSome(this.denied.map((path) => JSON.stringify(toText(path))));
    throw new Failure(`In ${this.folder}, this login may not write ${names}.`, {
      site: this.site,
      hint: `Let the login's group write the folders that hold them, log in as their owner, or ${lastResort}.`,
    });
  }

  /** If the login is in it, and it is not the login's own. A file's is known only in a folder of the login's group. */
  private findGroup(path: Bytes): string | undefined {
    return this.traits
      .get(path)
      ?.find((trait) => trait.startsWith('group='))
      ?.slice('group='.length);
  }

  private findFolderAbove(path: Bytes): Bytes {
    let folder = findParent(path);
    while (folder !== '' && !this.is(folder, 'folder')) folder = findParent(folder);
    return folder;
  }
}

export async function findAccess(
  shell: Shell,
  folder: string,
  wanted: readonly Wanted[],
  { runsAsLogin, flags }: Pick<RsyncOptions, 'runsAsLogin' | 'flags'>,
): Promise<Access> {
  const existing = wanted.map(({ kind, path, isFolder }) =>
    kind === 'add' && !isFolder ? findParent(path) : path,
  );
  const paths = ['', ...withParents(existing)];
  const script = sh`cd ${homePath(folder)} 2>/dev/null || exit 0
export owners=${runsAsLogin ? 'yes' : ''}; [ "$(id -u)" != 0 ] || owners=; exec sh -s`;
  const job = shell.start(script, { label: `sh: look at owners in ${folder}` });
  const calls = paths.map((path, index) => `look ${index} ${quoteWords([`./${path}`])}\n`);
  job.stdin.end(toBuffer(LOOK + calls.join('')));
  const result = await collectOutput(job);
  if (result.status !== 0) throw shell.explain("Could not look at the files' owners", result);
  const lines = result.stdout.split('\n').map((line) => line.split(' '));
  const traits = new Map(
    lines.filter((words) => words.length > 1).map(([index, ...words]) => [paths[Number(index)] ?? '', words]),
  );
  return new Access(shell.site, folder, wanted, traits, flags.includes('--inplace'));
}
