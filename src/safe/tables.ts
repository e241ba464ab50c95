import type { Lens, Lenses } from '../sql/lens.js';
import { quoteName, quoteText } from '../sql/quote.js';
import { isInteger } from '../sql/records.js';
import type { Case, Column, Table } from '../sql/table.js';
import type { Bytes } from '../support/bytes.js';
import { UsageError } from '../support/errors.js';
import { selectMask, type Mask, type Owner } from './masks.js';

/** By these a WordPress install is known, whatever its prefix. */
const TELLING_COLUMNS = {
  options: 'option_value',
  posts: 'post_type',
  users: 'user_login',
  usermeta: 'umeta_id',
  postmeta: 'post_id',
  comments: 'comment_author',
};

export interface TablesSetting {
  shapes: readonly Table[];
  prefix?: string;
  /** The name under which a table stands, if it is staged. */
  locate: (table: string) => string;
  /** For values that have no id to go by. */
  readKey: () => string;
}

/** `*` is a wildcard. */
export const selectLike = (column: Bytes, globs: readonly string[]): Bytes =>
  `(${globs.map((glob) => `${column} LIKE ${quoteText(glob.replace(/[_%|]/g, '|$&').replaceAll('*', '%'))} ESCAPE '|'`).join(' OR ')})`;

/** A database's tables, and the lenses that are being made for them. */
export class Tables {
  readonly all: SafeTable[];
  private readonly byName: Map<string, SafeTable>;
  private readonly prefixes: string[];

  constructor(readonly setting: TablesSetting) {
    this.all = setting.shapes.map((shape) => new SafeTable(shape, this));
    this.byName = new Map(this.all.map((table) => [table.shape.name.toLowerCase(), table]));
    const found = [...this.byName].flatMap(([name, table]) =>
      Object.entries(TELLING_COLUMNS).flatMap(([role, column]) =>
        name.endsWith(role) && table.has(column) ? [name.slice(0, -role.length)] : [],
      ),
    );
    this.prefixes = [...new Set([(setting.prefix ?? 'wp_').toLowerCase(), ...found])];
  }

  find(name: string): SafeTable | undefined {
    return this.byName.get(name.toLowerCase());
  }

  /** Those of every site, by their name without a prefix, that have the columns. */
  list(role: string, ...columns: string[]): SafeTable[] {
    return this.prefixes.flatMap((prefix) => {
      const table = this.find(prefix + role);
      return table?.has(...columns) ? [table] : [];
    });
  }

  toLenses(): Lenses {
    const lensed = this.all.filter(({ lens }) => lens.cases.size + lens.omitted.length > 0);
    const rank = ({ shape: { name } }: SafeTable): number =>
      ['comments', 'posts'].findIndex((role) => name.toLowerCase().endsWith(role));
    return new Map(lensed.sort((a, b) => rank(a) - rank(b)).map(({ shape, lens }) => [shape.name, lens]));
  }
}

export class SafeTable {
  readonly lens: Lens = { cases: new Map(), omitted: [] };
  /** In SQL. */
  readonly name: Bytes;
  /** Set once it is known what its columns hold. */
  isKnown = false;

  constructor(
    readonly shape: Table,
    private readonly tables: Tables,
  ) {
    this.name = quoteName(tables.setting.locate(shape.name));
  }

  findColumn(name: string): Column | undefined {
    return this.shape.columns.find((column) => column.name.toLowerCase() === name.toLowerCase());
  }

  has(...columns: string[]): boolean {
    return columns.every((name) => this.findColumn(name));
  }

  /** The same site's table `other`, where this one is its `role`. */
  findSibling(role: string, other: string, ...columns: string[]): SafeTable | undefined {
    const sibling = this.tables.find(this.shape.name.slice(0, -role.length) + other);
    return sibling?.has(...columns) ? sibling : undefined;
  }

  /** A condition for the rows whose `column` names a row of `parent` for which `condition` holds. */
  selectChildOf(column: string, parent: SafeTable, id: string, condition: Bytes): Bytes {
    return `EXISTS (SELECT 1 FROM ${parent.name} WHERE ${parent.name}.${id} = ${this.name}.${column} AND ${condition})`;
  }

  omit(condition: Bytes = 'TRUE'): void {
    this.isKnown ||= condition === 'TRUE';
    this.lens.omitted.push(condition);
  }

  /** A column that the table lacks is passed over. */
  show(name: string, ...cases: Case[]): void {
    const column = this.findColumn(name);
    if (column) this.lens.cases.set(column.name, [...(this.lens.cases.get(column.name) ?? []), ...cases]);
  }

  /** Masks columns, by the number in the column `id`. What is empty stays so, as do the rows of `unless`. */
  mask(masks: Record<string, Mask>, noun: string, id?: string, unless?: Bytes): void {
    for (const [name, mask] of Object.entries(masks)) {
      const stays = [`IFNULL(LENGTH(${quoteName(name)}), 0) = 0`, ...(unless ? [unless] : [])];
      if (this.has(name))
        this.show(
          name,
          { when: stays.join(' OR ') },
          { when: 'TRUE', then: this.selectMask(mask, name, noun, id) },
        );
    }
  }

  selectMask(mask: Mask, name: string, noun: string, id?: string): Bytes {
    const column = this.findColumn(name)!;
    const isKey = isInteger(column) && this.shape.primaryKey.includes(column.name);
    const value = isKey ? undefined : selectMask(mask, column, this.findOwner(column, noun, id));
    if (value !== undefined) return value;
    throw new UsageError(
      `safe_copy cannot mask ${this.shape.name}.${name}, ${isKey ? "which is the table's id" : `a required ${column.type}`}.`,
      {
        hint: 'Leave that table out with database.exclude_tables, or give the column "keep" under safe_copy.columns.',
      },
    );
  }

  /** Whether a mask can go by a row's id, and so is the same when it is masked again. */
  get hasId(): boolean {
    const [key, ...others] = this.shape.primaryKey.flatMap((name) => this.findColumn(name) ?? []);
    return key !== undefined && others.length === 0 && isInteger(key);
  }

  private findOwner(column: Column, noun: string, id?: string): Owner {
    const named = id === undefined ? undefined : this.findColumn(id);
    const key = named && isInteger(named) ? named.name : this.hasId ? this.shape.primaryKey[0] : undefined;
    if (key !== undefined) return { noun, id: `IFNULL(${quoteName(key)}, 0)` };
    // Without the key, nobody can try out guesses.
    const keyed = `CONCAT(_binary${quoteText(this.tables.setting.readKey())}, CONVERT(${quoteName(column.name)} USING binary))`;
    return { noun, id: `CAST(CONV(LEFT(SHA2(${keyed}, 256), 15), 16, 10) AS UNSIGNED)` };
  }
}
