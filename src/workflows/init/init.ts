import { readFileSync, writeFileSync } from 'node:fs';
import { join, posix, relative } from 'node:path';
import { MOVEFILE_NAMES } from '../../movefile/find.js';
import { LOCAL, Movefile } from '../../movefile/movefile.js';
import { isTracked } from '../../shell/git.js';
import { UnknownDatabase } from '../../site/unknown.js';
import { UsageError } from '../../support/errors.js';
import { findInside } from '../../support/paths.js';
import { isFile, readTextFile, rewriteTextFile } from '../../support/text-file.js';
import type { Controls, Reporter } from '../../ui/reporter.js';
import { discover, withPlace, type Discovery } from './discover.js';
import { excludeSecretFiles, listExcludes } from './excludes.js';
import { renderBlock, renderMovefile, type Block } from './render.js';
import { checkName, findServer, type ServerRequest } from './server.js';
import { findSetup } from './setups/find.js';
import { DotenvAdditions } from './variables.js';

export interface InitRequest extends ServerRequest {
  force: boolean;
}

export async function init(request: InitRequest, controls: Controls): Promise<void> {
  const { environment } = request;
  const existing = MOVEFILE_NAMES.find(isFile);
  if (environment !== undefined) checkName(environment);
  if (!existing || request.force) return writeNew(existing ?? 'movefile.yml', request, controls);
  if (environment) return addServer(existing, { ...request, environment }, controls);
  throw new UsageError(`${existing} exists already.`, {
    hint: 'Add a server to it with -e NAME, or replace it with --force.',
  });
}

async function writeNew(file: string, request: InitRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const folder = process.cwd();
  const server = await findServer(request, [], controls);
  const { excludes: own = [], ...local } = await describeLocal(folder, controls);
  const example = {
    name: request.environment ?? 'production',
    isExample: true,
    path: '/var/www/example',
    paths: local.paths,
    ssh: { host: 'example.com', user: 'deploy' },
    excludes: listExcludes([local.paths.wp_content], own),
  };
  const isShared = await isTracked(folder, '.env', controls.signal);
  const remote = server && describeServer(server, local.paths.wp_content, { own, isShared }, reporter);
  const dotenv = new DotenvAdditions(folder);
  const text = renderMovefile(folder, [local, remote ?? example], dotenv);
  if (isFile(file) && /^\s+safe_copy *:/m.test(readFileSync(file, 'utf8')))
    reporter.warn(`The old ${file} had safe_copy. Put it back before a pull, or real data will arrive.`);
  dotenv.save();
  writeFileSync(file, text);
  report(`Wrote ${file}`, file, remote ? [LOCAL, remote.name] : [LOCAL], { ...dotenv, isShared }, reporter);
}

/** The new block goes at the end, so that all before it, tags and comments included, stays as it is. */
async function addServer(
  file: string,
  request: InitRequest & { environment: string },
  controls: Controls,
): Promise<void> {
  const { reporter } = controls;
  const { environment: name } = request;
  const path = join(process.cwd(), file);
  const movefile = new Movefile(path, name);
  if (movefile.hasEnvironment(name) || new RegExp(`^["']?${name}["']? *:`, 'm').test(readTextFile(path)))
    throw new UsageError(`${file} has a server called ${name} already.`, {
      hint: 'Choose another name, or replace the whole file with --force.',
    });
  const server = await findServer(request, movefile.remoteNames, controls);
  if (!server)
    throw new UsageError(`${file} exists already, and no server was given to add to it.`, {
      hint: 'Add --ssh-host and --path, or replace the file with --force.',
    });
  const content = movefile.peek(LOCAL, 'paths', 'wp_content') || undefined;
  const own = findSetup(movefile.folder, reporter)?.excludes ?? [];
  const dotenv = new DotenvAdditions(movefile.folder);
  const isShared = await isTracked(movefile.folder, '.env', controls.signal);
  const block = renderBlock(describeServer(server, content, { own, isShared }, reporter), dotenv);

  const before = readFileSync(path);
  try {
    rewriteTextFile(path, `${readTextFile(path).replace(/\n?$/, '\n')}\n${block}`);
    if (!holdsServer(path, name, movefile.remoteNames))
      throw new UsageError(`${name} cannot be added at the end of ${file}, which is left as it was.`, {
        hint: 'Write the file as blocks whose names start in the first column, with no "..." after them.',
      });
    dotenv.save();
  } catch (error) {
    writeFileSync(path, before);
    throw error;
  }
  report(`Added ${name} to ${file}`, file, [name], { ...dotenv, isShared }, reporter);
}

function holdsServer(path: string, name: string, others: readonly string[]): boolean {
  try {
    const movefile = new Movefile(path, name);
    movefile.readEnvironment(name, {});
    return [LOCAL, ...others].every((other) => movefile.hasEnvironment(other));
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
}

async function describeLocal(folder: string, controls: Controls): Promise<Block> {
  const { reporter } = controls;
  const setup = findSetup(folder, reporter);
  if (setup) reporter.note(`This is a ${setup.tool} project.`);
  const place = { ...setup, name: LOCAL, path: setup?.path ?? folder };
  const found = await withPlace(place, controls, (site) => discover(site, place, controls));
  warnOfGaps(found, reporter);
  const { ownFolder, containerPath } = setup ?? {};
  // A run does not see the container's variables, so wp-config will not tell it the prefix.
  const prefix = containerPath && (found.config.text('$table_prefix') ?? found.end?.prefix ?? 'wp_');
  return {
    ...found,
    path:
      ownFolder && findInside(ownFolder.path, found.path) ? found.path : relative(folder, found.path) || '.',
    absolutePath: containerPath && posix.join(containerPath, relative(place.path, found.path)),
    paths: { ...found.paths, ...setup?.paths },
    vhost: found.vhost ?? setup?.vhost,
    database: found.database && { ...found.database, prefix: found.database.prefix ?? prefix },
    ownFolder,
    excludes: [...(setup?.excludes ?? []), ...excludeSecretFiles(found)],
  };
}

/** Where .env `isShared`, each run reads the server's password from its wp-config instead. */
function describeServer(
  server: Discovery,
  localContent: string | undefined,
  { own, isShared }: { own: readonly string[]; isShared: boolean },
  reporter: Reporter,
): Block {
  warnOfGaps(server, reporter);
  const contents = [localContent, server.paths.wp_content];
  return {
    ...server,
    database: isShared ? undefined : server.database,
    excludes: listExcludes(contents, [...own, ...excludeSecretFiles(server)]),
  };
}

function warnOfGaps({ name, config, failure }: Discovery, reporter: Reporter): void {
  if (config.isBedrock)
    reporter.note(
      `${name} is a Bedrock project. No move takes its vendor/ and config/, which git and Composer bring.`,
    );
  if (failure instanceof UnknownDatabase)
    reporter.warn(
      `Could not find the database of ${name}: ${failure.reason}. Complete ${name} in the movefile by hand.`,
    );
  else if (failure)
    reporter.warn(`${failure.message} Start the database of ${name}, or correct its block in the movefile.`);
}

function report(
  done: string,
  movefile: string,
  environments: string[],
  { names: variables, isShared }: { names: string[]; isShared: boolean },
  reporter: Reporter,
): void {
  if (isShared && variables.length > 0)
    reporter.warn(
      `git tracks .env, which now holds ${variables.join(' and ')}. To keep that out of a commit, run: git rm --cached .env`,
    );
  reporter.result(
    `${done}${variables.length > 0 && !isShared ? ', with its passwords in .env, which git ignores' : ''}. Next: wordmove doctor`,
    { movefile, environments, variables },
  );
}
