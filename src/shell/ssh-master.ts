import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SshLogin } from '../movefile/schema.js';
import { readLines } from '../support/bytes.js';
import { Interrupted } from '../support/errors.js';
import { findTemplate } from '../support/templates.js';
import { collectOutput, ProgramError, type Exit } from './job.js';
import { quoteWords } from './quote.js';
import type { Supervision } from './shell.js';
import { readSshConfig } from './ssh-config.js';
import { startJob } from './start-job.js';

// ssh's own default is to wait for ever. The user's settings win over these.
const CONNECT_SECONDS = 20;
const ALIVE_INTERVAL_SECONDS = 10;

// What ~/.ssh/config may set for interactive logins, and would break a data stream.
const FOR_DATA = [
  '-T',
  ...['RemoteCommand=none', 'ClearAllForwardings=yes', 'PermitLocalCommand=no'].flatMap((option) => [
    '-o',
    option,
  ]),
];

// Ends the connection when our end of the pipe closes, so that it cannot outlive even a killed run.
// It ignores Ctrl-C, since cleaning up needs the connection.
const WATCHDOG = `trap '' INT; exec 3<&0
"$@" </dev/null >/dev/null & master=$!
{ read -r _ <&3; kill $master; rm -f "$0"; rmdir "\${0%/*}"; } >/dev/null 2>&1 &
wait $master`;

// Makes OpenSSH 8.5 and later say which server answered, and nothing else.
const TELL_VERSION = ['-o', 'LogVerbose=kex.c:kex_exchange_identification():*'];

// These may drop a shared connection when one command ends just as another starts.
const CANNOT_SHARE = /remote software version dropbear_(?:2022\.8[23]|2024\.8[4-6])/;

export interface MasterRequest {
  site: string;
  login: SshLogin;
  extraOptions: string[];
  /** In a private folder, which is removed with it. */
  socket: string;
  supervision: Supervision;
}

export interface Master {
  /** ssh with its options, ready for more options and then `-- host`. It shares the master's connection. */
  ssh: string[];
  /** False where each command has to log in by itself. */
  isShared: boolean;
  env: Record<string, string>;
  close(): Promise<void>;
}

export class LoginError extends ProgramError {}

/** Logs in once, and keeps the connection open for others to share. */
export async function startMaster(request: MasterRequest): Promise<Master> {
  const { site, login, socket, supervision } = request;
  const options = [...FOR_DATA, ...buildLoginOptions(login), ...request.extraOptions];
  const config = new Map(
    [...(await readSshConfig(login.host, options))].map(([name, words]) => [name, words.join(' ')]),
  );
  if (config.get('connecttimeout') === 'none') options.push('-o', `ConnectTimeout=${CONNECT_SECONDS}`);
  if (config.get('serveraliveinterval') === '0')
    options.push('-o', `ServerAliveInterval=${ALIVE_INTERVAL_SECONDS}`);
  if (login.password) options.push('-o', 'NumberOfPasswordPrompts=1', '-o', 'BatchMode=no');
  const env = buildAskpassEnvironment(login, config);

  const sharing = (role: string): string[] => [
    '-o',
    `ControlMaster=${role}`,
    '-o',
    `ControlPath=${socket}`,
    '-o',
    'ControlPersist=no',
  ];
  const telling = config.has('logverbose') ? TELL_VERSION : [];
  const command = ['ssh', ...sharing('yes'), '-N', ...telling, ...options, '--', login.host];
  supervision.logCommand(site, quoteWords(command));
  const job = startJob(['sh', '-c', WATCHDOG, socket, ...command], { env, usesTerminal: true });
  const ending = collectOutput(job).then((result) => ({
    ...result,
    stderr: result.stderr.replace(/^debug\d: .*\r?\n/gm, ''),
  }));
  let isShared = true;
  void (async () => {
    for await (const line of readLines(job.stderr)) isShared &&= !CANNOT_SHARE.test(line);
  })();
  const close = async (): Promise<void> => {
    job.stdin.end();
    await ending;
  };

  let exit: Exit | undefined;
  void ending.then((result) => (exit = result));
  while (!existsSync(socket) && !exit && !supervision.signal.aborted) await sleep(2);
  if (exit || supervision.signal.aborted) {
    await close();
    if (supervision.signal.aborted) throw new Interrupted();
    const failure = await ending;
    throw new LoginError(`Could not log in to ${login.host} over SSH`, failure, {
      site,
      hint: suggestFix(failure, login),
    });
  }
  // Where the server allows no further session on the connection, ssh makes a new one with these options.
  const joining = isShared ? sharing('no') : ['-o', 'ControlPath=none'];
  return { ssh: ['ssh', ...joining, ...options], isShared, env, close };
}

export function buildLoginOptions({ user, username, port, keys }: SshLogin): string[] {
  const name = user ?? username;
  return [
    ...(name ? ['-l', name] : []),
    ...(port ? ['-p', String(port)] : []),
    ...keys.flatMap((key) => ['-i', key]),
  ];
}

function buildAskpassEnvironment(
  { password }: SshLogin,
  config: Map<string, string>,
): Record<string, string> {
  if (!password) return {};
  return {
    SSH_ASKPASS: findTemplate('askpass.sh'),
    SSH_ASKPASS_REQUIRE: 'force',
    WORDMOVE_SSH_PASSWORD: password.reveal(),
    WORDMOVE_SSH_LOGIN: `${config.get('user')}@${config.get('hostkeyalias') ?? config.get('hostname')}`,
  };
}

// ssh exits with 255 for every failure, so its words are all there is to go by.
export const isHostKeyFailure = ({ stderr }: Exit): boolean => /host key verification failed/i.test(stderr);

function suggestFix(exit: Exit, login: SshLogin): string {
  const command = quoteWords(['ssh', ...buildLoginOptions(login), login.host]);
  if (isHostKeyFailure(exit))
    return `The host's key is unknown or has changed. Check it by running: ${command}`;
  if (/permission denied/i.test(exit.stderr))
    return `Check user, keys and password under ssh, by running: ${command}`;
  return `Check host and port under ssh, and the network, by running: ${command}`;
}
