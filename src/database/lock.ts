import { Failure } from '../support/errors.js';
import type { Connection } from './connection.js';

/** Keeps other runs from writing the database. The server frees the lock when our session ends, however it ends. */
export async function lockDatabase(connection: Connection): Promise<void> {
  const rows = await connection.query(
    "SELECT GET_LOCK(CONCAT('wordmove ', MD5(DATABASE())), 2)",
    'lock the database',
  );
  if (rows[0]?.[0] !== '1') {
    throw new Failure('Another wordmove run is writing this database.', {
      site: connection.site,
      hint: 'Wait for it to end, and run again.',
    });
  }
}
