import { Failure, type Details } from '../support/errors.js';

export const DUPLICATE_KEY = 1062;
export const LOCK_WAIT_TIMEOUT = 1205;
export const DEADLOCK = 1213;
export const TLS_FAILED = 2026;
export const NO_LOGIN_PLUGIN = 2059;

const CANNOT_CONNECT = 'Check that the server runs, and host, port and socket under database.';
const LACKS_RIGHT = "Give the database's user all rights on this one database.";
const NEEDS_KEY = 'This server demands a primary key on every table. Add one at the source.';
const BREAKS_CHECK =
  'A row breaks a CHECK of its table here, which the source may be unable to hold. Correct the row, or drop that CHECK here.';
const IS_FULL = 'Free some space for the database. A move needs room for a second copy of its tables.';

const HINTS: Record<number, string> = {
  1044: `Check name under database. ${LACKS_RIGHT}`,
  1045: 'Check user and password under database.',
  1698: 'Check user and password under database.',
  1049: 'Check name under database, or create that database.',
  1071: 'A key is too long for this server, whose limit may be 767 bytes. Shorten the key at the source to 191 characters, or use ROW_FORMAT=DYNAMIC on a server that allows it.',
  1101: 'MySQL allows no default for a TEXT, BLOB or JSON column, as MariaDB does. Drop that default at the source, or leave the table out with --exclude-tables.',
  1142: LACKS_RIGHT,
  1146: 'If a view reads a table that is not moved, leave the view out too, with --exclude-tables.',
  1173: NEEDS_KEY,
  1227: LACKS_RIGHT,
  1419: 'With binary logging on, triggers need log_bin_trust_function_creators=1. Or leave their tables out with --exclude-tables. If only the source has them, --skip-triggers in its mysqldump_options will do.',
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
  [TLS_FAILED]:
    'TLS with the server failed. For a certificate of its own making, add --ssl-ca=FILE to mysql_options under database. If it has no TLS, add --skip-ssl (MariaDB clients) or --ssl-mode=DISABLED (MySQL clients).',
  [NO_LOGIN_PLUGIN]:
    "The client lacks the authentication plugin of this user, such as MySQL 8's caching_sha2_password, or mysql_native_password in MySQL 9's client. Point database.bin_dir at the server's own client programs, or give the user another plugin.",
  3140: 'The column is JSON on this server, and the value is not. Correct the value, or make that column LONGTEXT here.',
  3750: NEEDS_KEY,
  3819: BREAKS_CHECK,
  4025: BREAKS_CHECK,
  6125: 'MySQL 8.4 wants a foreign key to refer to a whole unique key. Make that key unique at the source, or set restrict_fk_on_non_standard_key=OFF on this server.',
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
