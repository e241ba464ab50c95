import { scanSerialized, type Payload } from '../../php/serialized.js';
import type { Bytes } from '../../support/bytes.js';
import { measureGrowth, type Edit } from '../../support/edits.js';
import { hexBackslashes } from '../escapings.js';
import { BRIZY_TRACE, openBase64 } from './base64.js';
import { editEscaped, NestedTooDeeply, shiftInto, type Layers, type Opened } from './container.js';
import { openEscaped } from './escaped.js';

/** What follows the type letter of an array, object or string. */
const AFTER_TYPE = String.raw`(?::\+?\d+:[{"\\%&]|%(?:25)*3[aA]\d+%(?:25)*3[aA])`;

// Searching for the colon, and then looking back for the letter, is several times faster.
export const SERIALIZED_START = `${AFTER_TYPE}(?<=[aOCsS]${AFTER_TYPE})`;

const BRIZY_KEYS = ['editor_data', 'compiled_html'];

// After a false start the search goes on from about where it failed. Going further back could be quadratic.
const LAST_TOKEN_BYTES = 32;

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
    if (isWholeValue && wasOnceWhole(text.slice(start).trimEnd(), hasReachedString)) {
      layers.leaveBroken(text.slice(start));
      return { end: text.length, edits: [] };
    }
  }
  // In running text, what only resembles serialized data is text, but strings that were whole stay whole.
  const edits: Edit[] = [];
  let isOfBrizy = false;
  for (const [index, payload] of payloads.entries()) {
    isOfBrizy ||= text.startsWith(`${BRIZY_TRACE}"`, payload.start);
    const key = isOfBrizy ? payloads[index - 1] : undefined;
    rewritePayload(
      text,
      payload,
      layers,
      edits,
      key !== undefined && BRIZY_KEYS.includes(text.slice(key.start, key.end)),
    );
  }
  const reached = outcome === 'whole' ? end : payloads.at(-1)?.end;
  return {
    end: reached ?? Math.max(start + 1, end - LAST_TOKEN_BYTES),
    edits,
    isText: reached === undefined,
  };
}

/** Tells a damaged or cut value from text that merely starts like one. */
function wasOnceWhole(value: Bytes, hasReachedString: boolean): boolean {
  const stringLength = /^s:(\d+):"/i.exec(value)?.[1];
  if (stringLength) return value.endsWith('";') || Number(stringLength) >= value.length;
  return value.endsWith('}') || hasReachedString;
}

function rewritePayload(
  text: Bytes,
  payload: Payload,
  layers: Layers,
  edits: Edit[],
  isBase64: boolean,
): void {
  let growth = 0;
  const rewrite = (content: Bytes): Edit[] => {
    const opened = isBase64 ? openBase64(content, 0, BRIZY_TRACE, layers) : undefined;
    const inner = opened?.end === content.length ? opened.edits : layers.enter(content, true);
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
