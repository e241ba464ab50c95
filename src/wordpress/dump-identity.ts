import { dropLogin } from '../rewrite/address.js';
import type { DumpPart, Rows } from '../sql/dump-reader.js';
import { readValue } from '../sql/literals.js';
import { splitValues } from '../sql/rows.js';
import { parseDefinition } from '../sql/statement.js';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { addToGroup } from '../support/lists.js';

const FORMAT = 1;
const HEADER = /^-- wordmove dump, format (\d+)(, portable)?(?:, of the site (\{.*\}))?/;

/** The first line of our own dumps. Nothing else in a dump says which folder its site was in, and a dump of some tables may lack its address. */
export function writeDumpHeader(site: { path?: string; vhost?: string } | 'portable'): Bytes {
  const rest =
    site === 'portable'
      ? ', portable'
      : site.path
        ? `, of the site ${JSON.stringify({ vhost: site.vhost && dropLogin(site.vhost), path: site.path })}`
        : '';
  return toBytes(`-- wordmove dump, format ${FORMAT}${rest}\n`);
}

/** Keeps that line true when the dump's address or folder is replaced. Any other comment stays as it is. */
export function rewriteDumpHeader(comment: Bytes, rewrite: (value: Bytes) => Bytes): Bytes {
  if (!HEADER.test(comment)) return comment;
  return comment.replace(/(?<="(?:vhost|path)":)"([^"\\]*)"/g, (_, value: Bytes) =>
    JSON.stringify(rewrite(value)),
  );
}

/** What a dump says about the sites in it. */
export interface DumpSurvey {
  isPortable: boolean;
  path?: string;
  vhost?: string;
  tables: string[];
  /** By table prefix. */
  addresses: Map<string, { home?: string; siteurl?: string }>;
  subsites: Map<string, { domain: Bytes; path: Bytes }[]>;
  usesElementor: boolean;
}

export async function surveyDump(batches: AsyncIterable<DumpPart[]>): Promise<DumpSurvey> {
  const survey: DumpSurvey = {
    isPortable: false,
    tables: [],
    addresses: new Map(),
    subsites: new Map(),
    usesElementor: false,
  };
  for await (const parts of batches) {
    for (const part of parts) {
      if (part.kind === 'filler') readHeader(part.text, survey);
      else if (part.kind === 'rows') readRows(part, survey);
      else if (/CREATE/i.test(part.text))
        survey.tables.push(
          ...[parseDefinition(part.text)].flatMap((made) =>
            made && /TABLE|VIEW/.test(made.type) ? [structuredClone(made.target.name)] : [],
          ),
        );
    }
  }
  return survey;
}

function readHeader(text: Bytes, survey: DumpSurvey): void {
  const [, format, portable, site] = HEADER.exec(text) ?? [];
  if (Number(format) > FORMAT)
    throw new Failure('A newer wordmove wrote this dump.', { hint: 'Upgrade wordmove.' });
  survey.isPortable ||= portable !== undefined;
  try {
    const { path, vhost } = site ? (JSON.parse(toText(site)) as Record<string, unknown>) : {};
    if (typeof path === 'string') survey.path = path;
    if (typeof vhost === 'string') survey.vhost = vhost;
  } catch {
    // The line was edited, so the folder is not known.
  }
}

function readRows({ insert, rows }: Rows, survey: DumpSurvey): void {
  const [, prefix = '', kind] = /^(.*)(options|blogs)$/s.exec(insert.table) ?? [];
  if (kind === 'options') survey.usesElementor ||= rows.some((row) => row.includes("'elementor_version'"));
  for (const row of kind === 'blogs'
    ? rows
    : kind
      ? rows.filter((text) => /['"](?:home|siteurl)['"]/.test(text))
      : []) {
    const values = splitValues(row).map(readValue);
    const read = (column: string, usually: number): Bytes =>
      values[insert.columns?.indexOf(column) ?? usually] ?? '';
    if (kind === 'blogs' && read('path', 3).startsWith('/'))
      addToGroup(survey.subsites, prefix, { domain: read('domain', 2), path: read('path', 3) });
    // Before WordPress 3.4 a blog_id came before the name.
    const at = values.length === 5 ? 2 : values.length === 2 ? 0 : 1;
    const [name, value] = [read('option_name', at), toText(read('option_value', at + 1))];
    if (kind === 'options' && /^(?:home|siteurl)$/.test(name) && /^(?:https?:)?\/\//i.test(value)) {
      survey.addresses.set(prefix, { ...survey.addresses.get(prefix), [name]: value });
    }
  }
}
