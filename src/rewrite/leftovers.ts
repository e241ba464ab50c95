import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { formatAddress, toAsciiHost, type Address } from './address.js';
import { isLongerAddress } from './address-finder.js';
import { matchAt } from './finder.js';
import { Matcher } from './matcher.js';
import { inferPair, type Pair } from './pairs.js';
import { isWholePath } from './path-finder.js';
import { matchLooseSpelling, NOT_INSIDE_BACKSLASHES, readBefore, spellLike } from './spelling.js';

/** The first place in a value where the old host or path still stands. */
export interface Sighting {
  example: string;
  /** Two texts that would replace it, if any can. */
  pair?: { from: string; to: string };
}

interface Needle {
  from: string;
  to: string;
  pattern: RegExp;
  isMeant: (text: Bytes, start: number, end: number) => boolean;
}

const CONTEXT = 40;

/** Finds the hosts and paths of some pairs in text that has been rewritten, however they stand there. */
export class LeftoverFinder {
  private readonly needles: Needle[];
  /** What the pairs write, which may contain what they find. */
  private readonly written: RegExp[];

  constructor(pairs: readonly Pair[]) {
    this.needles = pairs.flatMap(toNeedle);
    this.written = pairs.map(
      ({ kind, to }) => new RegExp(matchLooseSpelling(kind === 'address' ? dropScheme(to) : to), 'iy'),
    );
  }

  /** Where each starts and ends. */
  find(text: Bytes): { needle: Needle; start: number; end: number }[] {
    const found = new Map<number, { needle: Needle; start: number; end: number }>();
    for (const needle of this.needles) {
      for (const { 0: match, index: start } of text.matchAll(needle.pattern)) {
        const end = start + match.length;
        const isNew = this.written.some(
          (pattern) => (matchAt(pattern, text, start)?.[0].length ?? 0) >= match.length,
        );
        if (!isNew && !found.has(start) && needle.isMeant(text, start, end))
          found.set(start, { needle, start, end });
      }
    }
    return [...found.values()];
  }
}

/** It shows only the word that holds the find, without a login or query, since a value's other parts may be secret. */
export function describeSighting(
  text: Bytes,
  { needle, start, end }: ReturnType<LeftoverFinder['find']>[number],
): Sighting {
  const [lead = ''] = /[^\0- "'<>;,&|()[\]{}]*$/.exec(text.slice(Math.max(0, start - CONTEXT), start)) ?? [];
  const [tail = ''] = /^[^\0- "'<>;,&|()[\]{}?#]*/.exec(text.slice(end, end + CONTEXT)) ?? [];
  const found = text.slice(start, end);
  const shownLead = lead.replace(/[^/]*(?=@|%40)/, toBytes('…'));
  const around = text.slice(Math.max(0, start - CONTEXT), end + CONTEXT);
  const candidates = [
    // A bare domain has no room for a sub-directory.
    ...(needle.to.includes('/') && !`${found}${tail}`.includes('/')
      ? []
      : [{ from: needle.from, to: needle.to }]),
    // A text has no boundaries, so it takes all of the word before, or it would hit other hosts and e-mail addresses.
    ...(lead.length > 1 && lead === shownLead && !/^\\[nrt]/.test(lead)
      ? [{ from: toText(lead + found), to: toText(lead + spellLike(found, needle.to)) }]
      : []),
  ];
  const replaces = ({ from, to }: (typeof candidates)[number]): boolean =>
    new Matcher([inferPair(from, to)]).findEdits(around).length > 0;
  return { example: toText(shownLead + found + tail), pair: candidates.find(replaces) };
}

function toNeedle(pair: Pair): Needle[] {
  if (pair.kind === 'address' && !pair.from.isWildcard) {
    const [from, to] = [dropScheme(pair.from), dropScheme(pair.to)];
    const spellings = new Set([from, dropScheme({ ...pair.from, host: toAsciiHost(pair.from.host) })]);
    const isMeant: Needle['isMeant'] = (text, start, end) =>
      !isLongerAddress(pair.from, text, end) && !isOfAnother(readBefore(text, start));
    return [{ from, to, isMeant, pattern: matchAll([...spellings], 'gi') }];
  }
  // One name, such as /html, is more often something else.
  return pair.kind === 'path' && pair.from.includes('/', 1)
    ? [{ from: pair.from, to: pair.to, isMeant: isWholePath, pattern: matchAll([pair.from], 'g') }]
    : [];
}

const matchAll = (texts: readonly string[], flags: string): RegExp =>
  new RegExp(`${NOT_INSIDE_BACKSLASHES}(?:${texts.map(matchLooseSpelling).join('|')})`, flags);

const dropScheme = (address: Address): string => formatAddress({ ...address, scheme: undefined });

/** A longer host, or an e-mail address. The login of a URL is neither. */
const isOfAnother = (before: string): boolean =>
  /[\p{Script=Latin}\d_]$|[\p{L}\d*][.-]$/u.test(before) ||
  (before.endsWith('@') && !/\/\/[^\s/]*@$/.test(before));
