import { scanSerialized, type Payload } from '../../php/serialized.js';
import type { Bytes } from '../../support/bytes.js';
import { measureGrowth, type Edit } from '../../support/edits.js';
import { hexBackslashes } from '../escapings.js';
import { editEscaped, NestedTooDeeply, shiftInto, type Layers, type Opened } from './container.js';
import { openEscaped } from './escaped.js';

/** What follows the type letter of an array, object or string. */
export const SERIALIZED_START = String.raw`(?::\+?\d+:[{"\\%&]|%(?:25)*3[aA]\d+%)(?<=[aOCsS](?::\+?\d+:.|%(?:25)*3[aA]\d+%))`;

/** Rewrites the strings of a serialized value, and corrects their lengths. */
export function openSerialized(
  text: Bytes,
  start: number,
  isWholeValue: boolean,
  layers: Layers,
): Opened | undefined {
  const { outcome, end, payloads } = scanSerialized(text, start);
  if (outcome === 'too deep') throw new NestedTooDeeply();
  if (outcome === 'broken') {
    const hasReachedString = text.slice(start, end).includes('"');
    const escaped = hasReachedString ? undefined : openEscaped(text, start, text[end], isWholeValue, layers);
    if (escaped) return escaped;
    if (isWholeValue && (hasReachedString || /[;}]$/.test(text.trimEnd()))) {
      layers.leaveBroken(text.slice(start));
      return { end: text.length, edits: [] };
    }
  }
  // In running text, what only resembles serialized data is text, but strings that were whole stay whole.
  const edits: Edit[] = [];
  for (const payload of payloads) rewritePayload(text, payload, layers, edits);
  const reached = outcome === 'whole' ? end : payloads.at(-1)?.end;
  return { end: reached ?? findLastToken(text, start, end), edits };
}

function rewritePayload(text: Bytes, payload: Payload, layers: Layers, edits: Edit[]): void {
  let growth = 0;
  const rewrite = (content: Bytes): Edit[] => {
    const inner = layers.enter(content, true);
    growth = measureGrowth(inner);
    return inner;
  };
  const source = text.slice(payload.start, payload.end);
  const inner = payload.isEscaped ? editEscaped(hexBackslashes, source, rewrite) : rewrite(source);
  if (growth !== 0) {
    const length = Number(text.slice(payload.lengthStart, payload.lengthEnd)) + growth;
    edits.push({ start: payload.lengthStart, end: payload.lengthEnd, text: String(length) });
  }
  shiftInto(edits, inner, payload.start);
}

/** Searching on from here, and not from the start again, keeps a long run of openings linear. */
function findLastToken(text: Bytes, start: number, end: number): number {
  return start + Math.max(1, text.slice(start, end).lastIndexOf('{'));
}
