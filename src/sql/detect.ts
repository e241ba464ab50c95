import type { Bytes } from '../support/bytes.js';
import { findProducer } from './producers.js';

/** What a client prints among the SQL if its stderr goes to the same file. An error that costs rows is not among these. */
export const NOTICE_START = String.raw`(?:(?:\S{0,200}[/\\])?(?:mysqldump|mariadb-dump)(?:\.exe)?: (?:\[Warning\]|Deprecated |Error: 'Access denied; you need .{0,40}PROCESS)|(?:PHP )?(?:Warning|WARNING|Notice|Deprecated): )`;

const MOST_PREAMBLE_LINES = 30;
const COMMENT = new RegExp(
  String.raw`\s+|\xef\xbb\xbf|(?:#|--(?=\s)|${NOTICE_START})[^\n]*|/\*(?!M?!)[^]*?\*/`,
  'y',
);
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

/**
 * Where the SQL begins in a file that starts like this, or undefined if it is none. A login banner or a password
 * prompt may come first, if the header of a known program follows.
 */
export function findSqlStart(head: Bytes): number | undefined {
  const { hasHeader, hasStatement } = readStart(head, 0);
  if (hasHeader || hasStatement) return 0;
  const starts = [...head.matchAll(/\n|^Enter password: /gm)].slice(0, MOST_PREAMBLE_LINES);
  return starts
    .map(({ 0: match, index }) => index + match.length)
    .find(
      (start) =>
        Object.values(readStart(head, start)).every(Boolean) && !head.slice(0, start).includes('```'),
    );
}

function readStart(head: Bytes, start: number): { hasHeader: boolean; hasStatement: boolean } {
  let [end, hasHeader] = [start, false];
  COMMENT.lastIndex = start;
  for (let match; (match = COMMENT.exec(head)); end = COMMENT.lastIndex)
    hasHeader ||= findProducer(match[0]) !== undefined;
  STATEMENT.lastIndex = end;
  return { hasHeader, hasStatement: STATEMENT.test(head) };
}
