import type { Bytes } from '../../support/bytes.js';
import { backslashes, entities, percent, unescape, type Escaping } from '../escapings.js';
import { editEscaped, shiftInto, type Layers, type Opened } from './container.js';
import { findClosingQuote } from './json.js';

interface Region {
  escaping: Escaping;
  findEnd(text: Bytes, start: number): number;
}

const until =
  (stop: RegExp): Region['findEnd'] =>
  (text, start) => {
    stop.lastIndex = start;
    return stop.exec(text)?.index ?? text.length;
  };

const REGIONS: Record<string, Region> = {
  '\\': { escaping: backslashes, findEnd: findClosingQuote },
  '%': { escaping: percent, findEnd: until(/[\s"<>&\\|]/g) },
  '&': { escaping: entities, findEnd: until(/["<]/g) },
};

/**
 * Opens a container that is itself escaped, such as serialized data inside a JSON string. `sign` is the
 * character that gave the escaping away. The region runs to where that escaping must end.
 */
export function openEscaped(
  text: Bytes,
  start: number,
  sign: string | undefined,
  isWholeValue: boolean,
  layers: Layers,
): Opened | undefined {
  const region = sign && REGIONS[sign];
  if (!region) return undefined;
  const end = region.findEnd(text, start);
  const source = text.slice(start, end);
  const first = source.indexOf(sign);
  const head = source.slice(first, first + 12);
  if (first === -1 || (unescape(region.escaping, head)[0] === sign && !/^(\\\\|%25|&amp;)/.test(head)))
    return undefined;

  const fillsQuotes = /(?:["'=]|\\u0022|%22|&quot;)$/.test(text.slice(Math.max(0, start - 6), start));
  const edits = editEscaped(region.escaping, source, (decoded) =>
    layers.enter(decoded, isWholeValue || fillsQuotes),
  );
  return { end, edits: shiftInto([], edits, start) };
}
