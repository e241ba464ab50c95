import { homePath, sh } from '../shell/quote.js';
import type { Shell } from '../shell/shell.js';
import { Failure } from '../support/errors.js';

export interface FolderState {
  state: 'missing' | 'not a folder' | 'empty' | 'filled';
  /** Absolute, with links resolved. */
  realPath?: string;
}

export interface Survey {
  home: string;
  hasRsync: boolean;
  folders: Map<string, FolderState>;
}

/** Looks at a site's machine and folders in one round trip. */
export async function surveyFolders(shell: Shell, folders: readonly string[]): Promise<Survey> {
  const script = sh`echo "$HOME"
if command -v rsync >/dev/null; then echo yes; else echo no; fi
for folder in ${folders.map(homePath)}; do
  if [ -d "$folder" ]; then
    (cd "$folder" && { state=empty; for name in * .[!.]* ..?*; do [ -e "$name" ] || [ -h "$name" ] && state=filled && break; done; printf '%s:' $state; pwd -P; }) || exit
  elif [ -e "$folder" ]; then echo 'not a folder:'
  else echo missing:
  fi
done`;
  const [home = '', rsync, ...lines] = (await shell.run(script, "look at the site's folders")).split('\n');
  if (lines.length !== folders.length + 1) {
    throw new Failure('The login does not give a working shell.', {
      site: shell.site,
      hint: 'Check that "ssh HOST sh -c pwd" prints a folder.',
    });
  }
  const states = lines.map((line): FolderState => {
    const colon = line.indexOf(':');
    return {
      state: line.slice(0, colon) as FolderState['state'],
      realPath: line.slice(colon + 1) || undefined,
    };
  });
  return {
    home,
    hasRsync: rsync === 'yes',
    folders: new Map(folders.map((folder, index) => [folder, states[index]!])),
  };
}
