import { narrowCatalog, readCatalog } from '../../database/catalog.js';
import type { GlobalSettings } from '../../movefile/schema.js';
import { dropLogin } from '../../rewrite/address.js';
import { isSameAddress } from '../../rewrite/pairs.js';
import type { DatabaseSite, Site } from '../../site/site.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { tokenize } from '../../sql/tokens.js';
import type { Bytes } from '../../support/bytes.js';
import { count, formatSize } from '../../support/words.js';
import { describeEnd, type End } from '../../translation/ends.js';
import { findCharsetMismatch } from '../../wordpress/charset.js';
import { createTableFilter, findInstalls, Ownership } from '../../wordpress/installs.js';
import { createAdapter } from '../../write/dialects.js';
import { warnOfUnreadable } from '../../write/reading.js';
import type { Findings } from './findings.js';
import { tryLanding, tryReading, tryWriting, type Rehearsed } from './rehearsal.js';

export interface Examined extends Rehearsed {
  /** Whether a move may write it, and has the rights to begin. */
  isWritable: boolean;
  largestRow: { table: string; bytes: number };
}

/** `isWritten` is false for a database that the movefile forbids pushing to. */
export async function checkDatabase(
  opened: Site,
  isWritten: boolean,
  findings: Findings,
): Promise<Examined | undefined> {
  const catalog = await findings.attempt('database', () =>
    opened.connect().then(({ database }) => readCatalog(database)),
  );
  if (!catalog) return undefined;
  const site = await opened.connect();
  findings.ok(
    'database',
    `${site.database.database} on ${catalog.version}, ${count(catalog.tables.length, 'table')}, through ${await site.database.describeClient()}`,
  );
  const end = await describeEnd(site, catalog);
  await checkPrefix(site, end, findings);
  checkVhost(end, findings);
  const ownership = new Ownership(end.prefix, end.tables);
  const isChosen = createTableFilter({ only: [end.only ?? []], except: end.except ?? [] }, [
    end.prefix ?? 'wp_',
  ]);
  const own = narrowCatalog(catalog, (table) => ownership.owns(table) && isChosen(table));
  warnOfUnreadable(site, own, {
    warn: (message) =>
      findings.warn('database', message, 'Mend or drop it, or leave it out with exclude_tables.'),
  });
  const structure = await findings.attempt('privileges', () => tryReading(site, own, catalog));
  if (!structure) return undefined;
  if (!isWritten) findings.ok('privileges', 'it can be dumped');
  const isWritable =
    isWritten && (await findings.attempt('privileges', () => tryWriting(site).then(() => true))) === true;
  return {
    site,
    catalog,
    end,
    structure,
    isWritable,
    largestRow: await findLargestRow(site, structure.definitions),
  };
}

/** Whether a move from `source` would be refused by `destination`. The findings are `destination`'s. */
export async function checkLanding(
  source: Examined | undefined,
  destination: Examined,
  global: GlobalSettings,
  findings: Findings,
  signal: AbortSignal,
): Promise<void> {
  if (!destination.isWritable) return;
  await findings.attempt('privileges', async () => {
    if (source) await tryLanding(source, destination, global, signal);
    findings.ok(
      'privileges',
      `it can be dumped, and tables${source ? ` of ${source.site.name}` : ''} can be staged and swapped`,
    );
  });
}

export function checkCharsets(local: Examined, remote: Examined, findings: Findings): void {
  const mismatch = findCharsetMismatch(remote.end, local.end);
  if (mismatch) findings.warn('charset', mismatch.message, mismatch.fix);
}

/** Whether what `source` holds can land on `destination`. The findings are `destination`'s. */
export async function checkFit(
  source: Examined,
  destination: Examined,
  global: GlobalSettings,
  findings: Findings,
): Promise<void> {
  await findings.attempt('collations', () => {
    const adapter = createAdapter(destination.catalog, global);
    for (const definition of source.structure.definitions) adapter.findEdits(tokenize(definition));
    const list = [...adapter.substitutions].map(([wanted, used]) => `${wanted} becomes ${used}`).join(', ');
    if (list)
      findings.warn(
        'collations',
        `It lacks some that ${source.site.name} uses: ${list}.`,
        'To choose others, set global.collation_fallbacks.',
      );
    else findings.ok('collations', `it has all that ${source.site.name} uses`);
  });
  const { table, bytes } = source.largestRow;
  const packet = `max_allowed_packet is ${formatSize(destination.catalog.maxPacket)}`;
  const fix = `Raise max_allowed_packet on ${destination.site.name} to ${formatSize(bytes * 2)} or more.`;
  const message = `${packet}, and a row of ${table} on ${source.site.name} takes ${formatSize(bytes)} before escaping.`;
  if (bytes >= destination.catalog.maxPacket) findings.fail('packet size', message, fix);
  else if (bytes * 1.5 >= destination.catalog.maxPacket) findings.warn('packet size', message, fix);
  else findings.ok('packet size', `${packet}, enough for the rows of ${source.site.name}`);
}

async function checkPrefix(
  site: DatabaseSite,
  { prefix, isPrefixCertain, tables }: End,
  findings: Findings,
): Promise<void> {
  const installs = findInstalls(tables);
  const fix = `Set database.prefix under ${site.name}, or correct $table_prefix.`;
  const { others } = new Ownership(prefix, tables);
  if (!isPrefixCertain && installs.length > 1) {
    findings.warn(
      'prefix',
      `The database holds several installs (${installs.join(', ')}), and ${(await site.readConfig()).explain('$table_prefix')}.`,
      fix,
    );
  } else if (isPrefixCertain && !tables.includes(`${prefix}options`) && installs.length > 0) {
    findings.fail(
      'prefix',
      `The prefix is ${prefix}, but the database's tables start with ${installs.join(' or ')}.`,
      `${fix} If those are another site's, a first move creates this one's.`,
    );
  } else if (prefix !== undefined) {
    findings.ok(
      'prefix',
      prefix + (others.length > 0 ? `; the tables of ${others.join(', ')} are left alone` : ''),
    );
  }
}

function checkVhost(
  { name, identity: { vhost, aliases = [] }, facts: { home } }: End,
  findings: Findings,
): void {
  if (!vhost)
    findings.fail(
      'vhost',
      'There is no vhost in the movefile, no WP_HOME and no home option.',
      `Add a vhost under ${name}.`,
    );
  else if (!home)
    findings.warn(
      'vhost',
      'The database has no home option to compare vhost with.',
      'Install WordPress there, or move a database to it.',
    );
  else if ([vhost, ...aliases].some((address) => isSameAddress(home, address)))
    findings.ok('vhost', `${home} matches the database`);
  else
    findings.fail(
      'vhost',
      `vhost is ${dropLogin(vhost)}, but the database says ${home}, so its links would not be rewritten.`,
      `Set vhost under ${name} to ${home}, or add that to vhost_aliases.`,
    );
}

async function findLargestRow(
  { database }: DatabaseSite,
  definitions: readonly Bytes[],
): Promise<Examined['largestRow']> {
  const shapes = definitions.map(readShape).map(({ name, columns }) => ({
    name,
    long: columns.filter(({ type }) => /^(?:MEDIUM|LONG)(?:TEXT|BLOB)$|^JSON$/.test(type)),
  }));
  const measured = shapes.filter(({ long }) => long.length > 0);
  const selects = measured.map(
    ({ name, long }) =>
      `SELECT MAX(${long.map((column) => `IFNULL(LENGTH(${quoteName(column.name)}),0)`).join('+')}) FROM ${quoteName(name)}`,
  );
  const sizes = (await database.query(selects, 'measure the rows')).map(([bytes], index) => ({
    table: measured[index]!.name,
    bytes: Number(bytes) || 0,
  }));
  return sizes.sort((a, b) => b.bytes - a.bytes)[0] ?? { table: '', bytes: 0 };
}
