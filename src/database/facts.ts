import { parseAddress } from '../rewrite/address.js';
import { quoteName, quoteText } from '../sql/quote.js';
import { toText, type Bytes } from '../support/bytes.js';
import { matchGlobs } from '../support/words.js';
import type { OptionRow } from '../wordpress/preserved-options.js';
import { COPIES_KEY } from '../wordpress/noise.js';
import { parseMark, SAFE_MARK, type SafeMark } from '../wordpress/safe-mark.js';
import { parseCopyNote } from '../wordpress/user-copies.js';
import type { Catalog } from './catalog.js';
import type { Connection } from './connection.js';

/** What a WordPress database says about itself. */
export interface Facts {
  home?: string;
  siteurl?: string;
  /** Of a network. */
  subsites: { domain: Bytes; path: Bytes }[];
  usesElementor: boolean;
  /** Of a safe copy. */
  safeMark?: SafeMark;
}

export const NO_FACTS: Facts = { subsites: [], usesElementor: false };

export async function readFacts(
  connection: Connection,
  catalog: Catalog,
  prefix: string | undefined,
): Promise<Facts> {
  const has = (table: string, column: string): boolean =>
    prefix !== undefined && catalog.columns.has(`${prefix}${table}.${column}`);
  const [options, meta, blogs] = ['options', 'postmeta', 'blogs'].map((table) =>
    quoteName(`${prefix}${table}`),
  );
  const elementor =
    "option_name LIKE 'elementor%' OR (option_name = 'active_plugins' AND option_value LIKE '%elementor%')";
  const rows = await connection.queryBytes(
    [
      ...(has('options', 'option_value')
        ? [
            `SELECT option_name, option_value FROM ${options} WHERE option_name IN ('home', 'siteurl', '${SAFE_MARK}')`,
            `SELECT 'elementor' FROM ${options} WHERE ${elementor} LIMIT 1`,
          ]
        : []),
      ...(has('postmeta', 'meta_key')
        ? [`SELECT 'elementor' FROM ${meta} WHERE meta_key = '_elementor_data' LIMIT 1`]
        : []),
      ...(has('blogs', 'domain') ? [`SELECT 'subsite', domain, path FROM ${blogs}`] : []),
    ],
    "read the site's address",
  );
  const find = (name: string): string | undefined =>
    rows.filter(([first]) => first === name).map(([, value = '']) => toText(value))[0];
  const subsites = rows
    .filter(([first]) => first === 'subsite')
    .map(([, domain, path]) => ({ domain: domain!, path: path! }));
  const mark = find(SAFE_MARK);
  return {
    safeMark: mark === undefined ? undefined : parseMark(mark),
    home: find('home'),
    siteurl: find('siteurl'),
    subsites,
    usesElementor: find('elementor') !== undefined,
  };
}

/** The user keys, without their prefix, of which a move from the other prefix has made copies here. */
export async function readCopiedKeys(
  connection: Connection,
  catalog: Catalog,
  {
    prefixes: [prefix] = ['', ''],
    keyPrefixes: [own, other] = ['', ''],
  }: Partial<Record<'prefixes' | 'keyPrefixes', [string, string]>>,
): Promise<Set<Bytes>> {
  const table = `${prefix}usermeta`;
  if (own === other || !catalog.columns.has(`${table}.meta_key`)) return new Set();
  const select = `SELECT meta_value FROM ${quoteName(table)} WHERE meta_key = ${quoteText(COPIES_KEY)}`;
  const notes = await connection.queryBytes([select], "read the users' options");
  return new Set(
    notes.flatMap(
      ([note]) =>
        parseCopyNote(note, own)?.copies.flatMap(([name, origin]) => (origin === other ? [name] : [])) ?? [],
    ),
  );
}

/** What siteurl adds to home, such as `/wp`. Undefined if it cannot be told. */
export function findCorePath(home: string | undefined, siteurl: string | undefined): string | undefined {
  const [outer, inner] = [home, siteurl].map((address) => parseAddress(address ?? ''));
  return outer && inner?.host === outer.host && `${inner.path}/`.startsWith(`${outer.path}/`)
    ? inner.path.slice(outer.path.length)
    : undefined;
}

/** The options that match `globs`, in the site's options table and in those of its subsites. */
export async function readOptions(
  connection: Connection,
  catalog: Catalog,
  prefix: string,
  globs: readonly string[],
): Promise<Map<string, OptionRow[]>> {
  const isOptions = (name: string): boolean =>
    name.startsWith(prefix) &&
    /^(?:\d+_)?options$/.test(name.slice(prefix.length)) &&
    catalog.columns.has(`${name}.option_value`);
  const tables = globs.length > 0 ? catalog.tables.map(({ name }) => name).filter(isOptions) : [];
  // LIKE only narrows them down, and the globs decide.
  const likes = globs.map(
    (glob) => `option_name LIKE ${quoteText(glob.replace(/[^\w*-]/g, '*').replaceAll('*', '%'))}`,
  );
  const select = (table: string, index: number): Bytes =>
    `SELECT ${index}, option_name, option_value${catalog.columns.has(`${table}.autoload`) ? ', autoload' : ''} FROM ${quoteName(table)} WHERE ${likes.join(' OR ')} ORDER BY option_name`;
  const pattern = matchGlobs(globs);
  const found = new Map<string, OptionRow[]>();
  for (const [index, name = '', value = '', autoload] of await connection.queryBytes(
    tables.map(select),
    'read the options',
  )) {
    const table = tables[Number(index)]!;
    const options = found.get(table) ?? [];
    found.set(table, options);
    if (pattern.test(toText(name)))
      options.push({ option_name: name, option_value: value, ...(autoload !== undefined && { autoload }) });
  }
  return found;
}
