import { describeJson, mayHoldJson } from '../sql/json.js';
import {
  encodeRecord,
  readShape,
  sliceRecord,
  type Row,
  type RowRecord,
  type Value,
} from '../sql/records.js';
import { requireDefinition } from '../sql/statement.js';
import { parseKeys, type Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { MENTIONING, type Mentioned } from '../wordpress/mentions.js';
import { DERIVED_COLUMNS } from '../wordpress/noise.js';
import {
  ATTRIBUTES,
  NATURAL_KEYS,
  PARTIAL_REFERENCES,
  REFERENCES,
  type PartialReference,
} from '../wordpress/references.js';

export const SIDES = ['base', 'local', 'remote'] as const;

export type Side = (typeof SIDES)[number];

export type Sides<T> = Record<Side, T>;

export interface Reference {
  child: TableModel;
  column: string;
  parent: TableModel;
  isOwned: boolean;
  partial?: PartialReference;
}

const ROLES = ['blogs', 'sitemeta', ...REFERENCES.flatMap(([child, , parent]) => [child, parent])];

// A plugin's table may end in "posts" too.
const KEY_COLUMNS: Record<string, string> = {
  posts: 'post_type',
  comments: 'comment_post_ID',
  terms: 'slug',
  users: 'user_login',
  term_taxonomy: 'taxonomy',
  blogs: 'last_updated',
};

/** What a table's rows mean to a merge. */
export class TableModel {
  readonly shape: Table;
  readonly name: string;
  /** WordPress's own name for it, such as `posts`. Empty for a plugin's table. */
  readonly role: string;
  /** What stands before its role. */
  readonly prefix: string;
  /** The columns that say which thing a row is of. */
  readonly identity: string[];
  /** An id that each site hands out by itself, and that nothing refers to. */
  readonly surrogate?: string;
  readonly keys: ReturnType<typeof parseKeys>;
  readonly derived: string[];
  readonly parents: Reference[] = [];
  readonly children: Reference[] = [];
  /** The tables whose ids its values can hold. */
  readonly mentioned: Partial<Record<Mentioned | 'attributes', TableModel>> = {};
  /** The tables whose values can hold its ids. */
  readonly mentioning: TableModel[] = [];
  private readonly jsonColumns: Set<string>;
  private readonly content: string[];
  private readonly keyIndexes: number[];

  constructor(
    readonly definition: Bytes,
    usesNaturalKeys = true,
  ) {
    this.shape = readShape(definition);
    this.name = this.shape.name;
    this.keys = parseKeys(requireDefinition(definition));
    this.jsonColumns = new Set(this.shape.columns.filter(mayHoldJson).map(({ name }) => name));
    const { primaryKey } = this.shape;
    const names = this.shape.columns.map(({ name }) => name);
    const owner = names.find((name) => !['meta_key', 'meta_value', ...primaryKey].includes(name));
    const isMeta =
      names.length === 4 &&
      primaryKey.length === 1 &&
      names.includes('meta_key') &&
      names.includes('meta_value');
    const isOptions = primaryKey[0] === 'option_id' && names.includes('option_name');
    const key = primaryKey.length > 0 ? primaryKey : names;
    const [, list] =
      NATURAL_KEYS.find(
        ([table, columns]) =>
          usesNaturalKeys &&
          primaryKey.length === 1 &&
          this.name.endsWith(table) &&
          columns.every((name) => names.includes(name)),
      ) ?? [];
    this.identity = isOptions ? ['option_name'] : isMeta && owner ? [owner, 'meta_key'] : (list ?? key);
    this.keyIndexes = this.identity.map((name) => names.indexOf(name));
    this.surrogate = isOptions || isMeta || list ? primaryKey[0] : undefined;
    const fits = (role: string): boolean => {
      const column = KEY_COLUMNS[role];
      return this.name.endsWith(role) && (column === undefined || names.includes(column));
    };
    this.role = isOptions ? 'options' : (ROLES.find(fits) ?? '');
    this.prefix = this.name.slice(0, this.name.length - this.role.length);
    this.derived = DERIVED_COLUMNS[this.role] ?? [];
    this.content = names.filter((name) => name !== this.surrogate && !this.derived.includes(name));
  }

  /** Whether its one key column is handed out by a counter. */
  get hasCounter(): boolean {
    return (
      !this.surrogate &&
      this.shape.columns.some(({ name, isCounter }) => isCounter && this.identity.includes(name))
    );
  }

  has(column: string): boolean {
    return this.shape.columns.some(({ name }) => name === column);
  }

  findChild(role: string): TableModel | undefined {
    return this.children.find(({ child, isOwned }) => isOwned && child.role === role)?.child;
  }

  identify(row: Row): string {
    return encodeRecord(this.identity.map((name) => row[name] ?? null));
  }

  /** Quicker than `identify`, and gives a slice of the record. */
  identifyRecord(record: RowRecord): string {
    const [first = 0] = this.keyIndexes;
    return this.keyIndexes.every((index, at) => index === first + at)
      ? sliceRecord(record, first, first + this.keyIndexes.length)
      : this.keyIndexes.map((index) => (index === -1 ? '-' : sliceRecord(record, index, index + 1))).join();
  }

  /** The part of a row that says which thing it is of. */
  pickKey(row: Row): Row {
    const key: Row = {};
    for (const name of this.identity) key[name] = row[name] ?? null;
    return key;
  }

  /** Equal for rows that differ only in what is nobody's work. */
  describeContent(row: Row): string {
    return encodeRecord(this.content.map((name) => this.describeValue(name, row)));
  }

  isSameValue(column: string, a: Row, b: Row): boolean {
    return a[column] === b[column] || this.describeValue(column, a) === this.describeValue(column, b);
  }

  isSame(a: readonly Row[], b: readonly Row[]): boolean {
    if (a === b || a.length !== b.length) return a === b;
    const [[first], [second]] = [a, b];
    if (first && second && a.length === 1)
      return this.content.every((name) => this.isSameValue(name, first, second));
    const describe = (rows: readonly Row[]): string =>
      encodeRecord(rows.map((row) => this.describeContent(row)).sort());
    return describe(a) === describe(b);
  }

  /** The same, where the order of a meta key's rows counts too. */
  isSameInOrder(a: readonly Row[], b: readonly Row[]): boolean {
    return this.surrogate && a.length > 1
      ? a.length === b.length && a.every((row, index) => this.isSame([row], b.slice(index, index + 1)))
      : this.isSame(a, b);
  }

  /** Equal for values that differ only in how a server keeps JSON. */
  private describeValue(column: string, row: Row): Value {
    const value = row[column] ?? null;
    return value !== null && this.jsonColumns.has(column) ? describeJson(value) : value;
  }
}

/** Models a database's tables, with the references between them. */
export function modelTables(
  tables: readonly { definition: Bytes }[],
  usesNaturalKeys = true,
): Map<string, TableModel> {
  const models = new Map(
    tables
      .map(({ definition }) => new TableModel(definition, usesNaturalKeys))
      .map((model) => [model.name, model]),
  );
  for (const child of models.values()) {
    const { prefix } = child;
    // A network's subsites share one table of users.
    const findParent = (role: string): TableModel | undefined =>
      models.get(prefix + role) ??
      (role === 'users' ? models.get(prefix.replace(/\d+_$/, '') + role) : undefined);
    const known = [...REFERENCES, ...PARTIAL_REFERENCES]
      .filter(([role]) => role === child.role)
      .map(([, column, role, isOwned, partial]) => ({ column, isOwned, partial, parent: findParent(role) }));
    const declared = child.keys.foreign.map(({ column, parent }) => ({
      column,
      isOwned: parent !== child.name,
      parent: models.get(parent),
    }));
    for (const { parent, ...rest } of [...known, ...declared]) {
      const { column } = rest;
      if (parent?.identity.length !== 1 || !child.has(column)) continue;
      if (child.parents.some((other) => other.column === column)) continue;
      const reference = { ...rest, child, parent };
      child.parents.push(reference);
      parent.children.push(reference);
    }
    const attributes = /^(?:term_taxonomy|postmeta)$/.test(child.role) ? findParent(ATTRIBUTES) : undefined;
    if (attributes?.has('attribute_name')) {
      child.mentioned.attributes = attributes;
      attributes.mentioning.push(child);
    }
    for (const kind of MENTIONING.includes(child.role) ? (['posts', 'terms', 'users'] as const) : []) {
      const target = kind === 'users' && child.role !== 'postmeta' ? undefined : findParent(kind);
      if (target?.role !== kind || target.identity.length !== 1) continue;
      child.mentioned[kind] = target;
      target.mentioning.push(child);
    }
  }
  return models;
}

export const readParentId = ({ column, partial }: Reference, row: Row): Value | undefined =>
  partial ? partial.read(row) : row[column];

export const isOwnedBy = ({ isOwned, column }: Reference, row: Row): boolean =>
  isOwned ||
  (column === 'post_parent' && (row.post_type === 'revision' || row.post_type === 'product_variation'));
