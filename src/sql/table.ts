import type { Bytes } from '../support/bytes.js';
import type { Insert } from './dump-reader.js';
import type { Definition } from './statement.js';
import { findSyntax, hasSyntax, listOutermost, splitList, type Item, type Token } from './tokens.js';

export interface Column {
  name: string;
  /** In capitals. Empty where the dump does not say. */
  type: string;
  /** The 20 of VARCHAR(20). */
  size?: number;
  /** The 2 of FLOAT(8,2). */
  decimals?: number;
  charset?: string;
  /** Or its character set, where the definition gives only that. */
  collation?: string;
  isGenerated?: boolean;
  isInvisible?: boolean;
  isCounter?: boolean;
  isUnsigned?: boolean;
  isRequired?: boolean;
  /** Set where an UPDATE that does not name it sets it to the time. */
  followsClock?: boolean;
  /** What a server is to give in its place. */
  cases?: readonly Case[];
}

/** A condition and a value, in SQL. With no value, the column's own stays. */
export interface Case {
  when: Bytes;
  then?: Bytes;
}

export interface Table {
  name: string;
  columns: Column[];
  primaryKey: string[];
  /** Whether an INSERT has to name the columns. */
  needsColumnList: boolean;
}

const NOT_A_COLUMN =
  /^(PRIMARY|UNIQUE|KEY|INDEX|FULLTEXT|SPATIAL|CONSTRAINT|FOREIGN|CHECK|PERIOD|VECTOR|LIKE)$/;

/** For one item of a CREATE TABLE. */
export const isColumnItem = ([first]: Item): boolean => !NOT_A_COLUMN.test(first.syntax);

/** Reads a CREATE TABLE. */
export function parseTable({ tokens, target }: Definition): Table {
  const { items, next } = splitList(tokens, target.next + 1);
  const collation = findCollation(tokens.slice(next));
  const columns = items.filter(isColumnItem).map((item) => parseColumn(item, collation));
  const key = items.find((item) => findSyntax(item, 'PRIMARY', 'KEY') !== -1);
  const keyParts = !key ? [] : isColumnItem(key) ? [key] : splitList(key, findSyntax(key, '(') + 1).items;
  const needsColumnList = columns.some(({ isGenerated, isInvisible }) => isGenerated || isInvisible);
  return { name: target.name, columns, needsColumnList, primaryKey: keyParts.map(([part]) => part.value) };
}

/** A CREATE TABLE's unique keys besides the primary one, and its foreign keys of one column. */
export function parseKeys({ tokens, target }: Definition): {
  unique: string[][];
  foreign: { column: string; parent: string }[];
} {
  const { items } = splitList(tokens, target.next + 1);
  const listColumns = (item: Token[]): string[] =>
    splitList(item, findSyntax(item, '(') + 1).items.map(([part]) => part.value);
  const foreign = items.flatMap((item) => {
    const [column, ...others] = findSyntax(item, 'FOREIGN', 'KEY') === -1 ? [] : listColumns(item);
    if (column === undefined || others.length > 0) return [];
    return [{ column, parent: item[findSyntax(item, 'REFERENCES') + 1]!.value }];
  });
  return {
    unique: items.filter((item) => hasSyntax(item, 0, 'UNIQUE')).map(listColumns),
    foreign,
  };
}

/** The columns that an INSERT's values stand for, in their order. */
export function findInsertedColumns(insert: Insert, table: Table | undefined): Column[] {
  const known = new Map(table?.columns.map((column) => [column.name.toLowerCase(), column]));
  return (
    insert.columns?.map((name) => known.get(name.toLowerCase()) ?? { name, type: '' }) ?? table?.columns ?? []
  );
}

export const hidesColumns = ({ columns }: Table): boolean => columns.some(({ isInvisible }) => isInvisible);

export const isBinary = ({ type }: Column): boolean => /BLOB$|BINARY$/.test(type);

export const holdsText = (column: Column): boolean =>
  /CHAR$|TEXT$|^JSON$|^LONG$|^$/.test(column.type) || isBinary(column);

function parseColumn(item: Item, tableCollation: string | undefined): Column {
  const collation = findCollation(item.slice(2)) ?? tableCollation;
  return {
    name: item[0].value,
    type: item[1]?.syntax ?? '',
    size: hasSyntax(item, 2, '(') ? Number(item[3]?.value) : undefined,
    decimals: hasSyntax(item, 4, ',') ? Number(item[5]?.value) : undefined,
    followsClock: findSyntax(item, 'ON', 'UPDATE') !== -1,
    charset: collation?.split('_')[0],
    collation,
    isCounter: findSyntax(item, 'AUTO_INCREMENT') !== -1,
    isUnsigned: findSyntax(listOutermost(item), 'UNSIGNED') !== -1,
    isRequired: findSyntax(listOutermost(item), 'NOT', 'NULL') !== -1,
    isInvisible: findSyntax(item.slice(1), 'INVISIBLE') !== -1,
    isGenerated: findSyntax(item, 'AS', '(') !== -1,
  };
}

/** Of a column or a table, or else its character set. One inside an expression is not its own. */
export function findCollation(tokens: readonly Token[]): string | undefined {
  const outer = listOutermost(tokens);
  const read = (...words: string[]): string | undefined => {
    const index = findSyntax(outer, ...words);
    const next = index + words.length;
    return index === -1 ? undefined : outer[next + Number(hasSyntax(outer, next, '='))]?.value.toLowerCase();
  };
  return read('COLLATE') ?? read('CHARSET') ?? read('CHARACTER', 'SET') ?? read('CHAR', 'SET');
}
