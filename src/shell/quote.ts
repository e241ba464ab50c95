import { toBytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';

const PLAIN_WORD = /^[\w@+:,./-][\w@+:,./=-]*$/;

/** Shell source in which every piece of outside text is quoted. Made by `sh`. */
export class Script {
  constructor(readonly source: string) {}
}

type Piece = string | number | Script | readonly (string | Script)[];

/** Builds a POSIX shell script. Text becomes one word, a list several, and a script is included as it is. */
export function sh(literals: TemplateStringsArray, ...pieces: Piece[]): Script {
  const render = (piece: Piece): string => {
    if (piece instanceof Script) return piece.source;
    return typeof piece === 'object' ? piece.map(render).join(' ') : quoteWord(String(piece));
  };
  return new Script(String.raw(literals, ...pieces.map(render)));
}

export const quoteWords = (words: readonly string[]): string => words.map(quoteWord).join(' ');

/** A path in which a leading `~` is the home folder of the machine that runs the script. */
export function homePath(path: string): Script {
  if (path === '~' || path.startsWith('~/')) return sh`"$HOME"${path.slice(1)}`;
  // The ./ keeps `cd` from reading a relative path as an option or looking it up in CDPATH.
  return sh`${path.startsWith('/') ? path : `./${path}`}`;
}

/**
 * Quotes for a login shell, which may be sh, fish or tcsh. It uses backslashes alone: those shells agree on them,
 * and openrsync and some gateways drop quotation marks.
 */
export function quoteForLoginShell(words: readonly string[]): string {
  if (words.some((word) => /[\n\0]/.test(word))) {
    throw new Failure('A path or option holds a line break, which a login shell cannot be given.');
  }
  return words.map((word) => word.replace(/[^\w@+:,./\x80-\uffff-]/g, '\\$&') || "''").join(' ');
}

/**
 * The words that run `line` in sh. Some gateways drop one level of quoting; the login shell then runs `sh -c :`, and
 * after it `line` itself. So `line` can have no quotes, and gets a shell that neither splits nor globs.
 */
const survivingUnquoted = (line: string): string[] => ['sh', '-c', `:; set -f; IFS=; ${line}`];

const BACK_TO_USUAL = 'set +f; unset IFS';

/** Runs the first line of stdin, which is from `foldIntoLine`. So no password in a script shows in a process list. */
export const READ_SCRIPT = survivingUnquoted('read -r script && eval $script');

/** The words that run a script whose stdin is taken. All that a shell could misread travels as an octal escape. */
export function encodeAsCommand({ source }: Script): string[] {
  const encoded = toBytes(`${BACK_TO_USUAL}; ${source}`).replace(
    /[^\w./]/g,
    (byte) => `%${byte.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  // tr turns each % into the character between [ and ], which is the backslash that we cannot write.
  return survivingUnquoted(`eval $(printf $(echo ${encoded} | LC_ALL=C tr ,%, [-]))`);
}

/** Quotes for rsync's `--rsh`, which knows no backslash and takes a doubled quote for one. */
export function quoteForRsh(words: readonly string[]): string {
  return words.map((word) => (PLAIN_WORD.test(word) ? word : `"${word.replaceAll('"', '""')}"`)).join(' ');
}

/** The same script as one line, for `READ_SCRIPT`. */
export function foldIntoLine({ source }: Script): string {
  return `${BACK_TO_USUAL}; nl=$(printf '\\n.'); nl=\${nl%.}; eval ${quoteWord(source).replaceAll('\n', `'"$nl"'`)}`;
}

function quoteWord(word: string): string {
  if (word.includes('\0')) throw new Failure('A path, option or password holds a NUL character.');
  return PLAIN_WORD.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A filter that turns a path into one name of a file, which no other path gets. */
export const AS_FILE_NAME = new Script(
  String.raw`sed 's/%/%25/g; s/+/%2B/g; s,/,+,g; s/.*\(.\{200\}\)$/\1/'`,
);
