import { PLACEHOLDER_IDENTITY, type Identity } from '../rewrite/identity.js';
import type { DumpPart, Rows } from '../sql/dump-reader.js';
import { readValue } from '../sql/literals.js';
import { splitValues } from '../sql/rows.js';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';

const FORMAT = 1;
const HEADER = /^-- wordmove dump, format (\d+)(, portable)?(?:, of the site in (".*"))?/;

/** The first line of our own dumps. Nothing else in a dump says reliably which folder its site was in. */
export function writeDumpHeader(site: Identity | 'portable'): Bytes {
  const rest =
    site === 'portable' ? ', portable' : site.path ? `, of the site in ${JSON.stringify(site.path)}` : '';
  return toBytes(`-- wordmove dump, format ${FORMAT}${rest}\n`);
}

/** Reads a dump as far as needed to learn which site it is of. */
export async function detectIdentity(batches: AsyncIterable<DumpPart[]>): Promise<Identity> {
  const identity: Identity = {};
  for await (const parts of batches) {
    for (const part of parts) {
      const [, format, portable, path] = (part.kind === 'filler' && HEADER.exec(part.text)) || [];
      if (Number(format) > FORMAT)
        throw new Failure('A newer wordmove wrote this dump.', { hint: 'Upgrade wordmove.' });
      if (portable) return PLACEHOLDER_IDENTITY;
      if (path) identity.path = parseQuoted(path);
      // In a network, wp_2_options belongs to a subsite.
      if (part.kind === 'rows' && /(?<!_\d+_)options$/.test(part.insert.table)) readAddresses(part, identity);
      if (identity.vhost && identity.aliases) return settle(identity);
    }
  }
  return settle(identity);
}

function readAddresses({ insert, rows }: Rows, identity: Identity): void {
  for (const row of rows.filter((text) => /['"](?:home|siteurl)['"]/.test(text))) {
    const values = splitValues(row).map((value) => toText(readValue(value)));
    // Before WordPress 3.4 a blog_id came before the name.
    const index = insert.columns?.indexOf('option_name') ?? values.length - 3;
    const value = values[insert.columns?.indexOf('option_value') ?? index + 1] ?? '';
    if (!/^(?:https?:)?\/\//i.test(value)) continue;
    if (values[index] === 'home') identity.vhost ??= value;
    if (values[index] === 'siteurl') identity.aliases ??= [value];
  }
}

/** A siteurl below home, such as Bedrock's /wp, follows it and must keep its folder. */
function settle({ vhost, aliases = [], path }: Identity): Identity {
  const withoutScheme = (address: string): string => address.replace(/^\w+:/, '').replace(/\/?$/, '/');
  const home = vhost ?? aliases[0];
  return {
    vhost: home,
    aliases: aliases.filter((address) => !withoutScheme(address).startsWith(withoutScheme(home!))),
    path,
  };
}

function parseQuoted(json: Bytes): string | undefined {
  try {
    return JSON.parse(toText(json)) as string;
  } catch {
    return undefined;
  }
}
