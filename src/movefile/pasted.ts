import type { Problem } from './problem.js';

const NO_BREAK = '[\u00a0\u2007\u202f]';

// In the indent, after a key or a dash, or at the end. Inside a value it may be meant.
const IN_PLACE_OF_A_SPACE = new RegExp(`^ *(?:-|(?:- +)?[^\\s#'"]+?:)? *${NO_BREAK}|^[^#]*${NO_BREAK} *$`);

/** What YAML that was copied from a web page or a chat brings along, and an editor does not show as wrong. */
export function findPasted(lines: readonly { text: string; sourceLine: number }[]): Problem | undefined {
  for (const { text, sourceLine: line } of lines) {
    if (/^(?:```|~~~)/.test(text))
      return {
        line,
        message: 'this is the fence of a Markdown code block.',
        hint: 'Delete this line, and the one that ends the block.',
      };
    if (IN_PLACE_OF_A_SPACE.test(text))
      return {
        line,
        message: 'this line has a no-break space, which YAML does not take for a space.',
        hint: 'Replace each with a plain space.',
      };
  }
  return undefined;
}
