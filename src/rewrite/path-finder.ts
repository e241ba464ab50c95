import { toBytes, type Bytes } from '../support/bytes.js';
import type { Edit } from '../support/edits.js';
import { backslashes, entities, percent, unescape } from './escapings.js';
import { findAnchored, matchAt, remember, type Finder, type Speller } from './finder.js';
import type { Pair } from './pairs.js';
import {
  matchAnySpelling,
  matchTrace,
  NOT_INSIDE_BACKSLASHES,
  readAfter,
  readBefore,
  SLASH,
  spellLike,
} from './spelling.js';

const LEADING_SLASH = new RegExp(`(?<=(${SLASH}))`, 'y');
const LONGER_BEFORE = /[\p{L}\p{N}\p{M}_.~/*})-]$/u;
const LONGER_AFTER = /^(?:[\p{L}\p{N}\p{M}_~]|-(?!->)|[.+@][\p{L}\p{N}])/u;
const LINK_BEFORE = /(?:\b(?:href|src|srcset|action)\s*=\s*|\burl\(\s*|\]\()["']?$/i;
// A block names its image in its attributes too, and is invalid if the two differ.
const OTHER_LINK_BEFORE =
  /(?:\bsrcset\s*=\s*["'][^"'<>]*[,\s]|\b(?:src|href)\s*=\s*["']\s+|\s(?:poster|data)=["']|"(?:url|mediaUrl|href|src|poster)":\s*")$/;
const OWN_FILES_AFTER =
  /^\/(?:wp-(?:content|includes|admin|config|load|settings|cron|blog-header)\b|(?:wp|web|app|public|vendor|uploads)\/|\.\w|index\.php(?!\?))/;
const SRCSET_LOOKBACK = 2048;
// These have no host, so a path follows the slashes.
const STREAM_BEFORE =
  /\b(?:file|phar|glob|zip|zlib|bzip2|unix|sqlite):\/\/$|\bfile:\/\/localhost$|\bphp:\/\/filter\/\S*resource=$/i;
const RELEASE = /(?<=\/releases\/)[^/]+/;
const URL_LOOKBACK = 512;

/** Finds an absolute folder path, such as `/var/www/site`, where it is a whole path or the start of one. */
export function createPathFinder(
  pair: Extract<Pair, { kind: 'path' | 'link' }>,
  matchSpelling: Speller,
): Finder {
  const { kind, from, to, isInLinksOnly, isOfAnyRelease, isBeforeOwnFiles } = pair;
  const stretches = isOfAnyRelease ? from.split(RELEASE) : [from];
  const matchStretch = (stretch: string): string =>
    stretch
      .split(' ')
      .map(matchSpelling)
      .join(`(?:${matchAnySpelling(' ')}|\\+)`);
  // Starting at the first name rather than its slash makes the search several times faster.
  const patterns = stretches.map((stretch, index) => matchStretch(stretch.slice(index === 0 ? 1 : 0)));
  const guard = matchSpelling === matchAnySpelling ? '' : NOT_INSIDE_BACKSLASHES;
  const anchor = new RegExp(guard + patterns.join(String.raw`\w[\w.-]{0,63}(?<!\.)`), 'g');
  const isOneName = !from.includes('/', 1);
  const [fromBytes, toPath] = [toBytes(from), toBytes(to)];
  const spell = remember((found) => spellLike(found, toPath, (sample) => sample === fromBytes));

  function confirm(text: Bytes, match: RegExpExecArray): Edit | undefined {
    const slash = matchAt(LEADING_SLASH, text, match.index)?.[1];
    if (!slash) return undefined;
    const [start, end] = [match.index - slash.length, match.index + match[0].length];
    const [before, after] = [readBefore(text, start), readAfter(text, end)];
    const isClosingTag = isOneName && /[<[]$/.test(before) && !after.startsWith('/');
    if (LONGER_AFTER.test(after) || isClosingTag) return undefined;
    const isLink = LINK_BEFORE.test(before);
    const isOtherLink = (): boolean =>
      OTHER_LINK_BEFORE.test(/[,\s]$/.test(before) ? readBefore(text, start, SRCSET_LOOKBACK) : before);
    if (isBeforeOwnFiles && !OWN_FILES_AFTER.test(after)) return undefined;
    const isMeant = isInLinksOnly
      ? isLink || isOtherLink()
      : kind === 'link' || !(isLink || (isOneName && isOtherLink()));
    // Minified CSS has no space between one address and the next.
    const startsUrl = (): boolean => before.endsWith('url(') || !isInsideUrl(text, start);
    const isOwn = isMeant && !LONGER_BEFORE.test(before) && startsUrl();
    if (!isOwn && !(kind === 'path' && STREAM_BEFORE.test(before))) return undefined;
    return { start, end, text: spell(text.slice(start, end)) };
  }

  return { trace: matchTrace(stretches[0] ?? from), find: findAnchored(anchor, confirm) };
}

/** Whether the path that stands here is no part of a longer name. */
export const isWholePath = (text: Bytes, start: number, end: number): boolean =>
  !/[\p{L}\p{N}\p{M}_.~-]$/u.test(readBefore(text, start)) && !LONGER_AFTER.test(readAfter(text, end));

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
