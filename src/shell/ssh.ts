import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { SshLogin, SshSettings } from '../movefile/schema.js';
import { readAll } from './job.js';
import { quoteForLoginShell, quoteForRsh, quoteWords } from './quote.js';
import { Shell, type Remote, type Supervision } from './shell.js';
import { buildLoginOptions, isHostKeyFailure, LoginError, startMaster, type Master } from './ssh-master.js';
import { startJob } from './start-job.js';

// A socket's path must stay under 104 bytes on macOS, and ssh adds 17 while it sets one up.
const MAX_TEMPORARY_FOLDER = 50;

type Login = (login: SshLogin, extraOptions: string[]) => Promise<Master>;

/** Opens the one SSH connection that a run's rsync, database clients and hooks share. */
export async function openSshShell(
  site: string,
  settings: SshSettings,
  extraOptions: string[],
  supervision: Supervision,
): Promise<Shell> {
  const isUsable = tmpdir().length < MAX_TEMPORARY_FOLDER && /^[\w/.-]+$/.test(tmpdir());
  const folder = mkdtempSync(join(isUsable ? tmpdir() : '/tmp', 'wordmove-'));
  const masters: Master[] = [];
  const logIn: Login = async (login, options) => {
    const socket = join(folder, String(masters.length));
    const master = await startMaster({ site, login, extraOptions: options, socket, supervision });
    masters.unshift(master);
    return master;
  };
  const close = async (): Promise<void> => {
    for (const master of masters.splice(0)) await master.close();
    await rm(folder, { recursive: true, force: true });
  };
  try {
    const { gateway } = settings;
    const route = gateway
      ? await routeThroughGateway(settings, gateway, extraOptions, logIn)
      : routeTo(settings.host, await logIn(settings, extraOptions));
    return new Shell(site, supervision, { ...route, close });
  } catch (error) {
    await close();
    throw error;
  }
}

type Route = Omit<Remote, 'close'>;

function routeTo(host: string, { ssh, env, isShared }: Master): Route {
  return {
    command: [...ssh, '--', host],
    env,
    wrap: quoteForLoginShell,
    rsh: quoteForRsh(ssh),
    host,
    isShared,
  };
}

/** First as `ssh -J` does, with this machine's keys. Then as Ruby Wordmove does, with the gateway's own ssh and keys. */
async function routeThroughGateway(
  target: SshLogin,
  gateway: SshLogin,
  extraOptions: string[],
  logIn: Login,
): Promise<Route> {
  const gatewayMaster = await logIn(
    { ...gateway, keys: gateway.keys.length > 0 ? gateway.keys : target.keys },
    [],
  );
  const proxy = `${quoteWords(gatewayMaster.ssh).replaceAll('%', '%%')} -W '[%h]:%p' -- ${quoteWords([gateway.host]).replaceAll('%', '%%')}`;
  try {
    return routeTo(target.host, await logIn(target, ['-o', `ProxyCommand=${proxy}`, ...extraOptions]));
  } catch (error) {
    if (!(error instanceof LoginError) || isHostKeyFailure(error.exit)) throw error;
    const hop = [
      'ssh',
      '-T',
      '-o',
      'BatchMode=yes',
      '-o',
      'ConnectTimeout=20',
      '-o',
      'ServerAliveInterval=10',
    ];
    hop.push(...buildLoginOptions({ ...target, keys: [] }), '--', target.host);
    const route = {
      ...routeTo(gateway.host, gatewayMaster),
      wrap: (words: readonly string[]) => quoteForLoginShell([...hop, quoteForLoginShell(words)]),
    };
    const trial = await readAll(startJob([...route.command, route.wrap(['true'])], { env: route.env }));
    if (trial.status === 0) return route;
    error.message += `\nssh on the gateway could not log in either:\n${trial.stderr.trim()}`;
    error.hint = 'Allow TCP forwarding on the gateway, or give the gateway a key that opens the server.';
    throw error;
  }
}
