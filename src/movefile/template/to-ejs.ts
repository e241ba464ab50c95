import { Script } from 'node:vm';
import { isNonEmpty, lastOf, type NonEmpty } from '../../support/lists.js';
import { MovefileError, type Problem } from '../problem.js';
import { RubyConverter } from './ruby.js';

/** Begins each line of the output, and holds the number of the line that it came from. */
export const LINE_MARK = /\ufdd0(\d+)\ufdd1/g;

export const CANNOT_RUN = {
  message: 'this tag is neither Ruby that wordmove can run nor working JavaScript.',
  hint: "Tags can use ENV['X'], ENV.fetch('X', 'default'), Dir.pwd, ||, ==, variables and if/elsif/else/end, or plain EJS.",
};

const TAG = /<%%|%%>|<%([=#_-]?)([^]*?)(?:([-_]?)%>|$)/g;

// Ruby that is also valid JavaScript, with another meaning: a shell command, or an interpolated string.
const FALSE_FRIEND = /`(?:(?!\$\{)[^`])*`|"[^"]*#\{/;

interface Statement {
  line: number;
  code: string;
}

/** Turns a template of ERB, EJS or both into EJS that reports each value through `$insert`. */
export function convertToEjs(source: string, file: string): string {
  const ruby = new RubyConverter();
  const statements: Statement[] = [];
  let line = 1;
  let position = 0;
  let output = '\ufdd01\ufdd1';
  const copyText = (text: string): void => {
    output += text.replace(/\n/g, () => `\n\ufdd0${++line}\ufdd1`).replaceAll('%>', '%%>');
  };

  for (const match of source.matchAll(TAG)) {
    const [tag, opener, code = '', closer] = match;
    const before = source.slice(position, match.index);
    copyText(opener === '_' ? before.replace(/(?<![ \t])[ \t]+$/, '') : before);
    position = match.index + tag.length;
    if (opener === undefined) output += tag;
    else if (closer === undefined) throw new MovefileError(file, [unclosedTag(line)]);
    else if (opener !== '#') output += convertTag(opener, { line, code }, ruby, statements);
    line += tag.split('\n').length - 1;

    const trimmed = closer ? (/^[ \t]*\n/.exec(source.slice(position))?.[0] ?? '') : '';
    position += trimmed.length;
    if (trimmed) output += `\ufdd0${++line}\ufdd1`;
  }
  copyText(source.slice(position));
  if (isNonEmpty(statements)) checkStatements(statements, file);
  return output;
}

function convertTag(
  opener: string,
  { line, code }: Statement,
  ruby: RubyConverter,
  statements: Statement[],
): string {
  // `<%-` prints in EJS, but is a statement in ERB.
  const rubyStatements = opener === '=' ? undefined : ruby.convertStatements(code);
  if (opener === '=' || (opener === '-' && rubyStatements === undefined)) {
    const rubyValue = ruby.convertExpression(code);
    const expression = `(${rubyValue ?? code.trimEnd().replace(/;$/, '')}\n)`;
    const canRun = rubyValue !== undefined || (!FALSE_FRIEND.test(code) && compiles(expression));
    const options = JSON.stringify({ line, isRuby: rubyValue !== undefined, isRaw: opener === '-' });
    return `<%- $insert(${options}, ${canRun ? `() => ${expression}` : 'undefined'}) %>`;
  }
  const converted = rubyStatements ?? (FALSE_FRIEND.test(code) ? '@' : code);
  statements.push({ line, code: converted });
  return /^\s*[}).]|^\s*(else|case)\b/.test(converted)
    ? `<% ${converted}\n%>`
    : `<% $reach(${line}); ${converted}\n%>`;
}

// ejs reports a syntax error with no line, so the statements are compiled here first, each on its own line.
function checkStatements(statements: NonEmpty<Statement>, file: string): void {
  const codeLines = statements.flatMap(({ line, code }) =>
    `;${code}`.split('\n').map((text, offset) => ({ line: line + offset, text })),
  );
  try {
    new Script(codeLines.map(({ text }) => text).join('\n'), { filename: 'movefile' });
  } catch (error) {
    const { message, stack = '' } = error as SyntaxError;
    const blamed = codeLines[Number(/^movefile:(\d+)/.exec(stack)?.[1]) - 1] ?? codeLines.at(-1)!;
    const problem = message.includes('end of input')
      ? unclosedBlock(statements)
      : { line: blamed.line, ...CANNOT_RUN };
    throw new MovefileError(file, [problem]);
  }
}

function compiles(code: string): boolean {
  try {
    new Script(code);
    return true;
  } catch {
    return false;
  }
}

function unclosedTag(line: number): Problem {
  return {
    line,
    message: 'this <% is never closed.',
    hint: 'Close it with %>, or write <%% for the text "<%".',
  };
}

function unclosedBlock(statements: NonEmpty<Statement>): Problem {
  const open: number[] = [];
  for (const { line, code } of statements) {
    for (const [brace] of code.matchAll(/\}\s*else\b[^\n]*\{|[{}]/g)) {
      if (brace === '{') open.push(line);
      if (brace === '}') open.pop();
    }
  }
  const line = open.at(-1) ?? lastOf(statements).line;
  return {
    line,
    message: 'the block that opens here is never closed.',
    hint: 'Add <% end %>, or <% } %> in EJS.',
  };
}
