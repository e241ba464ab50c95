import { toBytes, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { backslashes, entities, percent, unescape } from './escapings.js';
import { findAnchored, matchAt, remember, type Finder } from './finder.js';
import { matchAnySpelling, matchTrace, readAfter, readBefore, SLASH, spellLike } from './spelling.js';

const LEADING_SLASH = new RegExp(`(?<=(${SLASH}))`, 'y');
const LONGER_BEFORE = /[\p{L}\p{N}\p{M}_.~/*})-]$/u;
const LONGER_AFTER = /^(?:[\p{L}\p{N}\p{M}_~]|-(?!->)|[.+@][\p{L}\p{N}])/u;
const LINK_BEFORE = /(?:\b(?:href|src|srcset|action)\s*=\s*|\burl\(\s*|\]\()["']?$/i;
const URL_LOOKBACK = 512;

/** Finds an absolute folder path, such as `/var/www/site`, where it is a whole path or the start of one. */
export function createPathFinder(from: string, to: string, isLink: boolean): Finder {
  // Starting at the first name rather than its slash makes the search several times faster.
  const names = from.slice(1).split(' ').map(matchAnySpelling);
  const anchor = new RegExp(names.join(`(?:${matchAnySpelling(' ')}|\\+)`), 'g');
  const isOneName = !from.includes('/', 1);
  const [fromBytes, toPath] = [toBytes(from), toBytes(to)];
  const spell = remember((found) => spellLike(found, toPath, (sample) => sample === fromBytes));

  function confirm(text: Bytes, match: RegExpExecArray): Edit | undefined {
    const slash = matchAt(LEADING_SLASH, text, match.index)?.[1];
    if (!slash) return undefined;
    const [start, end] = [match.index - slash.length, match.index + match[0].length];
    const [before, after] = [readBefore(text, start), readAfter(text, end)];
    const isClosingTag = isOneName && /[<[]$/.test(before) && !after.startsWith('/');
    const isBounded = !LONGER_BEFORE.test(before) && !LONGER_AFTER.test(after) && !isClosingTag;
    if (!isBounded || (!isLink && LINK_BEFORE.test(before)) || isInsideUrl(text, start)) return undefined;
    return { start, end, text: spell(text.slice(start, end)) };
  }

  return { trace: matchTrace(from), find: findAnchored(anchor, confirm) };
}

// A percent-encoded space ends a percent-encoded URL but not a plain one, so each level is looked at in turn.
function isInsideUrl(text: Bytes, index: number): boolean {
  let word = text.slice(Math.max(0, index - URL_LOOKBACK), index);
  for (let level = 0; level < 4; level++) {
    word = takeLastWord(unescape(entities, unescape(backslashes, takeLastWord(word).replace(/\\+/g, '\\'))));
    if (word.includes('//') || /\?[\w%-]/.test(word)) return true;
    if (!word.includes('%')) break;
    word = unescape(percent, word);
  }
  return false;
}

function takeLastWord(text: Bytes): Bytes {
  let start = text.length;
  while (start > 0 && !' \t\r\n\0"\'<>|'.includes(text.charAt(start - 1))) start--;
  return text.slice(start);
}
