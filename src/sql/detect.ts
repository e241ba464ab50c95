import type { Bytes } from '../support/bytes.js';

const COMMENT = /\s+|\xef\xbb\xbf|(?:#|--(?=\s))[^\n]*|\/\*(?!M?!)[^]*?\*\//y;
const NAME = String.raw`(?:\x60[^\x60]+\x60|"[^"]+"|[\w$]+)`;
const TABLE = `${NAME}(?:\\.${NAME})?`;

// More than a first word, since "Insert your link here" is no SQL.
const STATEMENT = new RegExp(
  [
    String.raw`/\*M?!\d{5}`,
    String.raw`SET\s+(?:NAMES\s+\S+(?:\s+COLLATE\s+\S+)?\s*;|(?:SESSION\s+)?[@\w.]+\s*=[^\n]*;)`,
    String.raw`(?:INSERT|REPLACE)\s+(?:\w+\s+){0,3}${TABLE}\s*(?:\(\s*${NAME}\s*[,)]|VALUES?\s*\(|SET\s+${NAME}\s*=)`,
    String.raw`UPDATE\s+${TABLE}\s+SET\s+${NAME}\s*=`,
    String.raw`DELETE\s+FROM\s+${TABLE}\s*(?:;|WHERE)`,
    String.raw`CREATE\s+(?:OR\s+REPLACE\s+)?TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?${TABLE}\s*\(`,
    String.raw`(?:CREATE|DROP|ALTER|TRUNCATE|LOCK)\s+(?:TABLES?|DATABASE|SCHEMA|VIEW)\s[^\n]*;`,
    String.raw`(?:USE\s+${NAME}|START\s+TRANSACTION|BEGIN|TRUNCATE\s+${TABLE})\s*;`,
    String.raw`DELIMITER\s+\W`,
  ].join('|'),
  'iy',
);

/** Whether a file that starts like this is SQL. */
export function looksLikeSql(head: Bytes): boolean {
  let start = 0;
  for (COMMENT.lastIndex = 0; COMMENT.test(head);) start = COMMENT.lastIndex;
  STATEMENT.lastIndex = start;
  return (
    STATEMENT.test(head) ||
    /^-- (?:(?:MySQL|MariaDB|wordmove) dump|phpMyAdmin|Adminer)/m.test(head.slice(0, start))
  );
}
