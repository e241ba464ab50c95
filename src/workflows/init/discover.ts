import { posix } from 'node:path';
import { readCatalog } from '../../database/catalog.js';
import { environmentSchema, type DatabaseSettings } from '../../movefile/schema.js';
import { loadVariables, type Variables } from '../../movefile/variables.js';
import { parseAddress } from '../../rewrite/address.js';
import { isSameAddress } from '../../rewrite/pairs.js';
import { openSite } from '../../site/open.js';
import type { Site } from '../../site/site.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { describeEnd, type End } from '../../translation/ends.js';
import type { Controls } from '../../ui/reporter.js';
import { readWpConfig, type WpConfig } from '../../wordpress/config.js';
import { readPaths, type SitePaths } from '../../wordpress/layout.js';
import { supervise } from '../sites.js';

export interface SshTarget {
  host: string;
  user?: string;
  port?: string;
}

/** Where a site is, before there is a movefile. */
export interface Place {
  name: string;
  path: string;
  ssh?: SshTarget;
  /** A `database` block. */
  database?: Partial<Record<'name' | 'user' | 'password' | 'host' | 'socket' | 'prefix', string>> & {
    exec?: string[];
  };
  /** What PHP sees there besides this machine's environment. */
  variables?: Variables;
}

/** What a site says of itself. */
export interface Discovery {
  name: string;
  ssh?: SshTarget;
  /** The folder of the core, absolute. */
  path: string;
  /** The same, as wp-config's own paths spell it. */
  core: string;
  paths: SitePaths;
  config: WpConfig;
  vhost?: string;
  /** The address in the database, where wp-config overrides it with another. */
  aliases: string[];
  corePath?: string;
  database?: DatabaseSettings;
  end?: End;
  /** Why the database could not be read. */
  failure?: Failure;
}

export class NoSiteThere extends Failure {}

/** Opens a site through the code that a run uses. */
export async function withPlace<T>(
  { name, path, ssh, database, variables }: Place,
  controls: Controls,
  work: (site: Site) => Promise<T>,
): Promise<T> {
  const folder = process.cwd();
  const environment = {
    name,
    folder,
    needs: {},
    variables: { ...(!ssh && loadVariables(folder, process.env)), ...variables },
    ...environmentSchema.parse({ wordpress_path: path, ssh, database }),
  };
  const site = await openSite(environment, { folder, supervision: supervise(controls) });
  try {
    return await work(site);
  } finally {
    await site.close();
  }
}

export async function discover(site: Site, { ssh }: Place, controls: Controls): Promise<Discovery> {
  const first = await site.readConfig();
  if (!first.path && ssh)
    throw new NoSiteThere(`There is no wp-config.php in or above ${site.root}.`, {
      site: site.name,
      hint: "Give the site's folder, which holds wp-admin or wp-config.php.",
    });
  const root = await site.findAbsoluteRoot();
  const core = await findCore(site, root, first);
  // ABSPATH is the folder of the core.
  const config = core === root ? first : await readWpConfig(site.files, core);
  const stored = await readDatabase(site, controls);
  const [vhost, home] = [config.text('WP_HOME'), stored.end?.facts.home].filter(
    (address) => address && parseAddress(address)?.isWildcard === false,
  );
  return {
    name: site.name,
    ssh,
    path: posix.join(await spellRoot(site, root), posix.relative(root, core)),
    core,
    paths: readPaths(config, core),
    config,
    vhost,
    aliases: home && !isSameAddress(home, vhost) ? [home] : [],
    corePath: stored.end?.corePath,
    ...stored,
  };
}

async function findCore(site: Site, root: string, config: WpConfig): Promise<string> {
  const beside = posix.dirname(config.path ?? `${root}/wp-config.php`);
  const folders = [root, beside, posix.join(beside, 'wp'), posix.join(beside, 'wordpress')];
  const found = await site.files.readFiles(folders.map((folder) => `${folder}/wp-settings.php`));
  // Before "composer install", Bedrock has no core yet.
  return folders.find((_, index) => found[index]) ?? (config.isBedrock ? posix.join(beside, 'wp') : root);
}

/** A link such as ~/current must not be written down as the release that it leads to today. */
async function spellRoot(site: Site, root: string): Promise<string> {
  if (site.root.startsWith('/')) return root;
  const typed = posix.join((await site.survey()).home, site.root.replace(/^~(?=\/|$)/, ''));
  return (await site.survey([typed])).folders.get(typed)?.realPath === root ? typed : root;
}

async function readDatabase(
  site: Site,
  { reporter }: Controls,
): Promise<Pick<Discovery, 'database' | 'end' | 'failure'>> {
  let database: DatabaseSettings | undefined;
  try {
    const connected = await site.connect();
    database = connected.databaseSettings;
    reporter.addSecrets([database.password ?? []].flat());
    return { database, end: await describeEnd(connected, await readCatalog(connected.database)) };
  } catch (error) {
    if (!(error instanceof Failure) || error instanceof Interrupted) throw error;
    return { database, failure: error };
  }
}
