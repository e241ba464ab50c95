import type { Exit, Job } from './job.js';
import { homePath, sh } from './quote.js';
import type { Shell } from './shell.js';
import { startJob } from './start-job.js';

export interface HookRequest {
  command: string;
  folder: string;
  /** The whole environment of a local hook. A remote one has its login's. */
  localVariables: Record<string, string | undefined>;
  /** Added on either side. */
  variables: Record<string, string>;
  /** Receives one stream's text as it comes, and ends with it. */
  forward(text: AsyncIterable<string>, stream: 'stdout' | 'stderr'): Promise<void>;
}

// Through a variable, so that a password in the command is in no argument list of ours.
const EVALUATE = 'eval "$WORDMOVE_HOOK"';

/** Runs a user's command line in a folder, passing on its output as it comes. */
export async function runHookCommand(shell: Shell, request: HookRequest): Promise<Exit> {
  const job = shell.remote ? startRemotely(shell, request) : startLocally(shell, request);
  await Promise.all(
    (['stdout', 'stderr'] as const).map((stream) => request.forward(decodeText(job[stream]), stream)),
  );
  return job.exit;
}

async function* decodeText(output: AsyncIterable<Buffer>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const chunk of output) yield decoder.decode(chunk, { stream: true });
}

function startLocally(
  { supervision }: Shell,
  { command, folder, localVariables, variables }: HookRequest,
): Job {
  const env = { ...localVariables, ...variables, WORDMOVE_HOOK: command };
  const script = sh`cd ${homePath(folder)} && exec sh -c ${EVALUATE}`;
  return startJob(['sh', '-c', script.source], {
    env,
    signal: supervision.signal,
    usesTerminal: true,
    inheritsStdin: true,
  });
}

function startRemotely(shell: Shell, { command, folder, variables }: HookRequest): Job {
  // Hooks are written for the login shell where it is one of sh's family: they use `source` and the like.
  // sshd leaves a command running when its client goes, so the watchdog ends the hook once our end of stdin closes.
  // PHP exits with 255 on a fatal error, which from ssh would mean a lost connection.
  const script = sh`cd ${homePath(folder)} || exit
export ${Object.entries({ ...variables, WORDMOVE_HOOK: command }).map(([name, value]) => `${name}=${value}`)}
case $SHELL in */bash | */zsh | */ksh) ;; *) SHELL=sh ;; esac
exec 3<&0
{ read -r _ <&3; kill 0; } >/dev/null 2>&1 & watchdog=$!
"$SHELL" -c ${EVALUATE} </dev/null 3<&-
status=$?; kill $watchdog
[ $status != 255 ] || { echo 'The hook exited with 255.' >&2; exit 1; }; exit $status`;
  return shell.start(script, { label: `sh: run the hook in ${folder}` });
}
