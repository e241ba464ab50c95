import { hash } from 'node:crypto';
import { createMark } from '../shell/shell.js';
import { quoteText } from '../sql/quote.js';
import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import type { Connection } from './connection.js';
import { wasRefused } from './sql-error.js';

// Galera's answer, XtraDB Cluster's, and those for a function that is missing or forbidden.
const LOCKS_REFUSED = [1235, 1105, 1305, 1370];

const isLockRefused = (error: unknown): boolean => wasRefused(error) && LOCKS_REFUSED.includes(error.code);

/** Every release locks 'wordmove ' and the MD5 of DATABASE(). It is worked out here, since a server may have no MD5. */
function selectLockName(database: string): Bytes {
  const toLockName = (name: string): Bytes => `'wordmove ${hash('md5', name)}'`;
  const [given, lowered] = [toLockName(database), toLockName(database.toLowerCase())];
  return given === lowered
    ? given
    : `IF(HEX(DATABASE()) = HEX(${quoteText(database)}), ${given}, ${lowered})`;
}

/**
 * Keeps other runs from writing the database. The server frees the lock when our session ends, however it ends.
 * The function that this gives throws if that has happened.
 */
export async function lockDatabase(connection: Connection): Promise<() => void> {
  const name = selectLockName(connection.database);
  const holder = `SELECT CONCAT(user, '@', host) FROM information_schema.processlist WHERE id = IS_USED_LOCK(${name})`;
  const answer = await connection
    .query([`SELECT GET_LOCK(${name}, 3)`, holder], 'lock the database')
    .catch((error: Error) => (isLockRefused(error) ? undefined : Promise.reject(error)));
  connection.lacksLocks = answer === undefined;
  if (!answer) return () => {};
  const [taken, held] = answer;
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
  const identify = async (one: Connection): Promise<string> =>
    String(await one.query(['SELECT @@hostname, @@port, @@datadir, DATABASE()'], 'identify the database'));
  const byLock = a.isStepwise || a.lacksLocks || b.lacksLocks ? undefined : await sharesLocks(a, b);
  return byLock ?? (await identify(a)) === (await identify(b));
}

/** Undefined if a server has no locks. Each statement goes alone, so that a refusal fails no other query. */
async function sharesLocks(a: Connection, b: Connection): Promise<boolean | undefined> {
  const ask = async (connection: Connection, sql: Bytes): Promise<Bytes | undefined> => {
    let value;
    for await (const [row] of connection.stream([sql], 'identify the database')) value ??= row?.[0];
    return value;
  };
  // Nobody else asks for this lock, so it can stay until the session ends.
  const name = `CONCAT('${createMark()}', CRC32(DATABASE()))`;
  try {
    await ask(a, `DO GET_LOCK(${name}, 0)`);
    return (await ask(b, `SELECT IS_FREE_LOCK(${name})`)) === '0';
  } catch (error) {
    if (isLockRefused(error)) return undefined;
    throw error;
  }
}
