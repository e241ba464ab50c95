import { Failure, type Details } from '../support/errors.js';

export const DUPLICATE_KEY = 1062;
export const LOCK_WAIT_TIMEOUT = 1205;
export const DEADLOCK = 1213;

const CANNOT_CONNECT = 'Check that the server runs, and host, port and socket under database.';
const LACKS_RIGHT = "Give the database's user all rights on this one database.";
const IS_FULL = 'Free some space for the database. A move needs room for a second copy of its tables.';

const HINTS: Record<number, string> = {
  1044: `Check name under database. ${LACKS_RIGHT}`,
  1045: 'Check user and password under database.',
  1698: 'Check user and password under database.',
  1049: 'Check name under database, or create that database.',
  1142: LACKS_RIGHT,
  1227: LACKS_RIGHT,
  1419: 'With binary logging on, triggers need log_bin_trust_function_creators=1. Or add --skip-triggers to mysqldump_options.',
  [DUPLICATE_KEY]:
    'Two rows are equal under a unique key here, perhaps once their addresses are rewritten. Remove one at the source.',
  1021: IS_FULL,
  1114: IS_FULL,
  1153: "Raise the server's max_allowed_packet.",
  [LOCK_WAIT_TIMEOUT]:
    'A long query or open transaction holds a table. Let it end (see SHOW PROCESSLIST), and run again.',
  2002: CANNOT_CONNECT,
  2003: CANNOT_CONNECT,
  2005: CANNOT_CONNECT,
  2006: 'The database server stopped or closed the connection. Check that it runs, and run again.',
  2013: 'The database server stopped or closed the connection. Check that it runs, and run again.',
  2026: 'If this server has no TLS, add --skip-ssl (MariaDB clients) or --ssl-mode=DISABLED (MySQL clients) to mysql_options under database.',
};

/** An error of the database server or its client, with MySQL's number for it. */
export class SqlError extends Failure {
  constructor(
    readonly purpose: string,
    readonly code: number,
    reason: string,
    details: Details,
  ) {
    super(`Could not ${purpose}: ${reason.slice(0, 500)} (error ${code})`, { hint: HINTS[code], ...details });
  }
}

/** Whether the server answered that it did not do this, as opposed to going silent or being stopped. */
export function wasRefused(error: unknown): error is SqlError {
  return (
    error instanceof SqlError &&
    (error.code < 2000 || error.code >= 3000) &&
    ![1053, 1158, 1159, 1160, 1161, 1180, 1317, 1927].includes(error.code)
  );
}
