import { matchGlobs } from '../support/words.js';

/** The prefixes of the WordPress installs among these tables. A network's subsites belong to the network. */
export function findInstalls(tables: readonly string[]): string[] {
  const names = new Set(tables);
  const prefixes = tables
    .flatMap((name) => (name.endsWith('options') ? [name.slice(0, -'options'.length)] : []))
    .filter((prefix) => names.has(`${prefix}posts`));
  const isSubsite = (prefix: string): boolean => {
    const network = findNetworkPrefix(prefix, names);
    return network !== undefined && prefixes.includes(network);
  };
  return prefixes.filter((prefix) => !isSubsite(prefix));
}

/** If `prefix` can be a subsite's, which has no users of its own. */
export function findNetworkPrefix(prefix: string, tables: ReadonlySet<string>): string | undefined {
  return /\d_$/.test(prefix) && !tables.has(`${prefix}users`) ? prefix.replace(/\d+_$/, '') : undefined;
}

// Plugins call their own tables "posts" too, so a column has to tell. None tells a plugin's postmeta from the real one.
const TELLING_COLUMNS = {
  posts: 'post_content_filtered',
  comments: 'comment_author_IP',
  users: 'user_activation_key',
  usermeta: 'umeta_id',
  terms: 'term_group',
};

/** If this is one of WordPress's own tables. */
export function findCorePrefix(table: string, definition: string): string | undefined {
  const isIt = ([end, column]: [string, string]): boolean =>
    table.endsWith(end) && new RegExp(`\\b${column}\\b`).test(definition);
  const [kind] = Object.entries(TELLING_COLUMNS).find(isIt) ?? [];
  return kind && table.slice(0, -kind.length);
}

/** Tells a site's own tables from those of other installs in its database. A table with no install's prefix is its own. */
export class Ownership {
  readonly others: string[];

  constructor(
    readonly prefix: string | undefined,
    tables: readonly string[],
  ) {
    const names = new Set(tables);
    const isOther = (other: string): boolean =>
      other !== prefix && other !== '' && findNetworkPrefix(other, names) !== prefix;
    this.others = prefix === undefined ? [] : findInstalls(tables).filter(isOther);
  }

  owns(table: string): boolean {
    const ownLength = this.prefix !== undefined && table.startsWith(this.prefix) ? this.prefix.length : -1;
    return !this.others.some((other) => table.startsWith(other) && other.length > ownLength);
  }
}

export interface TableChoice {
  /** A table must match each of these lists. */
  only: readonly (readonly string[])[];
  except: readonly string[];
  ignoresCase?: boolean;
}

/** Globs may name a table with either site's prefix, or with none. */
export function createTableFilter(
  { only, except, ignoresCase }: TableChoice,
  prefixes: readonly (string | undefined)[],
): (table: string) => boolean {
  const flags = ignoresCase ? 'i' : '';
  const [included, excluded] = [
    only.filter((globs) => globs.length > 0).map((globs) => matchGlobs(globs, flags)),
    matchGlobs(except, flags),
  ];
  return (table) => {
    const bare = prefixes.flatMap((prefix) =>
      prefix !== undefined && table.startsWith(prefix) ? [table.slice(prefix.length)] : [],
    );
    const names = [table, ...bare, ...bare.flatMap((name) => prefixes.map((prefix = '') => prefix + name))];
    const matches = (pattern: RegExp): boolean => names.some((name) => pattern.test(name));
    return included.every(matches) && !matches(excluded);
  };
}
