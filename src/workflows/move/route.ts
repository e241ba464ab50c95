import { EVERY_COMPONENT, type Action, type Component } from '../../movefile/components.js';
import { loadForRemote } from '../../movefile/load.js';
import { LOCAL, Movefile, type Environment, type Needs } from '../../movefile/movefile.js';
import { readForbidden } from '../../movefile/permissions.js';
import { MovefileError, readTogether } from '../../movefile/problem.js';
import type { Hook } from '../../movefile/schema.js';
import { UsageError } from '../../support/errors.js';
import type { Reporter } from '../../ui/reporter.js';
import { introduce } from '../sites.js';
import { resolveOnly, type OnlyPaths } from './only.js';
import type { MoveRequest } from './request.js';

/** What a move takes between which sites, as far as the movefile tells. */
export interface Route {
  movefile: Movefile;
  /** `remote` is the one that -e names. */
  environments: [other: Environment, remote: Environment];
  vhosts: Record<string, string>;
  components: Component[];
  paths: OnlyPaths;
}

/** Gives undefined if the movefile forbids all that was asked for. */
export function planRoute(request: MoveRequest, reporter: Reporter): Route | undefined {
  const { from: other = LOCAL } = request;
  const { movefile, remote } = loadForRemote(request);
  if (other === remote)
    throw new UsageError(`--from and -e both name ${remote}.`, { hint: 'Name the destination with -e.' });
  // Each remote is read under its own dotenv file.
  const otherFile = other === LOCAL ? movefile : new Movefile(movefile.path, other);
  try {
    return readRoute(request, movefile, remote, otherFile, reporter);
  } catch (error) {
    if (!(error instanceof MovefileError)) throw error;
    // So that one correction is enough.
    const database = request.components.includes('db');
    const files = request.components.some((component) => component !== 'db');
    const needs = { files, database, address: database && request.adapts };
    return readTogether<[never, Environment, Environment]>(
      () => {
        throw error;
      },
      () => otherFile.readEnvironment(other, needs),
      () => movefile.readEnvironment(remote, needs),
    )[0];
  }
}

function readRoute(
  request: MoveRequest,
  movefile: Movefile,
  remote: string,
  otherFile: Movefile,
  reporter: Reporter,
): Route | undefined {
  const { action, from: other = LOCAL } = request;
  const paths = resolveOnly(
    request.only ?? [],
    request.components,
    otherFile.readEnvironment(other, {}).paths,
  );
  const asked = EVERY_COMPONENT.filter((one) =>
    paths.size === 0 || one === 'db' ? request.components.includes(one) : paths.has(one),
  );
  const allowed = dropForbidden(asked, movefile, remote, action, reporter);
  const components = other === LOCAL ? allowed : dropForbidden(allowed, otherFile, other, 'pull', reporter);
  if (components.length === 0) return undefined;

  const hooks = request.runsHooks ? action : undefined;
  const { before = [], after = [] } = movefile.readEnvironment(remote, { hooks }).hooks[action] ?? {};
  const movesDatabase = components.includes('db');
  if (!movesDatabase && (request.tables ?? request.excludeTables))
    reporter.warn('--tables and --exclude-tables do nothing here, since the database is not moved.');
  const listNeeds = (side: Hook['where']): Needs => ({
    files: components.some((component) => component !== 'db'),
    address: movesDatabase && request.adapts,
    // A run-once hook is recorded in the database of its side.
    database: movesDatabase || [...before, ...after].some(({ once, where }) => once && where === side),
  });
  const environments: Route['environments'] = [
    otherFile.readEnvironment(other, listNeeds('local')),
    movefile.readEnvironment(remote, { ...listNeeds('remote'), hooks }),
  ];
  if (otherFile !== movefile) introduce(otherFile, reporter);
  return {
    movefile,
    environments,
    components,
    paths,
    vhosts: { [other]: otherFile.findVhost(other), [remote]: movefile.findVhost(remote) },
  };
}

function dropForbidden(
  components: Component[],
  movefile: Movefile,
  name: string,
  action: Action,
  reporter: Reporter,
): Component[] {
  const forbidden = readForbidden(movefile, name, action);
  for (const component of components.filter((one) => forbidden.has(one)))
    reporter.warn(`Skipping ${component}: the movefile forbids its ${action} for ${name}.`);
  return components.filter((one) => !forbidden.has(one));
}
