import { quoteText } from './quote.js';
import { splitList, type Token } from './tokens.js';
import type { Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';

// In these, a quote or backslash can be half of a character, so the dump cannot be read as bytes.
const UNSAFE_CHARSETS = /^(?:big5|gbk|gb18030|sjis|cp932|ucs2|utf16|utf16le|utf32)$/;

/** Follows a dump's SET statements. Those that say how to read its data are passed on; the rest, which may need privileges, are not. */
export class SessionSettings {
  /** The mode that the next trigger or routine was made under. */
  sqlMode = '';
  private charset = 'utf8mb4';

  follow(tokens: readonly Token[]): Bytes[] {
    return splitList(tokens, 1).items.flatMap((item) => {
      const words = item.filter(({ syntax }) => !/^(?:SESSION|LOCAL|=|\.)$/.test(syntax));
      const isSystem = words[0]?.syntax === '@' && words[1]?.syntax === '@';
      const [name, value] = isSystem ? words.slice(2) : words;
      if (!name || !value) return [];
      // A variable, alone or in an IFNULL, restores what was there before.
      const literal =
        value.syntax === '@' || item.some(({ syntax }) => syntax === '(') ? undefined : value.value;
      if (name.syntax === 'SQL_MODE') this.sqlMode = literal ?? '';
      if (name.syntax === 'TIME_ZONE' && literal) return [`SET time_zone = ${quoteText(literal)}`];
      if (name.syntax === 'NAMES' && literal)
        return [`SET NAMES ${quoteText((this.charset = widen(literal)))}`];
      return name.syntax === 'CHARACTER_SET_CLIENT'
        ? [`SET NAMES ${quoteText(literal ? widen(literal) : this.charset)}`]
        : [];
    });
  }
}

function widen(charset: string): string {
  if (UNSAFE_CHARSETS.test(charset.toLowerCase())) {
    throw new Failure(`The dump is in ${charset}, which cannot be read safely.`, {
      hint: 'Dump with --default-character-set=utf8mb4.',
    });
  }
  // Old dumps say utf8 and hold emoji all the same.
  return /^utf8(?:mb3)?$/i.test(charset) ? 'utf8mb4' : charset;
}
