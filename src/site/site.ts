import { homedir } from 'node:os';
import { posix } from 'node:path';
import type { Connection } from '../database/connection.js';
import type { Files, Survey } from '../files/files.js';
import { FoldingMirror } from '../files/folding/mirror.js';
import type { Mirror } from '../files/mirror.js';
import { RelayMirror } from '../files/relay.js';
import { LOCAL, type Environment } from '../movefile/movefile.js';
import { NO_DATABASE_SETTINGS, type DatabaseSettings } from '../movefile/schema.js';
import { trimSlashes } from '../rewrite/address.js';
import type { Identity } from '../rewrite/identity.js';
import type { Shell, Supervision } from '../shell/shell.js';
import type { Store } from '../snapshot/store/store.js';
import { resolveLocalPath } from '../support/paths.js';
import { inBackground } from '../support/promises.js';
import { Secret } from '../support/secret.js';
import { readWpConfig, type WpConfig } from '../wordpress/config.js';
import { resolveLayout, type FolderLayout } from '../wordpress/layout.js';
import { UnknownDatabase } from './unknown.js';

export interface Surroundings {
  /** The movefile's, against which relative local paths are read. */
  folder: string;
  supervision: Supervision;
  /** For commands that write: it keeps the backups of files that stay on this machine. */
  store?: Store;
}

/** The ways to a site. */
export interface Ways {
  /** wordpress_path, as `files` can find it. */
  root: string;
  /** A host with only FTP has none. */
  shell?: Shell;
  files: Files;
  /** Mirrors to or from a remote. */
  reach?: (direction: 'up' | 'down') => Mirror;
  connect(settings: DatabaseSettings, site: Site): Connection | Promise<Connection>;
}

/** A site whose database has been connected. */
export interface DatabaseSite extends Site {
  readonly database: Connection;
  readonly databaseSettings: DatabaseSettings;
}

/** An environment of the movefile, opened: its paths, a way to its files and a way to its database. */
export class Site {
  readonly name: string;
  readonly root: string;
  readonly layout: FolderLayout;
  readonly shell?: Shell;
  readonly files: Files;
  private connecting?: Promise<DatabaseSite>;
  private config?: Promise<WpConfig>;
  private earlySurvey?: Promise<Survey>;
  private absoluteRoot?: Promise<string>;
  private realPath?: Promise<string | undefined>;

  constructor(
    readonly environment: Environment,
    private readonly ways: Ways,
  ) {
    ({ root: this.root, shell: this.shell, files: this.files } = ways);
    this.name = environment.name;
    this.layout = resolveLayout(environment.paths);
  }

  get isLocal(): boolean {
    return this.name === LOCAL;
  }

  /** Whether many commands may start there at once. */
  get takesMany(): boolean {
    return this.shell?.remote?.isShared ?? true;
  }

  /** Which machine it is on. */
  get host(): string {
    return (this.environment.ftp ?? this.environment.ssh)?.host ?? '';
  }

  /** `relayFolder` holds this machine's copy of files that travel between two remotes. */
  mirrorTo(destination: Site, relayFolder: string, warn: (message: string) => void): Mirror {
    const reach = ({ ways }: Site, direction: 'up' | 'down'): Mirror | undefined =>
      ways.reach && new FoldingMirror(ways.reach(direction), direction, warn);
    const [down, up] = [reach(this, 'down'), reach(destination, 'up')];
    return down && up ? new RelayMirror(down, up, relayFolder) : (down ?? up)!;
  }

  locate(part: keyof FolderLayout): string {
    const path = this.layout[part];
    // Not joined by posix.join: after a link, or after ~, `..` means what the file system says.
    return path === '' ? this.root : `${this.root.replace(/\/$/, '')}/${path}`;
  }

  survey(more: readonly string[] = []): Promise<Survey> {
    const parts = Object.keys(this.layout) as (keyof FolderLayout)[];
    const usual = new Set(parts.map((part) => this.locate(part)));
    const early = more.every((folder) => usual.has(folder)) ? this.earlySurvey : undefined;
    this.earlySurvey = undefined;
    return early ?? this.files.survey([...new Set([...usual, ...more])]);
  }

  findAbsoluteRoot(): Promise<string> {
    const find = async (): Promise<string> =>
      (await this.survey()).folders.get(this.root)?.realPath ?? posix.resolve('/', this.root);
    return (this.absoluteRoot ??= this.root.startsWith('/') ? Promise.resolve(this.root) : find());
  }

  readConfig(): Promise<WpConfig> {
    return (this.config ??= this.findAbsoluteRoot().then((root) =>
      readWpConfig(this.files, root, this.environment.paths.wp_config),
    ));
  }

  forgetConfig(): void {
    this.config = undefined;
  }

  /** What the movefile does not say of the database is taken from the site's own wp-config. */
  connect(): Promise<DatabaseSite> {
    const open = async (): Promise<DatabaseSite> => {
      const { name, ...given } = this.environment.database ?? NO_DATABASE_SETTINGS;
      const databaseSettings = name === undefined ? await this.completeFromConfig(given) : { ...given, name };
      return Object.assign(this, {
        databaseSettings,
        database: await this.ways.connect(databaseSettings, this),
      });
    };
    return (this.connecting ??= open());
  }

  /** Starts what a run will soon ask for. The local site can do that while a remote logs in. */
  warmUp(): void {
    const { files, database } = this.environment.needs;
    if (files) this.earlySurvey = inBackground(this.survey());
    if (!database) return;
    void inBackground(this.connect().then((site) => site.database.query(['DO 0'], 'open the database')));
    void inBackground(this.readConfig());
    void inBackground(this.findRealPath());
  }

  /** The table prefix, if the movefile or wp-config gives it. */
  async findPrefix(): Promise<string | undefined> {
    return this.environment.database?.prefix ?? (await this.readConfig()).text('$table_prefix');
  }

  /** How the site's own database names it. `home` is that database's option. */
  async identify(home?: string): Promise<Identity> {
    const identity = describeIdentity(this.environment);
    const vhost = identity.vhost ?? (await this.readConfig()).text('WP_HOME') ?? home;
    const path = /^~(\/|$)/.test(identity.path)
      ? posix.join(this.isLocal ? homedir() : (await this.survey()).home, identity.path.slice(1))
      : identity.path;
    const realPath = path.startsWith('/') ? await this.findRealPath() : undefined;
    return { ...identity, vhost, path, ...(realPath && realPath !== trimSlashes(path) && { realPath }) };
  }

  async close(): Promise<void> {
    // A connection may have files to remove, so it goes before they do.
    const connected = await this.connecting?.catch(() => undefined);
    await Promise.resolve(connected?.database.close()).finally(() => this.files.close());
  }

  /** An FTP login, and a container, may see other paths than PHP does. */
  private findRealPath(): Promise<string | undefined> {
    const find = async (): Promise<string | undefined> =>
      this.shell && !this.environment.wordpress_absolute_path
        ? (await this.files.survey([this.root])).folders.get(this.root)?.realPath
        : undefined;
    return (this.realPath ??= find());
  }

  private async completeFromConfig(given: Omit<DatabaseSettings, 'name'>): Promise<DatabaseSettings> {
    const config = await this.readConfig();
    const unknown: string[] = [];
    const readConstant = (constant: string): string => {
      const value = config.text(constant);
      if (value === undefined) unknown.push(config.explain(constant));
      return value ?? '';
    };
    const name = readConstant('DB_NAME');
    const user = given.user ?? given.username ?? readConstant('DB_USER');
    const password = given.password?.reveal() ?? readConstant('DB_PASSWORD');
    const host =
      given.host ??
      (given.socket || config.find('DB_HOST') === undefined ? undefined : readConstant('DB_HOST'));
    if (unknown.length > 0) throw new UnknownDatabase(this.name, unknown);
    return {
      ...given,
      name,
      host,
      user,
      password: password ? new Secret(password) : undefined,
    };
  }
}

export function describeIdentity(environment: Environment): Identity & { path: string } {
  const { vhost, vhost_aliases: aliases, replacements } = environment;
  const { name, folder, wordpress_path: given } = environment;
  const path =
    environment.wordpress_absolute_path ??
    (name === LOCAL && !given.startsWith('/') ? resolveLocalPath(folder, given) : given);
  const { otherRoots: morePaths } = environment;
  return {
    vhost,
    aliases,
    replacements,
    morePaths,
    path: path.startsWith('/') ? posix.normalize(path) : path,
  };
}
