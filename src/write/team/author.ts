import { existsSync } from 'node:fs';
import { hostname, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { sh } from '../../shell/quote.js';
import { Shell } from '../../shell/shell.js';

export function describeUser(): string {
  const { GITHUB_ACTOR, GITLAB_USER_LOGIN } = process.env;
  try {
    return `${GITHUB_ACTOR || GITLAB_USER_LOGIN || userInfo().username}@${hostname()}`;
  } catch {
    // In a container, the user may have no name.
    return hostname();
  }
}

/** Of the repository that holds a folder. A Mac without git would offer to install it, so it is asked only inside one. */
export async function findCommit(folder: string, signal: AbortSignal): Promise<string | undefined> {
  const isInside = (path: string): boolean =>
    existsSync(join(path, '.git')) || (dirname(path) !== path && isInside(dirname(path)));
  if (!isInside(folder)) return undefined;
  const shell = new Shell('local', { signal, logCommand: () => {}, warn: () => {} });
  const output = await shell.run(sh`cd ${folder} && git rev-parse HEAD`, 'read the commit').catch(() => '');
  return /^[\da-f]{40,64}$/m.exec(output)?.[0];
}
