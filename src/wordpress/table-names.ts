/** How a source's tables are called at a destination. */
export interface Naming {
  /** As the tables of each side spell them. */
  prefixes?: [source: string, destination: string];
  /** By a table's name at the source, where the destination spells it in another case. */
  respelled?: Record<string, string>;
}

export function renameTable(
  { prefixes: [source, destination] = ['', ''], respelled = {} }: Naming,
  name: string,
): string {
  const spelling = Object.hasOwn(respelled, name) ? respelled[name] : undefined;
  if (spelling !== undefined) return spelling;
  return name.startsWith(source) ? destination + name.slice(source.length) : name;
}

/** What `lower_case_table_names` makes a server do with a table's name. */
export type NameCase = 'exact' | 'lowered' | 'ignored';

/** A prefix from wp-config, as the tables of a server that may change or ignore its case have it. */
export function spellPrefix(prefix: string, tables: readonly string[], nameCase: NameCase): string {
  if (nameCase !== 'ignored') return nameCase === 'lowered' ? prefix.toLowerCase() : prefix;
  return (
    tables.find((name) => name.toLowerCase() === `${prefix}options`.toLowerCase())?.slice(0, prefix.length) ??
    prefix
  );
}

interface Side {
  tables: readonly string[];
  nameCase: NameCase;
}

/** Where either server does not keep case, a table goes by the name that the destination already has for it. */
export function respellTables(
  prefixes: Naming['prefixes'],
  source: Side,
  destination: Side,
): Record<string, string> {
  if (source.nameCase === 'exact' && destination.nameCase === 'exact') return {};
  const present = new Set(destination.tables);
  const byLowerCase = new Map(destination.tables.map((name) => [name.toLowerCase(), name]));
  return Object.fromEntries(
    source.tables.flatMap((table) => {
      const name = renameTable({ prefixes }, table);
      const spelling =
        byLowerCase.get(name.toLowerCase()) ??
        (destination.nameCase === 'lowered' ? name.toLowerCase() : name);
      return present.has(name) || spelling === name ? [] : [[table, spelling]];
    }),
  );
}

/** The tables that describe a term, or link it to posts. */
export const TERM_PARTS = /(?:termmeta|term_taxonomy|term_relationships)$/;

/** The meta of posts, users and comments. `$1s` is the owners' table. */
export const OWNED_META = /(post|user|comment)meta$/;
