import { readLines, toText } from '../support/bytes.js';
import { startJob, type Exit, type Job } from './job.js';
import { homePath, sh } from './quote.js';
import type { Shell } from './shell.js';

export interface HookRequest {
  command: string;
  folder: string;
  /** The whole environment of a local hook. A remote one has its login's. */
  localVariables: Record<string, string | undefined>;
  onLine(line: string, stream: 'stdout' | 'stderr'): void;
}

// Through a variable, so that a password in the command is in no argument list of ours.
const EVALUATE = 'eval "$WORDMOVE_HOOK"';

/** Runs a user's command line in a folder, passing on its output as it comes. */
export async function runHookCommand(shell: Shell, request: HookRequest): Promise<Exit> {
  const job = shell.remote ? startRemotely(shell, request) : startLocally(shell, request);
  const forward = async (stream: 'stdout' | 'stderr'): Promise<void> => {
    for await (const line of readLines(job[stream], /\r\n|[\r\n]/)) request.onLine(toText(line), stream);
  };
  await Promise.all([forward('stdout'), forward('stderr')]);
  return job.exit;
}

function startLocally({ supervision }: Shell, { command, folder, localVariables }: HookRequest): Job {
  const env = { ...localVariables, WORDMOVE_HOOK: command };
  const script = sh`cd ${homePath(folder)} && exec sh -c ${EVALUATE}`;
  return startJob(['sh', '-c', script.source], {
    env,
    signal: supervision.signal,
    usesTerminal: true,
    inheritsStdin: true,
  });
}

function startRemotely(shell: Shell, { command, folder }: HookRequest): Job {
  // Hooks are written for the login shell where it is one of sh's family: they use `source` and the like.
  const script = sh`cd ${homePath(folder)} || exit
WORDMOVE_HOOK=${command}; export WORDMOVE_HOOK
case $SHELL in */bash | */zsh | */ksh) ;; *) SHELL=sh ;; esac
exec "$SHELL" -c ${EVALUATE} </dev/null`;
  const job = shell.start(script, { label: `sh: run the hook in ${folder}` });
  job.stdin.end();
  return job;
}
