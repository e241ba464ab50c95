import type { Definition } from '../../sql/statement.js';
import { hasSyntax, tokenize, type Token } from '../../sql/tokens.js';
import { toText, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';

// A dump comes from a server that may have been broken into, and the local database user is often root.
// So it may define and fill tables of the destination, and do nothing else.

const REACHES_FILES = /^(?:OUTFILE|DUMPFILE|LOAD_FILE|SONAME)$/;
const OUTSIDE_A_PROGRAM =
  /^(?:USE|CREATE|DROP|ALTER|RENAME|GRANT|REVOKE|LOAD|PREPARE|EXECUTE|INSTALL|UNINSTALL|FLUSH|KILL|SHUTDOWN|RESET|PURGE|CHANGE|CLONE|GLOBAL|PERSIST|PERSIST_ONLY)$/;
const OUTSIDE_A_TABLE = /^(?:SELECT|RENAME|EXCHANGE|IMPORT|DISCARD|DIRECTORY|UNION|CONNECTION|TABLE)$/;
const REMOTE_ENGINES = /^(?:CONNECT|FEDERATED|FEDERATEDX|SPIDER|SPHINX|S3)$/i;
// Adminer writes binary, bit and spatial values with these.
const VALUE_FUNCTIONS = /^(?:UNHEX|CONV|(?:ST_)?GEOMFROM(?:TEXT|WKB))$/;

export function refuse(what: string, text: Bytes): Failure {
  const start = toText(text.trim().slice(0, 60)).replace(/\s+/g, ' ').replace(/'.*/, '…');
  return new Failure(`The dump holds ${what}: ${start}`, {
    hint: 'A dump may only define and fill the tables, views, triggers and routines of one database. Remove that statement, or the dump option that makes it.',
  });
}

export function checkTable({ tokens, target, text }: Definition): void {
  const body = tokens.slice(target.next);
  const isOutside = (token: Token, index: number): boolean =>
    token.syntax === ';' ||
    REACHES_FILES.test(token.syntax) ||
    (OUTSIDE_A_TABLE.test(token.syntax) &&
      !(
        /^(?:CONNECTION|DIRECTORY|IMPORT|EXCHANGE|DISCARD)$/.test(token.syntax) && startsColumn(body, index)
      )) ||
    (token.syntax === 'ENGINE' &&
      body.slice(index + 1, index + 3).some(({ value }) => REMOTE_ENGINES.test(value)));
  if (body.some(isOutside) || hasSyntax(body, 1, 'LIKE'))
    throw refuse('a table that reaches outside itself', text);
}

/** For views, triggers, routines and events. */
export function checkProgram(
  { type, tokens, target, text }: Definition,
  otherDatabases: readonly string[],
): void {
  const body = tokens.slice(target.next);
  const isOutside = ({ syntax, value }: Token, index: number): boolean => {
    if (REACHES_FILES.test(syntax)) return true;
    if (type === 'VIEW') return syntax === ';';
    if (hasSyntax(body, index - 1, '.')) return false;
    if (hasSyntax(body, index + 1, '.') && otherDatabases.includes(value)) return true;
    const isHarmless = hasSyntax(body, index + 1, 'TEMPORARY') || hasSyntax(body, index, 'USE', 'INDEX');
    return (
      (OUTSIDE_A_PROGRAM.test(syntax) && !isHarmless) || hasSyntax(body, index - 1, 'SET', 'PASSWORD', 'FOR')
    );
  };
  if (body.some(isOutside)) throw refuse(`a ${type.toLowerCase()} that reaches outside the database`, text);
}

export function checkRow(row: Bytes): void {
  const tokens = tokenize(row);
  const isCode = ({ kind, syntax, start }: Token, index: number): boolean =>
    /\S/.test(row.slice(tokens[index - 1]?.end ?? 0, start)) ||
    kind === 'name' ||
    (kind === 'symbol' && !'(),+-.'.includes(syntax)) ||
    syntax === 'SELECT' ||
    (kind === 'word' && hasSyntax(tokens, index + 1, '(') && !VALUE_FUNCTIONS.test(syntax));
  if (tokens.some(isCode)) throw refuse('a row with more than plain values', row);
}

/** A hand-written table may have a column called `directory`, with no backticks. */
function startsColumn(body: Token[], index: number): boolean {
  const depth = body
    .slice(0, index)
    .reduce((open, { syntax }) => open + Number(syntax === '(') - Number(syntax === ')'), 0);
  return depth > 0 && (hasSyntax(body, index - 1, '(') || hasSyntax(body, index - 1, ','));
}
