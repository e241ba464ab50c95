import type { Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { formatAddress } from './address.js';
import { ESCAPED_WRAPPER_START, openBase64, WRAPPER_START, WRAPPER_TRACES } from './containers/base64.js';
import { NestedTooDeeply, shiftInto, type Layers, type Opened } from './containers/container.js';
import { ACTION_START, ACTION_TRACE, openAction } from './containers/elementor.js';
import { openEscaped } from './containers/escaped.js';
import { BLOCK_START, editJsonDocument } from './containers/json.js';
import { openSerialized, SERIALIZED_START } from './containers/serialized.js';
import { Matcher } from './matcher.js';
import type { Pair } from './pairs.js';
import { LOOSE_MARKS } from './spelling.js';

/** How many containers may stand inside each other. Each is read once more, so this also bounds the time. */
export const MAX_LAYERS = 64;

export type Flaw = 'broken' | 'too deep';

export interface Rewrite {
  edits: Edit[];
  replacements: number;
  /** Why some or all of the value was left alone. */
  flaw?: Flaw;
}

const HIDING = [...WRAPPER_TRACES, ACTION_TRACE];
// A search is quicker for a text that starts with a rare letter.
const HIDING_MARKS = HIDING.map((trace) => trace.replace(/^bri(?=z)/, ''));
const HAS_WRAPPER = new RegExp(HIDING.join('|'));

/** Rewrites one value through whatever containers it is in, keeping their lengths and escaping true. */
export class ValueRewriter implements Layers {
  /** Matches any text that could change, even in its SQL spelling. */
  readonly trace: RegExp;
  private readonly matcher: Matcher;
  private readonly containerStart: RegExp;
  /** Addresses and paths show their own escaping. Other text does not, so JSON has to be opened for it. */
  private readonly opensJson: boolean;
  private readonly needsNoEscaping: boolean;
  private plain?: ValueRewriter;
  private depth = 0;
  private replacements = 0;
  private flaw?: Flaw;

  /** `isPlain` makes a quicker one, for text that is known to have no wrapper and no loose spelling. */
  constructor(
    private readonly pairs: readonly Pair[],
    isPlain = false,
  ) {
    this.matcher = new Matcher(pairs, !isPlain);
    this.trace =
      pairs.length > 0
        ? new RegExp([...this.matcher.traces, ...(isPlain ? [] : HIDING)].join('|'), 'i')
        : /(?!)/;
    const texts = pairs.flatMap((pair) => (pair.kind === 'text' ? [pair.from] : []));
    this.opensJson = texts.length > 0 && !texts.some((from) => /"[:,]|[:,{[]"/.test(from));
    const sides = pairs.flatMap(({ kind, from, to }) =>
      kind === 'address' ? [from, to].map(formatAddress) : [from, to],
    );
    const opensBlocks = this.opensJson || sides.some((side) => side.includes('--'));
    const starts = [
      SERIALIZED_START,
      ...(isPlain ? [] : [WRAPPER_START, ESCAPED_WRAPPER_START, ACTION_START]),
      ...(opensBlocks ? [BLOCK_START] : []),
    ];
    this.needsNoEscaping = texts.length === 0 && sides.every((side) => /^(?!.*xn--)[\w.:/*-]+$/.test(side));
    this.containerStart = new RegExp(starts.join('|'), 'g');
  }

  /** The quickest rewriter that serves for all of a text. A few plain searches beat one pattern with many beginnings. */
  narrowTo(text: Bytes): ValueRewriter {
    const has = (mark: string): boolean => text.includes(mark);
    const isPlain =
      !HIDING_MARKS.some(has) && !(LOOSE_MARKS.some(has) && this.matcher.looseTrace?.test(text));
    return isPlain ? (this.plain ??= new ValueRewriter(this.pairs, true)) : this;
  }

  rewrite(value: Bytes): Rewrite {
    this.depth = this.replacements = 0;
    this.flaw = undefined;
    try {
      const edits = this.findEdits(value, true);
      return { edits, replacements: this.replacements, flaw: this.flaw };
    } catch (error) {
      if (!(error instanceof NestedTooDeeply)) throw error;
      return { edits: [], replacements: 0, flaw: 'too deep' };
    }
  }

  /**
   * A shortcut for the commonest value, a post with links and no container: since the matcher sees through
   * backslashes, it can work on the SQL spelling. Gives undefined where the value has to be decoded.
   */
  matchInSql(source: Bytes): Edit[] | undefined {
    return this.needsNoEscaping && !this.findContainer(source, 0)
      ? this.matcher.findEdits(source)
      : undefined;
  }

  enter(content: Bytes, isWholeValue: boolean): Edit[] {
    if (!this.trace.test(content)) return [];
    if (++this.depth > MAX_LAYERS) throw new NestedTooDeeply();
    const edits = this.findEdits(content, isWholeValue);
    this.depth--;
    return edits;
  }

  matchFlat(text: Bytes): Edit[] {
    const edits = this.matcher.findEdits(text);
    this.replacements += edits.length;
    return edits;
  }

  leaveBroken(content: Bytes): void {
    if (HAS_WRAPPER.test(content) || this.matcher.findEdits(content).length > 0) this.flaw = 'broken';
  }

  private findEdits(text: Bytes, isWholeValue: boolean): Edit[] {
    const mayBeJson = /^\s*["[{]/.test(text) && (this.opensJson || HAS_WRAPPER.test(text));
    const asJson = mayBeJson ? editJsonDocument(text, this) : undefined;
    if (asJson) return asJson;

    const edits: Edit[] = [];
    const valueStart = isWholeValue ? text.search(/[^ \t\r\n]/) : -1;
    let flatStart = 0;
    for (let from = 0, match; (match = this.findContainer(text, from));) {
      const { start, opened } = this.open(text, match, valueStart);
      from = Math.max(opened?.end ?? 0, match.index + 1);
      if (!opened || opened.isText || start < flatStart) continue;
      shiftInto(edits, this.matchFlat(text.slice(flatStart, start)), flatStart);
      shiftInto(edits, opened.edits, 0);
      flatStart = opened.end;
    }
    return flatStart === 0
      ? this.matchFlat(text)
      : shiftInto(edits, this.matchFlat(text.slice(flatStart)), flatStart);
  }

  private findContainer(text: Bytes, from: number): RegExpExecArray | null {
    this.containerStart.lastIndex = from;
    return this.containerStart.exec(text);
  }

  private open(text: Bytes, match: RegExpExecArray, valueStart: number): { start: number; opened?: Opened } {
    const { 0: opening, 1: attributes, index } = match;
    const inside = index + opening.length;
    if (attributes) {
      // Two hyphens could end the comment, so WordPress escapes them.
      const edits = editJsonDocument(attributes, this)?.map((edit) => ({
        ...edit,
        text: edit.text.replaceAll('--', '\\u002d\\u002d'),
      }));
      return {
        start: inside,
        opened: edits && { end: inside + attributes.length, edits: shiftInto([], edits, inside) },
      };
    }
    if (/^(?::|%(?:25)*3a)/i.test(opening)) {
      return { start: index - 1, opened: openSerialized(text, index - 1, index - 1 === valueStart, this) };
    }
    if (opening.startsWith(ACTION_TRACE))
      return { start: inside, opened: openAction(text, inside, opening, this) };
    if (opening.startsWith('%')) return { start: index, opened: openEscaped(text, index, '%', false, this) };
    return { start: inside, opened: openBase64(text, inside, opening, this) };
  }
}
