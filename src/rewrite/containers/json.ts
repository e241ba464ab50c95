import type { Bytes } from '../../support/bytes.js';
import type { Edit } from '../../support/edits.js';
import { backslashes } from '../escapings.js';
import { editEscaped, lazily, shiftInto, type Layers } from './container.js';

/** Up to the attributes of a block comment. */
export const BLOCK_START = String.raw`<!-- wp:[\w/-]+ (?=(\{[^<>]*\}) /?-->)`;

/** Rewrites each string of a JSON document as a value of its own. Gives undefined for other text. */
export function editJsonDocument(text: Bytes, layers: Layers): Edit[] | undefined {
  if (!isJson(text)) return undefined;
  const edits: Edit[] = [];
  const surroundings = lazily(() => backslashes.imitate(text));
  let position = 0;
  for (let quote; (quote = text.indexOf('"', position)) !== -1;) {
    shiftInto(edits, layers.matchFlat(text.slice(position, quote)), position);
    const end = findClosingQuote(text, quote + 1);
    const inner = editEscaped(
      backslashes,
      text.slice(quote + 1, end),
      (content) => layers.enter(content, true),
      surroundings,
    );
    shiftInto(edits, inner, quote + 1);
    position = end + 1;
  }
  return shiftInto(edits, layers.matchFlat(text.slice(position)), position);
}

/** The first unescaped double quote from `start` on, or the end of the text. */
export function findClosingQuote(text: Bytes, start: number): number {
  for (let quote = text.indexOf('"', start); quote !== -1; quote = text.indexOf('"', quote + 1)) {
    let before = quote;
    while (before > start && text[before - 1] === '\\') before--;
    if ((quote - before) % 2 === 0) return quote;
  }
  return text.length;
}

function isJson(text: Bytes): boolean {
  if (!/^\s*(?:"|\{\s*"|\[\s*["[{\d])/.test(text)) return false;
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
