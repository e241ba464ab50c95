import { Declined, Failure, Interrupted, UsageError } from '../../support/errors.js';
import { askFor, explainRetry, MOST_TRIES } from '../../ui/ask.js';
import type { Controls } from '../../ui/reporter.js';
import { readAliases, type Alias } from './aliases.js';
import { discover, NoSiteThere, withPlace, type Discovery, type SshTarget } from './discover.js';

export interface ServerRequest {
  environment?: string;
  host?: string;
  path?: string;
}

interface Login {
  ssh: SshTarget;
  /** These come with an alias. */
  name?: string;
  path?: string;
}

const EXAMPLE = 'For example: --ssh-host deploy@example.com --path /var/www/site';

/** Finds the server that the flags, an alias or the user names, and asks again for an answer that leads nowhere. */
export async function findServer(
  request: ServerRequest,
  taken: readonly string[],
  controls: Controls,
): Promise<Discovery | undefined> {
  const { reporter } = controls;
  const aliases = new Map([...readAliases(reporter)].filter(([name]) => !taken.includes(name)));
  const offered = aliases.has(request.environment ?? '') ? `@${request.environment}` : undefined;
  if (aliases.size > 0 && !request.host)
    reporter.note(
      `WP-CLI knows these servers, which ${reporter.canAsk ? 'you can answer with' : '--ssh-host takes'}: ${[...aliases].map(([name, { login }]) => `@${name} (${login})`).join(', ')}`,
    );
  const read = (text: string): Login | undefined => (text ? readLogin(text, aliases) : undefined);
  const asksHost = reporter.canAsk && request.host === undefined;
  const askHost = (): Promise<Login | undefined> =>
    askFor(
      `The server's SSH host, as [user@]host[:port]${offered ? '' : ', or nothing for now'}`,
      offered,
      read,
      controls,
    );
  const askPath = (): Promise<string> =>
    askFor("The site's folder on that server", undefined, readFolder, controls);

  let login = asksHost ? await askHost() : read(request.host ?? offered ?? '');
  let typedPath: string | undefined;
  for (let tries = 1; login; tries++) {
    if (reporter.canAsk && !(request.path ?? login.path)) typedPath ??= await askPath();
    const name = request.environment ?? login.name ?? 'production';
    checkName(name);
    const place = { name, ssh: login.ssh, path: readFolder(request.path ?? login.path ?? typedPath ?? '') };
    try {
      return await withPlace(place, controls, (site) => discover(site, place, controls));
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof Interrupted || error instanceof Declined)
        throw error;
      const isOfPath = error instanceof NoSiteThere;
      if (tries === MOST_TRIES || !(isOfPath ? reporter.canAsk && !request.path : asksHost)) throw error;
      explainRetry(error, reporter);
      if (isOfPath) [login, typedPath] = [{ ...login, path: undefined }, undefined];
      else login = await askHost();
    }
  }
  if (request.path) throw new UsageError('A server needs both an SSH host and a folder.', { hint: EXAMPLE });
  return undefined;
}

export function checkName(name: string): void {
  if (!/^(?!(?:local|global|forbid|hooks|merge)$)[\w-]+$/.test(name))
    throw new UsageError(`A server cannot be called "${name}".`, {
      hint: 'Choose a name such as staging, with -e.',
    });
}

/** Reads [USER@]HOST[:PORT]. */
export function parseSshTarget(text: string): SshTarget | undefined {
  const [, user, host, port] = /^(?:(\w[\w.@-]*)@)?(\w[\w.-]*)(?::([1-9]\d{0,4}))?$/.exec(text) ?? [];
  return host && !(Number(port) > 65_535) ? { host, user, port } : undefined;
}

function readLogin(text: string, aliases: ReadonlyMap<string, Alias>): Login {
  const name = /^@(.*)$/.exec(text)?.[1];
  const alias = aliases.get(name ?? '');
  if (name !== undefined && !alias)
    throw new UsageError(`wp-cli.yml has no SSH alias ${text} that is new to the movefile.`, {
      hint: EXAMPLE,
    });
  const ssh = parseSshTarget(alias?.login ?? text);
  // It is not quoted, since it may hold a password.
  if (!ssh) throw new UsageError('The SSH host is not of the form [user@]host[:port].', { hint: EXAMPLE });
  return { ssh, name, path: alias?.path };
}

function readFolder(path: string): string {
  if (!path.trim() || /[\0\n]/.test(path))
    throw new UsageError('A server needs both an SSH host and a folder.', { hint: EXAMPLE });
  return path;
}
