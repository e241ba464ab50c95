import type { SiteLock } from '../files/files.js';
import type { Site } from '../site/site.js';
import type { Reporter } from '../ui/reporter.js';
import { describeUser } from './team/author.js';

/** Keeps other runs from writing a site. One that tries is told who runs `command`, and since when. */
export function lockSite(
  site: Site,
  command: string,
  reporter: Reporter,
  { createsRoot = false } = {},
): Promise<SiteLock> {
  const since = new Date().toISOString().slice(0, 19).replace('T', ' ');
  const holder = `${describeUser()} (process ${process.pid}), "wordmove ${command}", since ${since} UTC`;
  return site.files.lock({
    holder,
    createsRoot,
    isUndo: command.startsWith('rollback'),
    onWarning: (message) => reporter.warn(message),
  });
}
