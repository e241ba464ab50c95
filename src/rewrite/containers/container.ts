import type { Bytes } from '../../support/bytes.js';
import type { Edit } from '../../support/edits.js';
import { decode, type Encoder, type Escaping } from '../escapings.js';

/** What a container may ask of the rewriter around it. */
export interface Layers {
  /** Rewrites what a container holds. A whole value, unlike a fragment, can be judged to be broken. */
  enter(content: Bytes, isWholeValue: boolean): Edit[];
  /** Rewrites text that holds no container. */
  matchFlat(text: Bytes): Edit[];
  leaveBroken(content: Bytes): void;
}

/** A stretch of text that a container has dealt with, from where it was asked to open. */
export interface Opened {
  end: number;
  edits: Edit[];
  /** It only looked like a container, and none starts before `end`. */
  isText?: boolean;
}

export class NestedTooDeeply extends Error {}

export function shiftInto(target: Edit[], edits: readonly Edit[], offset: number): Edit[] {
  for (const { start, end, text } of edits) target.push({ start: start + offset, end: end + offset, text });
  return target;
}

/** Decodes `source`, rewrites it, and escapes each replacement like what it replaces, or else like `surroundings`. */
export function editEscaped(
  escaping: Escaping,
  source: Bytes,
  findEdits: (decoded: Bytes) => Edit[],
  surroundings: () => Encoder = lazily(() => escaping.imitate(source)),
): Edit[] {
  const decoded = decode(escaping, source);
  return decoded.mapBack(findEdits(decoded.text), (text, replaced) => {
    if (/^[\w.-]*$/.test(text)) return text;
    return (/\/|2f/i.test(replaced) ? escaping.imitate(replaced) : surroundings())(text);
  });
}

export function lazily<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= compute());
}
