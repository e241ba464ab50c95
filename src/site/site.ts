import { homedir } from 'node:os';
import { posix } from 'node:path';
import { ClientConnection } from '../database/client-connection.js';
import type { Connection } from '../database/connection.js';
import type { Mirror } from '../files/mirror.js';
import { sortRsyncOptions } from '../files/rsync-options.js';
import { RsyncMirror } from '../files/rsync.js';
import type { Files, Survey } from '../files/files.js';
import { ShellFiles } from '../files/shell-files.js';
import { LOCAL, resolveLocalPath, type Environment } from '../movefile/movefile.js';
import type { Identity } from '../rewrite/identity.js';
import { Shell, type Supervision } from '../shell/shell.js';
import { openSshShell } from '../shell/ssh.js';
import { UsageError } from '../support/errors.js';
import { resolveLayout, type Layout } from '../wordpress/layout.js';

/** An environment of the movefile, opened: its paths, a way to its files and a way to its database. */
export class Site {
  readonly name: string;
  readonly layout: Layout;
  readonly files: Files;
  private connection?: Connection;

  constructor(
    readonly environment: Environment,
    readonly shell: Shell,
    /** wordpress_path, as this site's shell can find it. */
    readonly root: string,
    backupFolder?: string,
  ) {
    this.name = environment.name;
    this.layout = resolveLayout(environment.paths);
    this.files = new ShellFiles(shell, {
      root,
      backupFolder,
      rsync: sortRsyncOptions(environment.ssh?.rsync_options ?? []).remoteProgram,
    });
  }

  get isLocal(): boolean {
    return this.name === LOCAL;
  }

  /** Which machine it is on. */
  get host(): string {
    return this.environment.ssh?.host ?? '';
  }

  /** Which database it uses. */
  get databasePlace(): string {
    return `${this.database.database} on ${this.host || 'this machine'}`;
  }

  get database(): Connection {
    return (this.connection ??= new ClientConnection(this.shell, this.environment.database!));
  }

  locate(part: keyof Layout): string {
    const path = this.layout[part];
    // Not joined by posix.join: after a link, or after ~, `..` means what the file system says.
    return path === '' ? this.root : `${this.root.replace(/\/$/, '')}/${path}`;
  }

  survey(): Promise<Survey> {
    const parts = Object.keys(this.layout) as (keyof Layout)[];
    return this.files.survey(
      parts.map((part) => this.locate(part)),
      this.layout.wp_content,
    );
  }

  /** How the site's own database names it. */
  async identify(): Promise<Identity> {
    const identity = describeIdentity(this.environment);
    if (!/^~(\/|$)/.test(identity.path)) return identity;
    const home = this.shell.remote ? (await this.survey()).home : homedir();
    return { ...identity, path: posix.join(home, identity.path.slice(1)) };
  }

  async close(): Promise<void> {
    await this.connection?.close();
    await this.shell.close();
  }
}

export interface Surroundings {
  /** The movefile's, against which relative local paths are read. */
  folder: string;
  supervision: Supervision;
  /** Where this machine keeps backups of files. */
  backupFolder?: string;
}

export async function openSite(
  environment: Environment,
  { folder, supervision, backupFolder }: Surroundings,
): Promise<Site> {
  const { name, ssh, ftp, wordpress_path: path } = environment;
  const resolveLocally = (local: string): string => resolveLocalPath(folder, local);
  if (name === LOCAL)
    return new Site(environment, new Shell(name, supervision), resolveLocally(path), backupFolder);
  if (ftp || !ssh) {
    throw new UsageError(`${name} is reached by FTP, which this version cannot do.`, {
      hint: 'Replace its ftp block with an ssh block.',
    });
  }
  const gateway = ssh.gateway && { ...ssh.gateway, keys: ssh.gateway.keys.map(resolveLocally) };
  const settings = { ...ssh, keys: ssh.keys.map(resolveLocally), gateway };
  return new Site(
    environment,
    await openSshShell(name, settings, sortRsyncOptions(ssh.rsync_options).sshOptions, supervision),
    path,
  );
}

export function describeIdentity(environment: Environment): Identity & { path: string } {
  const { vhost, vhost_aliases: aliases, replacements } = environment;
  const path = environment.wordpress_absolute_path ?? environment.wordpress_path;
  return { vhost, aliases, replacements, path: path.startsWith('/') ? posix.normalize(path) : path };
}

export function openMirror(source: Site, destination: Site): Mirror {
  const remote = source.shell.remote ? source : destination;
  const options = sortRsyncOptions(remote.environment.ssh?.rsync_options ?? []);
  return new RsyncMirror(remote.shell, remote === destination ? 'up' : 'down', options);
}
