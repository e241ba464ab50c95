import { detach, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';

/** Gives the regular expression source for the spellings of a text that are looked for. */
export type Speller = (text: string) => string;

/** Finds what one pair replaces. */
export interface Finder {
  /** Regular expression source that, ignoring case, matches somewhere in any text that holds a match. */
  trace: string;
  /** The first match that starts at or after `from`. */
  find(text: Bytes, from: number): Edit | undefined;
}

/** Offers each match of a global `anchor` to `confirm`, which checks its surroundings. */
export function findAnchored(
  anchor: RegExp,
  confirm: (text: Bytes, match: RegExpExecArray) => Edit | undefined,
): Finder['find'] {
  return (text, from) => {
    anchor.lastIndex = from;
    for (let match; (match = anchor.exec(text)); anchor.lastIndex = match.index + 1) {
      const edit = confirm(text, match);
      if (edit && edit.start >= from) return edit;
    }
    return undefined;
  };
}

export function matchAt(sticky: RegExp, text: Bytes, index: number): RegExpExecArray | null {
  sticky.lastIndex = index;
  return sticky.exec(text);
}

/** A site holds its address in few spellings, and very many times. */
export function remember(spell: (found: Bytes) => Bytes): (found: Bytes) => Bytes {
  const known = new Map<Bytes, Bytes>();
  return (found) => {
    let spelled = known.get(found);
    if (spelled === undefined) {
      spelled = spell(found);
      if (known.size < 1000 && found.length < 1000) known.set(detach(found), detach(spelled));
    }
    return spelled;
  };
}
