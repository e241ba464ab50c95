import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sh } from './quote.js';
import { Shell } from './shell.js';

/** Of the repository that holds a folder. */
export async function findCommit(folder: string, signal: AbortSignal): Promise<string | undefined> {
  return /^[\da-f]{40,64}$/m.exec(await askGit(folder, ['rev-parse', 'HEAD'], signal))?.[0];
}

export async function isTracked(folder: string, file: string, signal: AbortSignal): Promise<boolean> {
  return (await askGit(folder, ['ls-files', '--', file], signal)) !== '';
}

/** A Mac without git would offer to install it, so it is asked only inside a repository. Empty if it fails. */
async function askGit(folder: string, words: string[], signal: AbortSignal): Promise<string> {
  const isInside = (path: string): boolean =>
    existsSync(join(path, '.git')) || (dirname(path) !== path && isInside(dirname(path)));
  if (!isInside(folder)) return '';
  const shell = new Shell('local', { signal, logCommand: () => {}, warn: () => {} });
  return shell.run(sh`cd ${folder} && git ${words}`, 'ask git').catch(() => '');
}
