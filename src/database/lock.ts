import { createMark } from '../shell/shell.js';
import { Failure } from '../support/errors.js';
import type { Connection } from './connection.js';

const NAME = "CONCAT('wordmove ', MD5(DATABASE()))";

/**
 * Keeps other runs from writing the database. The server frees the lock when our session ends, however it ends.
 * The function that this gives throws if that has happened.
 */
export async function lockDatabase(connection: Connection): Promise<() => void> {
  const holder = `SELECT CONCAT(user, '@', host) FROM information_schema.processlist WHERE id = IS_USED_LOCK(${NAME})`;
  const [taken, held] = await connection.query([`SELECT GET_LOCK(${NAME}, 3)`, holder], 'lock the database');
  if (taken?.[0] !== '1') {
    const who = held ? `, connected as ${held[0]}` : '';
    throw new Failure(`Another wordmove run is writing this database${who}.`, {
      site: connection.site,
      hint: 'Wait for it to end, and run again.',
    });
  }
  // There the lock has ended with its request, and the site's own lock has to do.
  if (connection.isStepwise) return () => {};
  const { lostSessions } = connection;
  return () => {
    if (connection.lostSessions === lostSessions) return;
    throw new Failure('The connection that held the lock on the database was lost.', {
      site: connection.site,
      hint: 'Run again.',
    });
  };
}

/** Two addresses may lead to one server. Only there does one session see another's lock. */
export async function isSameDatabase(a: Connection, b: Connection): Promise<boolean> {
  if (a.database.toLowerCase() !== b.database.toLowerCase()) return false;
  if (a.isStepwise && !b.isStepwise) return isSameDatabase(b, a);
  if (a.isStepwise) {
    const identify = async (one: Connection): Promise<string> =>
      String(await one.query(['SELECT @@hostname, @@port, @@datadir, DATABASE()'], 'identify the database'));
    return (await identify(a)) === (await identify(b));
  }
  // Nobody else asks for this lock, so it can stay until the session ends.
  const name = `CONCAT('${createMark()}', MD5(DATABASE()))`;
  await a.query([`DO GET_LOCK(${name}, 0)`], 'identify the database');
  const [seen] = await b.query([`SELECT IS_FREE_LOCK(${name})`], 'identify the database');

  return seen?.[0] === '0';
}
