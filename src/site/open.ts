import { posix } from 'node:path';
import { ClientConnection } from '../database/client/connection.js';
import type { Connection } from '../database/connection.js';
import { BackupShelf, IN_STORE } from '../files/backups/backups.js';
import { LocalBackups } from '../files/backups/local.js';
import { SshBackups } from '../files/backups/ssh.js';
import { RsyncMirror } from '../files/rsync/mirror.js';
import { sortRsyncOptions } from '../files/rsync/options.js';
import { RsyncTransfer } from '../files/rsync/transfer.js';
import { ShellFiles } from '../files/shell/files.js';
import { LOCAL, type Environment } from '../movefile/movefile.js';
import type { DatabaseSettings } from '../movefile/schema.js';
import { isOnPath } from '../shell/path.js';
import { Shell } from '../shell/shell.js';
import { openSshShell } from '../shell/ssh.js';
import type { NonEmpty } from '../support/lists.js';
import { resolveLocalPath } from '../support/paths.js';
import { resolveLayout } from '../wordpress/layout.js';
import { Site, type Surroundings } from './site.js';

/** Picks an environment's shell, files and connection. */
export async function openSite(environment: Environment, surroundings: Surroundings): Promise<Site> {
  if (environment.name === LOCAL) return openLocal(environment, surroundings);
  if (environment.ftp)
    return (await import('./open-ftp.js')).openOverFtp(environment, environment.ftp, surroundings);
  return openOverSsh(environment, surroundings);
}

function listRoots(root: string, { paths }: Environment): NonEmpty<string> {
  const outside = Object.values(resolveLayout(paths)).filter((path) => path.startsWith('..'));
  return [root, ...outside.map((path) => posix.join(root, path))];
}

function openLocal(environment: Environment, { folder, supervision, store }: Surroundings): Site {
  const shell = new Shell(LOCAL, supervision);
  const root = resolveLocalPath(folder, environment.wordpress_path);
  const connect = async (given: DatabaseSettings): Promise<Connection> => {
    const settings = { ...given, bin_dir: given.bin_dir && resolveLocalPath(folder, given.bin_dir) };
    const hasClients = isOnPath('mariadb', 'mysql') && isOnPath('mariadb-dump', 'mysqldump');
    if (hasClients || settings.bin_dir || settings.exec.length > 0)
      return new ClientConnection(shell.inside(settings.exec, folder), settings);
    const { DirectConnection } = await import('../database/direct/connection.js');
    return new DirectConnection(LOCAL, settings, supervision.signal);
  };
  const backups = new LocalBackups(shell, listRoots(root, environment), (chosen = IN_STORE) =>
    chosen === IN_STORE ? store!.filesFolder : resolveLocalPath(folder, chosen),
  );
  const files = new ShellFiles(shell, backups, { root, rsync: 'rsync', variables: environment.variables });
  return new Site(environment, { root, shell, files, connect });
}

async function openOverSsh(
  environment: Environment,
  { folder, supervision, store }: Surroundings,
): Promise<Site> {
  const { name, wordpress_path: root } = environment;
  const ssh = environment.ssh!;
  const withKeys = <T extends { keys: string[] }>(login: T): T => ({
    ...login,
    keys: login.keys.map((key) => resolveLocalPath(folder, key)),
  });
  const options = sortRsyncOptions(ssh.rsync_options);
  const shell = await openSshShell(
    name,
    { ...withKeys(ssh), gateway: ssh.gateway && withKeys(ssh.gateway) },
    options.sshOptions,
    supervision,
  );
  const connect = (settings: DatabaseSettings): Connection =>
    new ClientConnection(shell.inside(settings.exec, root), settings);
  const backups = new SshBackups(
    shell,
    listRoots(root, environment),
    options,
    environment.backup_dir,
    store && new BackupShelf(store.filesFolder),
  );
  const files = new ShellFiles(shell, backups, { root, rsync: options.remoteProgram });
  return new Site(environment, {
    root,
    shell,
    files,
    connect,
    reach: (direction) => new RsyncMirror(new RsyncTransfer(shell, direction, options)),
  });
}
