import type { Bytes } from '../support/bytes.js';
import { applyEdits, type Edit } from '../support/edits.js';
import { Failure } from '../support/errors.js';
import { fitColumns } from './fit-columns.js';
import type { Dialect } from './server.js';
import { findDefinerEnd } from './statement.js';
import { hasSyntax, tokenize, type Token } from './tokens.js';

export interface Fallbacks {
  collations: Record<string, string>;
  charsets: Record<string, string>;
}

const MARIADB_TABLE_OPTIONS =
  /^(?:PAGE_CHECKSUM|TRANSACTIONAL|PAGE_COMPRESSED|PAGE_COMPRESSION_LEVEL|ENCRYPTED|ENCRYPTION_KEY_ID)$/i;
const MARIADB_SQL_MODES =
  /^(?:NO_AUTO_CREATE_USER|NO_(?:FIELD|KEY|TABLE)_OPTIONS|EMPTY_STRING_IS_NULL|SIMULTANEOUS_ASSIGNMENT|TIME_ROUND_FRACTIONAL|IGNORE_BAD_TABLE_OPTIONS)$/i;
const MYSQL_SQL_MODES = /^TIME_TRUNCATE_FRACTIONAL$/i;

/** Fits definitions to a destination server. It works on tokens, so text in a comment or default is safe. */
export class DialectAdapter {
  /** Each collation or character set that the destination lacks, and what stood in for it. */
  readonly substitutions = new Map<string, string>();
  private readonly charsets: Set<string>;

  constructor(
    readonly dialect: Dialect,
    private readonly fallbacks: Fallbacks,
  ) {
    this.charsets = new Set([...dialect.collations].map(findCharsetOf));
  }

  /** A whole CREATE TABLE. */
  adapt(definition: Bytes): Bytes {
    const text = fitColumns(definition, this.dialect);
    return applyEdits(text, this.findEdits(tokenize(text)));
  }

  findEdits(tokens: readonly Token[]): Edit[] {
    const edits: Edit[] = [];
    const replace = (first: Token, last: Token, text: string): number =>
      edits.push({ start: first.start, end: last.end, text });
    for (const [index, token] of tokens.entries()) {
      const definerEnd = findDefinerEnd(tokens, index);
      const valueIndex = findValue(tokens, index);
      const value = tokens[valueIndex];
      if (definerEnd !== undefined && index < 8) {
        // Naming another user as the definer takes a global privilege.
        replace(token, tokens[Math.min(definerEnd, tokens.length) - 1]!, '');
      } else if (token.kind === 'word' && /^_utf8mb3$/i.test(token.value) && !this.charsets.has('utf8mb3')) {
        replace(token, token, '_utf8');
      } else if (value) {
        const text = this.adaptValue(token, value.value.toLowerCase(), tokens, valueIndex);
        if (text !== undefined) replace(text === '' ? token : value, value, text);
      }
    }
    return edits;
  }

  adaptSqlMode(mode: string): string {
    const foreign = this.dialect.isMariaDb ? MYSQL_SQL_MODES : MARIADB_SQL_MODES;
    return mode
      .split(',')
      .filter((name) => !foreign.test(name))
      .join(',');
  }

  /** Gives a new value for a setting, `''` to drop the setting, or undefined to keep it. */
  private adaptValue(
    setting: Token,
    value: string,
    tokens: readonly Token[],
    valueIndex: number,
  ): string | undefined {
    const changed = (adapted: string): string | undefined => (adapted === value ? undefined : adapted);
    if (setting.syntax === 'COLLATE') return changed(this.adaptCollation(value));
    if (setting.syntax === 'CHARSET' || setting.syntax === 'CHARACTER') {
      // A fallback collation may belong to another character set, which then has to follow.
      const collateIndex = [1, 2]
        .map((offset) => valueIndex + offset)
        .find((index) => hasSyntax(tokens, index, 'COLLATE'));
      const collation = tokens[findValue(tokens, collateIndex ?? -1)]?.value.toLowerCase();
      const adapted = collation && this.adaptCollation(collation);
      return changed(adapted && adapted !== collation ? findCharsetOf(adapted) : this.adaptCharset(value));
    }
    if (this.dialect.isMariaDb) return undefined;
    if (setting.syntax === 'ENGINE') return value === 'aria' ? 'InnoDB' : undefined;
    return setting.syntax !== 'ROW_FORMAT' || value === 'page' ? '' : undefined;
  }

  private adaptCharset(charset: string): string {
    const candidates = [charset, ...findAliases(charset)];
    if (this.charsets.has(charset) || (charset === 'utf8' && this.charsets.has('utf8mb3'))) return charset;
    return this.choose('charset', charset, [this.fallbacks.charsets[charset], ...candidates], this.charsets);
  }

  private adaptCollation(collation: string): string {
    const { collations } = this.dialect;
    const isKnown = (name: string): boolean =>
      collations.has(name) || collations.has(name.replace(/^utf8_/, 'utf8mb3_'));
    if (isKnown(collation) || !collation.includes('_')) return collation;
    const wanted = this.fallbacks.collations[collation];
    if (wanted !== undefined)
      return this.choose('collation', collation, [wanted, ...findAliases(wanted)], collations);

    const charset = this.adaptCharset(findCharsetOf(collation));
    const isExact = /_(?:bin|cs)(?:_ks)?$/.test(collation);
    const suffixes = [
      collation.slice(collation.indexOf('_')),
      ...(isExact ? ['_bin'] : ['_unicode_520_ci', '_unicode_ci', '_general_ci']),
    ];
    const candidates = suffixes.flatMap((suffix) => [charset + suffix, ...findAliases(charset + suffix)]);
    return this.choose('collation', collation, candidates, collations);
  }

  private choose(
    kind: 'charset' | 'collation',
    name: string,
    candidates: (string | undefined)[],
    known: ReadonlySet<string>,
  ): string {
    const chosen = candidates.find((candidate) => candidate !== undefined && known.has(candidate));
    if (chosen === undefined) {
      throw new Failure(
        `The destination's database server has no ${kind} ${name}, nor one to stand in for it.`,
        {
          hint: `Name one that it has under global.${kind}_fallbacks in the movefile.`,
        },
      );
    }
    if (!findAliases(name).includes(chosen)) this.substitutions.set(name, chosen);
    return chosen;
  }
}

/** If a setting that may need adapting starts at `index`, gives the index of its value. Else -1. */
function findValue(tokens: readonly Token[], index: number): number {
  const token = tokens[index];
  if (!token) return -1;
  const next = index + (hasSyntax(tokens, index, 'CHARACTER', 'SET') ? 2 : 1);
  const hasEquals = hasSyntax(tokens, next, '=');
  const afterName = !['(', ',', '.'].includes(tokens[index - 1]?.syntax ?? '');
  const isCharset =
    token.syntax === 'COLLATE' || next === index + 2 || (token.syntax === 'CHARSET' && afterName);
  const isOption =
    hasEquals && (/^(?:ENGINE|ROW_FORMAT)$/.test(token.syntax) || MARIADB_TABLE_OPTIONS.test(token.value));
  const valueIndex = next + (hasEquals ? 1 : 0);
  return (isCharset || isOption) && tokens[valueIndex]?.kind !== 'symbol' ? valueIndex : -1;
}

const findCharsetOf = (collation: string): string => collation.replace(/_.*/s, '');

/** utf8 and utf8mb3 are one character set under two names. */
function findAliases(name: string): string[] {
  const alias = name.replace(/^utf8(mb3)?(?=_|$)/, (_, suffix?: string) => (suffix ? 'utf8' : 'utf8mb3'));
  return alias === name ? [] : [alias];
}
