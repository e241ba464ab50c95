import { readCatalog } from '../../database/catalog.js';
import { about } from '../../database/connection.js';
import { SqlError } from '../../database/sql-error.js';
import { LOCAL } from '../../movefile/movefile.js';
import { isSameAddress } from '../../rewrite/pairs.js';
import type { DatabaseSite } from '../../site/site.js';
import { quoteName } from '../../sql/quote.js';
import { Failure, Interrupted, UsageError } from '../../support/errors.js';
import { count } from '../../support/words.js';
import { readFacts } from '../../database/facts.js';
import { explainRetry, MOST_TRIES } from '../../ui/ask.js';
import type { Controls } from '../../ui/reporter.js';
import { withPlace } from '../init/discover.js';
import { completeLogin, formatLogin, type Login } from './login.js';
import type { Choices } from './progress.js';

const [NO_RIGHT, NO_SUCH_DATABASE] = [1044, 1049];
const WRONG_LOGIN = [1045, 1698];

export interface DatabaseWish {
  given: Partial<Login>;
  /** To offer, on a terminal. */
  name: string;
  prefix: string;
  /** Set if that attempt may have filled its database. */
  earlier?: Choices;
}

/** Gives a database that the clone may fill, which it creates if need be. What the user typed is asked again if it fails. */
export async function prepareDatabase(wish: DatabaseWish, controls: Controls): Promise<Login> {
  const { reporter } = controls;
  const { given } = wish;
  let usual = { user: 'root', host: '127.0.0.1:3306', name: wish.name };
  let known = given;
  for (let tries = 1; ; tries++) {
    const login = await completeLogin(known, usual, controls);
    try {
      await claim(login, wish, controls);
      return login;
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof Interrupted) throw error;
      const code = error instanceof SqlError ? error.code : undefined;
      const isOfName = error instanceof UsageError || code === NO_RIGHT;
      const isOfLogin = WRONG_LOGIN.includes(code ?? 0);
      if (code) error.hint = advise(login, isOfName, isOfLogin);
      const wasAsked = isOfName ? !given.name : isOfLogin ? !given.user || !given.password : !given.host;
      if (!reporter.canAsk || !wasAsked || tries === MOST_TRIES) throw error;
      explainRetry(error, reporter);
      usual = login;
      known = isOfName ? { ...login, name: undefined } : { ...given, ...(isOfLogin && { host: login.host }) };
    }
  }
}

async function claim(login: Login, wish: DatabaseWish, controls: Controls): Promise<void> {
  try {
    return await withDatabase(login, controls, (site) => requireUnused(site, login, wish));
  } catch (error) {
    if (!(error instanceof SqlError) || error.code !== NO_SUCH_DATABASE) throw error;
  }
  // Every user may open this one.
  await withDatabase({ ...login, name: 'information_schema' }, controls, ({ database }) =>
    database.execute(
      about(
        `create the database ${login.name}`,
        `CREATE DATABASE ${quoteName(login.name)} CHARACTER SET utf8mb4`,
      ),
    ),
  );
  controls.reporter.note(`Created the database ${login.name}.`);
}

async function requireUnused(
  { database }: DatabaseSite,
  login: Login,
  { earlier, prefix }: DatabaseWish,
): Promise<void> {
  const catalog = await readCatalog(database);
  if (catalog.tables.length === 0) return;
  // A database lands whole, so one that an earlier attempt has filled holds the clone's address.
  const isOurs =
    earlier?.database.replace(/^.*@/, '') === formatLogin(login).replace(/^.*@/, '') &&
    isSameAddress((await readFacts(database, catalog, prefix)).home, earlier.url);
  if (!isOurs)
    throw new UsageError(
      `The database ${login.name} is not empty: it has ${count(catalog.tables.length, 'table')}.`,
      {
        site: LOCAL,
        hint: 'Name a new or empty one with --database.',
      },
    );
}

function withDatabase<T>(
  login: Login,
  controls: Controls,
  work: (site: DatabaseSite) => Promise<T>,
): Promise<T> {
  const place = { name: LOCAL, path: '.', database: { ...login, password: login.password.reveal() } };
  return withPlace(place, controls, async (site) => work(await site.connect()));
}

/** The usual hints speak of a movefile, which is not there yet. */
function advise({ user, name }: Login, isOfName: boolean, isOfLogin: boolean): string {
  if (isOfName)
    return `Have the server's administrator create the database ${name} and give ${user} all rights on it, or name another with --database.`;
  return isOfLogin
    ? 'Check the user in --database, and its password in WORDMOVE_DB_PASSWORD.'
    : 'Check that a MySQL or MariaDB server runs on this machine, and its host and port in --database.';
}
