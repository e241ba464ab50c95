import { toBytes, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { toAsciiHost } from './address.js';
import { lazily } from './containers/container.js';
import { createAddressFinder } from './address-finder.js';
import { findAnchored, remember, type Finder, type Speller } from './finder.js';
import type { Pair } from './pairs.js';
import { createPathFinder } from './path-finder.js';
import {
  matchAnySpelling,
  matchLooseSpelling,
  matchLooseTrace,
  matchTrace,
  NOT_INSIDE_BACKSLASHES,
  spellLike,
} from './spelling.js';

/** Replaces all pairs in flat text in one pass: leftmost first, then longest, and never in its own output. */
export class Matcher {
  readonly traces: string[];
  private readonly finders: Finder[];
  private readonly looseFinders: () => Finder[];
  /** Undefined where only the usual spellings are looked for. */
  readonly looseTrace?: RegExp;

  constructor(pairs: readonly Pair[], isLoose = true) {
    // Of two equally long matches the earlier finder wins, and a named host should beat a wildcard.
    const isWildcard = (pair: Pair): number =>
      Number(pair.kind === 'address' && pair.from.isWildcard && !pair.labels);
    const ordered = pairs.toSorted((a, b) => isWildcard(a) - isWildcard(b));
    this.finders = ordered.map((pair) => createFinder(pair, matchAnySpelling));
    this.looseFinders = lazily(() => ordered.map((pair) => createFinder(pair, matchLooseSpelling)));
    const texts = pairs.map(({ kind, from }) =>
      kind === 'address' ? `https ${from.host} ${toAsciiHost(from.host)} ${from.path}` : from,
    );
    const looseTrace = matchLooseTrace(texts.join(' '));
    this.looseTrace = isLoose ? new RegExp(looseTrace, 'i') : undefined;
    this.traces = [...this.finders.map(({ trace }) => trace), ...(isLoose ? [looseTrace] : [])];
  }

  findEdits(text: Bytes): Edit[] {
    const edits: Edit[] = [];
    const finders = this.looseTrace?.test(text) ? this.looseFinders() : this.finders;
    const upcoming = finders.map((finder) => finder.find(text, 0));
    for (let best; (best = upcoming.reduce(pickBetter, undefined));) {
      if (best.text !== text.slice(best.start, best.end)) edits.push(best);
      for (let index = 0; index < upcoming.length; index++) {
        const isOvertaken = (upcoming[index]?.start ?? Infinity) < best.end;
        if (isOvertaken) upcoming[index] = finders[index]?.find(text, best.end);
      }
    }
    return edits;
  }
}

function pickBetter(best: Edit | undefined, other: Edit | undefined): Edit | undefined {
  if (!best || !other) return best ?? other;
  return other.start < best.start || (other.start === best.start && other.end > best.end) ? other : best;
}

function createFinder(pair: Pair, matchSpelling: Speller): Finder {
  if (pair.kind === 'address') return createAddressFinder(pair, matchSpelling);
  return pair.kind === 'text'
    ? createTextFinder(pair.from, pair.to, matchSpelling)
    : createPathFinder(pair, matchSpelling);
}

function createTextFinder(from: string, to: string, matchSpelling: Speller): Finder {
  const guard = /^[\w.\\-]/.test(from) && matchSpelling === matchAnySpelling ? '' : NOT_INSIDE_BACKSLASHES;
  const anchor = new RegExp(guard + matchSpelling(from), 'g');
  const [fromBytes, replacement] = [toBytes(from), toBytes(to)];
  const spell = remember((found) => spellLike(found, replacement, (sample) => sample === fromBytes));
  const find = findAnchored(anchor, (_, { 0: found, index }) => ({
    start: index,
    end: index + found.length,
    text: spell(found),
  }));
  return { trace: matchTrace(from), find };
}
