import type { Bytes } from '../support/bytes.js';
import { lastOf } from '../support/lists.js';
import { dropIdleParentheses } from './parentheses.js';
import { requireDefinition } from './statement.js';
import { findCollation, isColumnItem } from './table.js';
import {
  findSyntax,
  hasSyntax,
  listOutermost,
  splitList,
  tokenize,
  type Item,
  type Token,
} from './tokens.js';

/** What one of two servers cannot keep, and so says nothing about. */
export interface Lenience {
  checks: boolean;
  invisibility: boolean;
  descent: boolean;
  json: boolean;
  /** The columns that either side declares as JSON. A check for JSON stands for that, even where checks do not count. */
  jsonColumns?: ReadonlySet<string>;
}

export interface Part {
  /** Equal for parts that two servers print differently. Empty for one that does not count. */
  meaning: string;
  /** As it was written, with its versioned comments. */
  text: Bytes;
}

interface KeyPart extends Part {
  /** For a CHECK, the columns that it names. */
  checked?: string[];
}

export interface ColumnPart extends Part {
  name: string;
  /** Whether it takes its collation from the table. */
  inherits: boolean;
  /** The CHECK that is written on it, and the columns that this names. */
  check?: { text: Bytes; checked: string[] };
}

/** A CREATE TABLE, by what it means. */
export interface Meaning {
  /** Up to its opening parenthesis. */
  head: Bytes;
  columns: ColumnPart[];
  keys: KeyPart[];
  options: Part;
}

const SYNONYMS = new Map(
  Object.entries({
    integer: 'int',
    numeric: 'decimal',
    geomcollection: 'geometrycollection',
    persistent: 'stored',
    now: 'current_timestamp',
    lcase: 'lower',
    ucase: 'upper',
    octet_length: 'length',
    substring: 'substr',
  }),
);

const JSON_CHECK = /^json_valid \( ([^(),]+) \)$/;

const USUAL_COLLATION =
  /^(?!latin1_general)\w+_general_ci$|^(?:latin1|dec8|swe7)_swedish_ci$|_(?:chinese|japanese|korean|thai|english)_ci$|^latin5_turkish_ci$/;

export function readMeaning(definition: Bytes, lenience: Lenience): Meaning {
  const { tokens, target } = requireDefinition(definition);
  const { items, next } = splitList(tokens, target.next + 1);
  // A part's text reaches to its neighbours, so that it has the markers of its versioned comments.
  const starts = new Map(tokens.map((token, index) => [token, tokens[index - 1]?.end]));
  const ends = new Map(tokens.map((token, index) => [token, tokens[index + 1]?.start]));
  const slice = (item: Item, first = item[0]): Bytes =>
    definition.slice(starts.get(first), ends.get(lastOf(item)));
  const options = tokens.slice(next);
  const collation = nameCollation(options);
  const settings = spell(withoutCollation(options))
    .join(' ')
    .replace(/auto_increment = \d+|default /g, '');
  const keys = items.filter((item) => !isColumnItem(item));
  const validated = new Set(items.map((item) => JSON_CHECK.exec(readCondition(item))?.[1]));
  const readCheck = (item: Item): ColumnPart['check'] => {
    const checked = listChecked(item);
    return checked && { checked, text: slice(item, item[findSyntax(item, 'CHECK')]) };
  };
  return {
    head: definition.slice(0, tokens[target.next]!.end),
    columns: items.filter(isColumnItem).map((item) => ({
      ...readColumn(item, { collation, validated }, lenience),
      text: slice(item),
      check: readCheck(item),
    })),
    keys: keys.map((item) => ({
      meaning: readKey(item, lenience),
      text: slice(item),
      checked: listChecked(item),
    })),
    options: {
      meaning: `${collation} ${settings.split(' ').filter(Boolean).join(' ')}`,
      text: definition.slice(tokens[next - 1]?.end ?? definition.length),
    },
  };
}

function readColumn(
  item: Item,
  table: { collation: string; validated: ReadonlySet<string | undefined> },
  lenience: Lenience,
): Omit<ColumnPart, 'text'> {
  const name = item[0].value.toLowerCase();
  const own = nameCollation(item.slice(2));
  const [type = '', ...rest] = spell(withoutCollation(item.slice(1)));
  const size = rest[0] === '(' ? rest.splice(0, rest.indexOf(')') + 1).join('') : '';
  const hasSize = !/int$|^year$/.test(type) || rest.includes('zerofill');
  const isText = /char$|text$|^enum$|^set$/.test(type);

  if (rest.includes('check')) rest.length = rest.indexOf('check');
  const condition = readCondition(item);
  const isJson =
    type === 'json' ||
    (table.validated.has(name) && (!lenience.checks || lenience.jsonColumns?.has(name) === true));
  const isInvisible = rest.includes('invisible') && !lenience.invisibility;
  const attributes = ` ${dropIdleParentheses(rest.filter((word) => word !== 'invisible')).join(' ')} `
    .replace(/current_timestamp \( \)/g, 'current_timestamp')
    .replace(/ default null | generated always /g, ' ')
    .replace(/(?<! not) null /, ' ')
    .replace(
      / default "(-?\d[\d.e+-]*)" /,
      (_, number: string) => ` default ${isText ? `"${number}"` : number} `,
    )
    .replace(
      type === 'timestamp' && rest.includes('not') ? / default "0000-00-00 00:00:00(?:\.0+)?" / : /^$/,
      ' ',
    );
  const meaning = [
    item[0].value,
    // MariaDB's JSON is this type with a check.
    type === 'json'
      ? 'longtext utf8mb4_bin'
      : `${type}${hasSize ? size : ''}${isText ? ` ${own || table.collation}` : ''}`,
    attributes.trim(),
    isInvisible,
    isJson && !lenience.json,
    lenience.checks || JSON_CHECK.test(condition) ? '' : condition,
  ];
  return { name, meaning: JSON.stringify(meaning), inherits: isText && own === '' };
}

/** The conditions of a table's CHECKs. A JSON column counts as one. */
export function listChecks(definition: Bytes): string[] {
  const { tokens, target } = requireDefinition(definition);
  return splitList(tokens, target.next + 1).items.flatMap((item) =>
    isColumnItem(item) && hasSyntax(item, 1, 'JSON')
      ? `json_valid ( ${item[0].value.toLowerCase()} )`
      : readCondition(item) || [],
  );
}

/** Of the CHECK in a column or key. Empty if there is none. */
function readCondition(item: Token[]): string {
  const start = findSyntax(item, 'CHECK');
  return start === -1 ? '' : dropIdleParentheses(spell(item.slice(start + 1))).join(' ');
}

function listChecked(item: Token[]): string[] | undefined {
  const start = findSyntax(item, 'CHECK');
  return start === -1
    ? undefined
    : item.slice(start).flatMap(({ kind, value }) => (kind === 'name' ? [value.toLowerCase()] : []));
}

/** Equal for views that two servers print with more or fewer parentheses. */
export const readViewMeaning = (sql: Bytes): string => {
  const tokens = tokenize(sql);
  const query = spell(tokens.slice(findSyntax(tokens, 'VIEW')), true);
  return [
    /ALGORITHM=\w+/.exec(sql)?.[0],
    /SQL SECURITY \w+/.exec(sql)?.[0],
    ...dropIdleParentheses(query),
  ].join(' ');
};

function readKey(item: Token[], lenience: Lenience): string {
  // Servers name constraints by themselves, each in its own way.
  const body = hasSyntax(item, 0, 'CONSTRAINT') ? item.slice(2) : item;
  const words = spell(body.filter(({ syntax }) => !lenience.descent || syntax !== 'DESC'));
  if (!hasSyntax(body, 0, 'CHECK'))
    return words.join(' ').replace(/ on (?:delete|update) (?:restrict|no action)/g, '');
  const condition = readCondition(body);
  return lenience.checks || JSON_CHECK.test(condition) ? '' : `check ${condition}`;
}

/** A character set's usual collation goes by the name of the set, since some servers do not print it. */
function nameCollation(tokens: Token[]): string {
  const name = findCollation(tokens) ?? '';
  return (USUAL_COLLATION.test(name) ? name.replace(/_.*/s, '') : name).replace(/^utf8mb3/, 'utf8');
}

function withoutCollation(tokens: Token[]): Token[] {
  const outer = listOutermost(tokens);
  const dropped = new Set<Token>();
  for (const words of [['CHARACTER', 'SET'], ['CHARSET'], ['COLLATE']]) {
    const start = findSyntax(outer, ...words);
    const length = words.length + (hasSyntax(outer, start + words.length, '=') ? 2 : 1);
    if (start !== -1) for (const token of outer.slice(start, start + length)) dropped.add(token);
  }
  return tokens.filter((token) => !dropped.has(token));
}

/** One word for each token, number and operator, in one spelling. */
function spell(tokens: readonly Token[], keepsNames = false): string[] {
  const words: string[] = [];
  for (const [index, { kind, value, start }] of tokens.entries()) {
    if (kind === 'word' && value.startsWith('_') && tokens[index + 1]?.kind === 'string') continue;
    const word =
      kind === 'string'
        ? JSON.stringify(value)
        : keepsNames && kind === 'name'
          ? `\`${value}`
          : value.toLowerCase();
    const joined = tokens[index - 1]?.end === start ? `${words.at(-1)}${word}` : '';
    if (/^(?:-?\d+\.?\d*(?:e[+-]?\d*)?|[<>!=]{2,3})$/.test(joined)) words[words.length - 1] = joined;
    else words.push(kind === 'word' ? (SYNONYMS.get(word) ?? word) : word);
  }
  return words;
}
