import { basename, join, resolve } from 'node:path';
import { Movefile, LOCAL } from '../../movefile/movefile.js';
import { mayHaveChangedDatabase } from '../../snapshot/history.js';
import { attempt } from '../../support/attempt.js';
import { toFailure } from '../../support/errors.js';
import { Secret } from '../../support/secret.js';
import { isFile } from '../../support/text-file.js';
import type { Controls } from '../../ui/reporter.js';
import { checkName } from '../init/server.js';
import { withProject } from '../project.js';
import { offerSafeCopy } from './customers.js';
import { prepareDatabase } from './database.js';
import { planLayout } from './layout.js';
import { formatLogin, parseLogin, requireWhole, type Login } from './login.js';
import { inspectFolder, markFinished, MOVEFILE, type Choices } from './progress.js';
import { hasProject, writeProject } from './project.js';
import { pullEverything } from './pull.js';
import { inspectRemote } from './remote.js';
import { nameFolder, parseSource, parseUrl, type CloneRequest } from './request.js';
import { describeServe, SERVE_PORT } from './serving.js';

/** Nothing is written until the folder, the server and the local database have all been found fit. */
export async function clone(request: CloneRequest, controls: Controls): Promise<void> {
  const { reporter } = controls;
  const source = parseSource(request.source);
  const folder = resolve(request.folder ?? nameFolder(source));
  const earlier = inspectFolder(folder, request.source);
  const environment = request.environment ?? earlier?.environment ?? 'production';
  checkName(environment);
  const url = parseUrl(request.url ?? earlier?.url ?? `http://localhost:${SERVE_PORT}`);
  const given = readGivenLogin(request, folder, earlier);
  if (!reporter.canAsk) requireWhole(given);
  if (earlier) reporter.note(`Going on with the unfinished clone in ${folder}.`);

  const chosenSafe = request.safe ?? earlier?.safe;
  const { remote, prefix, folders, customers } = await inspectRemote(
    { name: environment, ...source },
    chosenSafe === undefined,
    controls,
  );
  const safe = chosenSafe ?? (customers !== undefined && (await offerSafeCopy(customers, controls)));
  if (safe && earlier?.safe === false)
    reporter.warn('Real rows that the earlier attempt has fetched stay in the snapshot store.');
  const name = basename(folder).replace(/\W+/g, '_').slice(0, 64);
  const hasLanded = earlier && (await mayHaveLanded(folder, controls));
  const login = await prepareDatabase(
    { given, name, prefix, earlier: hasLanded ? earlier : undefined },
    controls,
  );

  const uploads = request.uploads ?? earlier?.uploads ?? true;
  const choices = { source: request.source, environment, database: formatLogin(login), url, uploads, safe };
  const wanted = folders.filter((one) => uploads || one !== 'uploads');
  const setting = { remote, prefix, folders: wanted, layout: planLayout(remote), login, url };
  const movefile = join(folder, MOVEFILE);
  try {
    // What the user has mended in the files of an earlier attempt stays, unless the choices have changed.
    const isAsBefore =
      JSON.stringify(choices) === JSON.stringify(earlier) &&
      readPassword(folder)?.reveal() === login.password.reveal();
    if (!isAsBefore || !hasProject(folder, setting)) writeProject(folder, choices, setting, reporter);
    await pullEverything({ movefile, choices, showsSummary: !request.json }, setting, controls);
    markFinished(folder);
  } catch (error) {
    throw Object.assign(toFailure(error), {
      state: !isFile(movefile)
        ? `Nothing was written, but for the empty database ${login.name}.`
        : `The clone in ${folder} and the database ${login.name} is unfinished, and ${environment} is unchanged. Run the same command again to go on.`,
    });
  }
  const serve = describeServe(folder, choices, remote.config.isOn('SUBDOMAIN_INSTALL') === true);
  reporter.result(
    `Cloned ${remote.vhost} into ${folder}${safe ? ', as a safe copy' : ''}.\nTo open it:  ${serve.command}\nThen visit:  ${serve.address}`,
    { folder, movefile, environment, url, database: login.name, safe, uploads, serve: serve.command },
  );
}

/** Every clone has the same address by default, so only its history tells that a filled database is its own. */
function mayHaveLanded(folder: string, controls: Controls): Promise<boolean> {
  return withProject(new Movefile(join(folder, MOVEFILE)), [], controls, ({ history }) =>
    history.list(LOCAL).some(mayHaveChangedDatabase),
  );
}

function readGivenLogin({ database }: CloneRequest, folder: string, earlier?: Choices): Partial<Login> {
  const given = parseLogin(database ?? earlier?.database);
  const before = parseLogin(earlier?.database);
  const isSameUser = earlier && given.user === before.user && given.host === before.host;
  const { WORDMOVE_DB_PASSWORD: password } = process.env;
  return {
    ...given,
    password:
      password !== undefined ? new Secret(password) : (isSameUser && readPassword(folder)) || undefined,
  };
}

/** Of an earlier attempt, unless that ended before it had written .env. */
function readPassword(folder: string): Secret | undefined {
  const movefile = attempt(() => new Movefile(join(folder, MOVEFILE)));
  const database = attempt(() => movefile?.readEnvironment(LOCAL, { database: true }).database);
  const isUnset = [...(movefile?.warnings ?? [])].some((warning) => warning.includes('database.password'));
  return database && !isUnset ? (database.password ?? new Secret('')) : undefined;
}
