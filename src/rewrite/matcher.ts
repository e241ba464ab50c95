import { toBytes, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { createAddressFinder } from './address-finder.js';
import { findAnchored, remember, type Finder } from './finder.js';
import type { Pair } from './pairs.js';
import { createPathFinder } from './path-finder.js';
import { matchAnySpelling, matchTrace, NOT_INSIDE_BACKSLASHES, spellLike } from './spelling.js';

/** Replaces all pairs in flat text in one pass: leftmost first, then longest, and never in its own output. */
export class Matcher {
  readonly traces: string[];
  private readonly finders: Finder[];

  constructor(pairs: readonly Pair[]) {
    // Of two equally long matches the earlier finder wins, and a named host should beat a wildcard.
    const isWildcard = (pair: Pair): number =>
      Number(pair.kind === 'address' && pair.from.isWildcard && !pair.labels);
    this.finders = pairs.toSorted((a, b) => isWildcard(a) - isWildcard(b)).map(createFinder);
    this.traces = this.finders.map(({ trace }) => trace);
  }

  findEdits(text: Bytes): Edit[] {
    const edits: Edit[] = [];
    const upcoming = this.finders.map((finder) => finder.find(text, 0));
    for (let best; (best = upcoming.reduce(pickBetter, undefined));) {
      if (best.text !== text.slice(best.start, best.end)) edits.push(best);
      for (let index = 0; index < upcoming.length; index++) {
        const isOvertaken = (upcoming[index]?.start ?? Infinity) < best.end;
        if (isOvertaken) upcoming[index] = this.finders[index]!.find(text, best.end);
      }
    }
    return edits;
  }
}

function pickBetter(best: Edit | undefined, other: Edit | undefined): Edit | undefined {
  if (!best || !other) return best ?? other;
  return other.start < best.start || (other.start === best.start && other.end > best.end) ? other : best;
}

function createFinder(pair: Pair): Finder {
  if (pair.kind === 'address') return createAddressFinder(pair.from, pair.to, pair.labels);
  return pair.kind === 'text'
    ? createTextFinder(pair.from, pair.to)
    : createPathFinder(pair.from, pair.to, pair.kind === 'link');
}

function createTextFinder(from: string, to: string): Finder {
  const guard = /^[\w.\\-]/.test(from) ? '' : NOT_INSIDE_BACKSLASHES;
  const anchor = new RegExp(guard + matchAnySpelling(from), 'g');
  const [fromBytes, replacement] = [toBytes(from), toBytes(to)];
  const spell = remember((found) => spellLike(found, replacement, (sample) => sample === fromBytes));
  const find = findAnchored(anchor, (_, { 0: found, index }) => ({
    start: index,
    end: index + found.length,
    text: spell(found),
  }));
  return { trace: matchTrace(from), find };
}
