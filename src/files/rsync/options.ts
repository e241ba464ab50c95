import { basename } from 'node:path';
import { split } from 'shlex';
import { UsageError } from '../../support/errors.js';

/** A movefile's `rsync_options`, sorted by what each is for. */
export interface RsyncOptions {
  flags: string[];
  /** The command line that starts rsync on the server. */
  remoteProgram: string;
  /** The options of an `-e ssh …`. They go to the shared connection, so the database logs in as the files do. */
  sshOptions: string[];
  /** An `-e` that is not ssh. */
  rsh?: string;
  isVerbose: boolean;
  /** False where `--rsync-path` or `-e` may give rsync other rights than the login's, as sudo does. */
  runsAsLogin: boolean;
}

// wordmove decides when files are deleted and reads rsync's output itself.
const OURS_TO_SET =
  /^(?:--del(?:ete(?:-(?:before|during|delay|after))?)?|--quiet|-q|--progress|--stats|--human-readable|-h)$/;

const REFUSED: [RegExp, string][] = [
  [/^--delete-excluded$/, 'it deletes excluded files'],
  [/^--remove-(?:source|sent)-files$/, 'it deletes files at the source'],
  [/^(?:--dry-run|-[a-df-zA-LN-Z]*n[a-zA-Z]*)$/, 'files would stay while the database moved; use --simulate'],
];

export function sortRsyncOptions(words: readonly string[]): RsyncOptions {
  const options: Omit<RsyncOptions, 'runsAsLogin'> = {
    flags: [],
    remoteProgram: 'rsync',
    sshOptions: [],
    isVerbose: false,
  };
  const remaining = words.values();
  for (const word of remaining) {
    const reason = REFUSED.find(([pattern]) => pattern.test(word))?.[1];
    if (reason)
      throw new UsageError(`rsync_options cannot hold ${word}: ${reason}.`, {
        hint: 'Remove it from the movefile.',
      });
    options.isVerbose ||= /^(?:--verbose|--itemize-changes|-[a-zA-Z]*[vi][a-zA-Z]*)$/.test(word);

    const [, name, bundled, attached] =
      /^(--rsh|--rsync-path|-([a-df-zA-Z]*)e)(?:=|(?<=-\w*e)(?<!--.*)|$)([^]*)$/.exec(word) ?? [];
    if (name === undefined) {
      if (!OURS_TO_SET.test(word)) options.flags.push(word);
      continue;
    }
    const value = attached || (remaining.next().value ?? '');
    if (bundled) options.flags.push(`-${bundled}`);
    if (name === '--rsync-path') options.remoteProgram = value;
    else Object.assign(options, sortRemoteShell(value));
  }
  const isPlain = /^(?:(?:io)?nice(?: -\S+| \d+)* )*\S*rsync$/.test(options.remoteProgram);
  return { ...options, runsAsLogin: isPlain && !options.rsh };
}

function sortRemoteShell(command: string): Partial<RsyncOptions> {
  const [program = '', ...sshOptions] = /['"].*['"]|^[^'"]*$/.test(command) ? split(command) : [];
  return basename(program) === 'ssh' ? { sshOptions } : { rsh: command };
}
