import { dropLogin } from '../rewrite/address.js';
import type { DumpPart, Rows } from '../sql/dump-reader.js';
import { readValue } from '../sql/literals.js';
import { splitValues } from '../sql/rows.js';
import { parseDefinition } from '../sql/statement.js';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { addToGroup } from '../support/lists.js';
import { findCorePrefix } from './installs.js';
import { COPIES_KEY } from './noise.js';
import { MASKED_DOMAIN, parseMark, SAFE_MARK, type SafeMark } from './safe-mark.js';

const FORMAT = 1;
const HEADER = /^-- wordmove dump, format (\d+)(, portable)?(?:, of the site (\{.*\}))?/;

const TELLING_OPTION = new RegExp(`['"](?:home|siteurl|${SAFE_MARK})['"]`);

// phpMyAdmin translates its words, but not the server's error.
const UNREAD = /^-- ([^\n#]{1,400})(?::|\xef\xbc\x9a) ?\(?#\d{4} - /gm;
const QUALIFIED_TABLE = /[^\s.]\.`?([\w$-]{1,64}|[^\s.:：`(]{1,64})(?![^\s.]*\.\S)/u;

// As WP Migrate, BackWPup and UpdraftPlus name them.
const OTHER_PATH = /^((?:# Path|# ABSPATH|-- Blog ABSPATH): )(.*\S)/;
const OTHER_ADDRESS = /^((?:# URL|# Home URL|-- Blog URL): )(.*\S)/;

/** The first line of our own dumps. No row says which folder its site was in, and a dump of some tables may lack its address and prefix. */
export function writeDumpHeader(
  site: { path?: string; realPath?: string; vhost?: string; prefix?: string } | 'portable',
): Bytes {
  const rest =
    site === 'portable'
      ? ', portable'
      : site.path
        ? `, of the site ${JSON.stringify({ vhost: site.vhost && dropLogin(site.vhost), path: site.path, realPath: site.realPath, prefix: site.prefix })}`
        : '';
  return toBytes(`-- wordmove dump, format ${FORMAT}${rest}\n`);
}

/** Keeps a header true when the dump's address or folder is replaced. Any other comment stays as it is. */
export function rewriteDumpHeader(comment: Bytes, rewrite: (value: Bytes) => Bytes): Bytes {
  const other = [OTHER_PATH, OTHER_ADDRESS].find((pattern) => pattern.test(comment));
  if (other)
    return comment.replace(
      other,
      (_, label: Bytes, value: Bytes) => label + rewrite(value).replace(/[\r\n]/g, ' '),
    );
  if (!HEADER.test(comment)) return comment;
  return comment.replace(/(?<="(?:vhost|path|realPath)":)"([^"\\]*)"/g, (_, value: Bytes) =>
    JSON.stringify(rewrite(value)),
  );
}

/** What a dump says about the sites in it. */
export interface DumpSurvey {
  isPortable: boolean;
  path?: string;
  realPath?: string;
  coreFolder?: string;
  vhost?: string;
  /** As the header names it. */
  prefix?: string;
  tables: string[];
  /** What stands before the names of WordPress's own tables. */
  corePrefixes: Set<string>;
  /** Those that have rows. */
  filled: Set<string>;
  /** Those that phpMyAdmin says it could not read. Empty for one that it does not name. */
  unread: string[];
  /** As its SET NAMES says, unless that is UTF-8. */
  charset?: string;
  /** By table prefix. */
  addresses: Map<string, { home?: string; siteurl?: string }>;
  subsites: Map<string, { domain: Bytes; path: Bytes }[]>;
  hasAnsiQuotes?: boolean;
  usesElementor: boolean;
  hasNoTheme: boolean;
  /** Of a safe copy. */
  safeMark?: SafeMark;
  /** The site's prefix, as a move that changed it has noted. */
  notedPrefix?: string;
}

export const createSurvey = (): DumpSurvey => ({
  isPortable: false,
  tables: [],
  corePrefixes: new Set(),
  filled: new Set(),
  unread: [],
  addresses: new Map(),
  subsites: new Map(),
  usesElementor: false,
  hasNoTheme: false,
});

export async function surveyDump(batches: AsyncIterable<DumpPart[]>): Promise<DumpSurvey> {
  const survey = createSurvey();
  for await (const parts of batches) for (const part of parts) notePart(part, survey);
  return survey;
}

export function notePart(part: DumpPart, survey: DumpSurvey): void {
  if (part.kind === 'filler') return readHeader(part.text, survey);
  if (part.kind === 'rows') return readRows(part, survey);
  survey.charset ??= /^(?:\/\*!\d+ )?SET NAMES '?((?!utf8|binary)\w+)/i.exec(part.text)?.[1];
  const made = /CREATE/i.test(part.text) ? parseDefinition(part.text) : undefined;
  if (!made || !/TABLE|VIEW/.test(made.type)) return;
  const table = structuredClone(made.target.name);
  survey.tables.push(table);
  survey.hasAnsiQuotes ||= /^CREATE TABLE (?:IF NOT EXISTS )?"/i.test(part.text);
  const prefix = findCorePrefix(table, part.text);
  if (prefix !== undefined) survey.corePrefixes.add(prefix);
}

function readHeader(text: Bytes, survey: DumpSurvey): void {
  const [, format, portable, site] = HEADER.exec(text) ?? [];
  if (Number(format) > FORMAT)
    throw new Failure('A newer wordmove wrote this dump.', { hint: 'Upgrade wordmove.' });
  // Old versions name no table, but write the note after its definition.
  for (const [, words = ''] of text.matchAll(UNREAD))
    survey.unread.push(QUALIFIED_TABLE.exec(toText(words))?.[1] ?? survey.tables.at(-1) ?? '');
  survey.isPortable ||= portable !== undefined;
  const readOther = (pattern: RegExp): string | undefined =>
    survey.tables.length > 0 ? undefined : pattern.exec(toText(text))?.[2]?.replace(/\\([\\'"])/g, '$1');
  survey.coreFolder ??= readOther(OTHER_PATH);
  survey.vhost ??= readOther(OTHER_ADDRESS);
  try {
    const stated = site ? (JSON.parse(toText(site)) as Record<string, unknown>) : {};
    for (const key of ['path', 'realPath', 'vhost', 'prefix'] as const)
      if (typeof stated[key] === 'string') survey[key] = stated[key];
  } catch {
    // The line was edited, so the folder is not known.
  }
}

function readRows({ insert, rows }: Rows, survey: DumpSurvey): void {
  if (!survey.filled.has(insert.table)) survey.filled.add(structuredClone(insert.table));
  if (insert.table.endsWith('usermeta'))
    survey.notedPrefix ??= /prefix\\?":\\?"(\w+)/.exec(
      rows.find((row) => row.includes(`'${COPIES_KEY}'`)) ?? '',
    )?.[1];
  // A dump of some tables may lack the options.
  if (
    /(?:users|meta|comments|wc_\w+)$/.test(insert.table) &&
    rows.some((row) => row.includes(`@${MASKED_DOMAIN}'`))
  )
    survey.safeMark ??= parseMark('{"anonymize":true}');
  const [, prefix = '', kind] = /^(.*)(options|blogs)$/s.exec(insert.table) ?? [];
  if (kind === 'options') survey.usesElementor ||= rows.some((row) => row.includes("'elementor_version'"));
  if (kind === 'options') survey.hasNoTheme ||= rows.some((row) => /'template', ?''/.test(row));
  for (const row of kind === 'blogs' ? rows : kind ? rows.filter((text) => TELLING_OPTION.test(text)) : []) {
    const values = splitValues(row).map(readValue);
    const read = (column: string, usually: number): Bytes =>
      values[insert.columns?.indexOf(column) ?? usually] ?? '';
    if (kind === 'blogs' && read('path', 3).startsWith('/'))
      addToGroup(survey.subsites, prefix, { domain: read('domain', 2), path: read('path', 3) });
    // Before WordPress 3.4 a blog_id came before the name.
    const at = values.length === 5 ? 2 : values.length === 2 ? 0 : 1;
    const [name, value] = [read('option_name', at), toText(read('option_value', at + 1))];
    if (kind === 'options' && name === SAFE_MARK) survey.safeMark = parseMark(value);
    if (kind === 'options' && /^(?:home|siteurl)$/.test(name) && /^(?:https?:)?\/\//i.test(value)) {
      survey.addresses.set(prefix, { ...survey.addresses.get(prefix), [name]: value });
    }
  }
}
