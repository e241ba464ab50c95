import { LineCounter, parseDocument, type ErrorCode, type ParsedNode } from 'yaml';
import type { NonEmpty } from '../support/lists.js';
import { findPasted } from './pasted.js';
import { MovefileError, type Problem } from './problem.js';
import type { Rendering } from './template/render.js';

type Lines = Rendering['lines'];
type Block = NonEmpty<Lines[number]>;

export interface ParsedYaml {
  root: ParsedNode | null;
  findLine(offset: number): number;
  /** Top-level keys whose YAML is invalid. They are not in `root`. */
  broken: Map<string, Problem>;
}

const QUOTE_IT = 'Put the value in single quotes.';
const ALIGN_IT =
  'Indent with spaces, put keys of one level in one column, and quote a value that holds ": ".';

// The library's own messages quote the text, which may be a password.
const EXPLANATIONS: Partial<Record<ErrorCode, [message: string, hint: string]>> = {
  TAB_AS_INDENT: ['YAML cannot be indented with tabs.', 'Replace the tabs with spaces.'],
  BAD_DQ_ESCAPE: ['a backslash in double quotes starts an unknown escape.', QUOTE_IT],
  TAG_RESOLVE_FAILED: ['YAML reads a value that starts with "!" as a tag.', QUOTE_IT],
  BAD_SCALAR_START: ['an unquoted value cannot start with this character.', QUOTE_IT],
  MISSING_CHAR: ['a closing quote, a closing bracket or a space is missing.', 'Close what this line opens.'],
  MULTIPLE_DOCS: ['a second YAML document starts here.', 'Remove the "---".'],
  RESOURCE_EXHAUSTION: ['this is nested too deeply.', 'Check that it is the right file.'],
};

/** Parses the YAML. If it is invalid, the top-level blocks at fault are set aside so that the others still work. */
export function parseBlocks(lines: Lines, file: string): ParsedYaml {
  const whole = parseLines(lines);
  if (!whole.problem) return { ...whole, broken: new Map() };

  const broken = new Map<string, Problem>();
  const sound = splitBlocks(lines).filter((block) => {
    const key = findKey(block[0].text);
    const { problem } = parseLines(block);
    if (key && problem) broken.set(key, { ...problem, key });
    return !(key && problem);
  });
  const rest = parseLines(sound.flat());
  if (rest.problem || !rest.root) throw new MovefileError(file, [rest.problem ?? whole.problem]);
  return { ...rest, broken };
}

function parseLines(lines: Lines): Omit<ParsedYaml, 'broken'> & { problem?: Problem } {
  const lineCounter = new LineCounter();
  const options = {
    version: '1.1',
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  } as const;
  const document = parseDocument(lines.map(({ text }) => text).join('\n'), options);
  const findLine = (offset: number): number => lines[lineCounter.linePos(offset).line - 1]?.sourceLine ?? 1;
  const pasted = findPasted(lines);
  if (pasted) return { root: null, findLine, problem: pasted };
  const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (!error) return { root: document.contents, findLine };
  const [message, hint] = EXPLANATIONS[error.code] ?? ['this is not valid YAML.', ALIGN_IT];
  return { root: null, findLine, problem: { line: findLine(error.pos[0]), message, hint } };
}

function splitBlocks(lines: Lines): Block[] {
  const blocks: Block[] = [];
  for (const line of lines) {
    const block = blocks.at(-1);
    if (!block || findKey(line.text)) blocks.push([line]);
    else block.push(line);
  }
  return blocks;
}

const findKey = (text: string): string | undefined =>
  /^["']?([^\s#"':-][^"':]*)["']?:(\s|$)/.exec(text)?.[1]?.trim();
