import { readCatalog, type Catalog } from '../database/catalog.js';
import { findCorePath, NO_FACTS, readFacts, type Facts } from '../database/facts.js';
import type { Identity } from '../rewrite/identity.js';
import type { DatabaseSite } from '../site/site.js';
import { Failure, UsageError } from '../support/errors.js';
import { findInstalls } from '../wordpress/installs.js';
import type { FolderLayout } from '../wordpress/layout.js';
import { spellPrefix, type NameCase } from '../wordpress/table-names.js';

/** One end of a translation: a site, or a dump of one. */
export interface End {
  name: string;
  identity: Identity;
  tables: string[];
  nameCase: NameCase;
  /** wp-config's DB_CHARSET. */
  charset?: string;
  /** The prefix as it was stated, which options and user keys have. */
  statedPrefix?: string;
  /** As the tables have it. Undefined if neither the movefile, wp-config nor the tables tell. */
  prefix?: string;
  /** Whether the prefix was stated, and not just read off the tables. */
  isPrefixCertain: boolean;
  facts: Facts;
  corePath?: string;
  layout?: FolderLayout;
  contentUrl?: string;
  only?: readonly string[];
  except?: readonly string[];
}

export async function describeEnd(site: DatabaseSite, catalog: Catalog): Promise<End> {
  const tables = catalog.tables.map(({ name }) => name);
  const [stated, config] = await Promise.all([site.findPrefix(), site.readConfig()]);
  const [sole, ...others] = findInstalls(tables);
  const guessed = others.length === 0 ? (sole ?? findOptionsPrefix(catalog)) : undefined;
  const prefix = stated === undefined ? guessed : spellPrefix(stated, tables, catalog.nameCase);
  const facts = prefix === undefined ? NO_FACTS : await readFacts(site.database, catalog, prefix);
  const identity = await site.identify(facts.home);
  const corePath =
    findCorePath(identity.vhost, config.text('WP_SITEURL')) ?? findCorePath(facts.home, facts.siteurl);
  const { tables: only, exclude_tables: except } = site.databaseSettings;
  return {
    name: site.name,
    identity,
    tables,
    nameCase: catalog.nameCase,
    charset: config.text('DB_CHARSET'),
    statedPrefix: stated,
    prefix,
    isPrefixCertain: stated !== undefined,
    facts,
    corePath,
    layout: site.layout,
    contentUrl: config.text('WP_CONTENT_URL'),
    only,
    except,
  };
}

export const readStoredAddress = async (site: DatabaseSite): Promise<string | undefined> =>
  (await describeEnd(site, await readCatalog(site.database))).identity.vhost;

export function requireVhost(...ends: End[]): void {
  const name = ends.flatMap((end) => (end.identity.vhost ? [] : end.name)).join(' and ');
  if (!name) return;
  throw new UsageError(
    `The address of ${name} is unknown: it has no vhost in the movefile, no WP_HOME and no home option.`,
    { hint: `Add a vhost under ${name}.` },
  );
}

export async function findOptionsTable(site: DatabaseSite, catalog: Catalog): Promise<string> {
  const prefix = (await site.findPrefix()) ?? findOptionsPrefix(catalog) ?? 'wp_';
  const table = `${spellPrefix(
    prefix,
    catalog.tables.map(({ name }) => name),
    catalog.nameCase,
  )}options`;
  if (catalog.columns.has(`${table}.option_value`)) return table;
  throw new Failure(`The database has no table ${table}.`, {
    site: site.name,
    hint: 'Move a database there first, or set database.prefix.',
  });
}

function findOptionsPrefix({ columns }: Catalog): string | undefined {
  const [sole, ...others] = [...columns].flatMap(
    (column) => /^(.*)options\.option_value$/s.exec(column)?.[1] ?? [],
  );
  return others.length === 0 ? sole : undefined;
}
