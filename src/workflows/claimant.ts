import { hash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Branch } from '../merge/branch.js';
import { MOVEFILE_NAMES } from '../movefile/find.js';
import { LOCAL, type Movefile } from '../movefile/movefile.js';
import type { Run } from '../snapshot/history.js';
import type { Claimant } from '../snapshot/store/locate.js';
import { readSealed } from '../snapshot/store/sealed.js';
import type { Reporter } from '../ui/reporter.js';

/** Describes a project, so that its store can be found after the movefile has been moved or renamed. */
export function describeClaimant(movefile: Movefile, reporter: Reporter): Claimant {
  const outline = (name: string): Record<'host' | 'path' | 'database', string> => ({
    host: movefile.peek(name, 'ssh', 'host') || movefile.peek(name, 'ftp', 'host'),
    path: movefile.peek(name, 'wordpress_path'),
    database: movefile.peek(name, 'database', 'name'),
  });
  const isOurs = ({ environment, place, host, folders = [] }: Trace): boolean => {
    if (!movefile.hasEnvironment(environment)) return false;
    const own = outline(environment);
    // A name that comes from wp-config is not known here.
    if (place)
      return own.database
        ? place === `${own.database} on ${own.host || 'this machine'}`
        : own.host !== '' && place.endsWith(` on ${own.host}`);
    return (
      host === own.host &&
      (environment === LOCAL || folders.some(({ folder }) => folder.includes(own.path.replace(/^~/, ''))))
    );
  };
  const remotes = movefile.remoteNames.map((name) => [
    outline(name),
    ...['user', 'port'].map((key) => movefile.peek(name, 'ssh', key) || movefile.peek(name, 'ftp', key)),
  ]);
  return {
    movefile: movefile.path,
    sites: remotes.length > 0 ? hash('sha256', JSON.stringify(remotes)).slice(0, 16) : undefined,
    root: movefile.findLocalRoot(),
    names: [basename(movefile.path), ...MOVEFILE_NAMES],
    recognises(store) {
      const traces = listTraces(store);
      return (
        traces.length > 0 &&
        traces.some(isOurs) &&
        traces.every(({ environment }) => movefile.hasEnvironment(environment))
      );
    },
    warn: (message) => reporter.warn(message),
  };
}

type Trace = Pick<Run, 'environment' | 'host'> & Partial<Pick<Run, 'folders'>> & { place?: string };

/** Read as they are, since another project's store must not be upgraded. */
function listTraces(store: string): Trace[] {
  const runs = existsSync(join(store, 'runs')) ? readdirSync(join(store, 'runs')) : [];
  const records = runs.flatMap((name) => readSealed<Run>(join(store, 'runs', name))?.value ?? []);
  const branch = readSealed<Branch>(join(store, 'snapshots', 'branch%20local.json'))?.value;
  return [...records.map((run) => ({ ...run, place: run.database?.place })), ...(branch ? [branch] : [])];
}
