import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ClientConnection } from '../database/client-connection.js';
import type { Connection } from '../database/connection.js';
import { sortRsyncOptions } from '../files/rsync-options.js';
import { ShellFiles } from '../files/shell-files.js';
import { LOCAL, resolveLocalPath, type Environment } from '../movefile/movefile.js';
import type { DatabaseSettings } from '../movefile/schema.js';
import { Shell, type Supervision } from '../shell/shell.js';
import { openSshShell } from '../shell/ssh.js';
import { UsageError } from '../support/errors.js';
import { Site } from './site.js';

export interface Surroundings {
  /** The movefile's, against which relative local paths are read. */
  folder: string;
  supervision: Supervision;
  /** Where this machine keeps backups of files. */
  backupFolder?: string;
}

/** Picks an environment's shell, files and connection. */
export async function openSite(environment: Environment, surroundings: Surroundings): Promise<Site> {
  if (environment.name === LOCAL) return openLocal(environment, surroundings);
  if (environment.ftp)
    throw new UsageError(`${environment.name} is reached by FTP, which this version cannot do.`);
  return openOverSsh(environment, surroundings);
}

function openLocal(environment: Environment, { folder, supervision, backupFolder }: Surroundings): Site {
  const shell = new Shell(LOCAL, supervision);
  const root = resolveLocalPath(folder, environment.wordpress_path);
  const connect = async (given: DatabaseSettings): Promise<Connection> => {
    const settings = { ...given, bin_dir: given.bin_dir && resolveLocalPath(folder, given.bin_dir) };
    const hasClients = isOnPath('mariadb', 'mysql') && isOnPath('mariadb-dump', 'mysqldump');
    if (hasClients || settings.bin_dir || settings.exec.length > 0)
      return new ClientConnection(shell.inside(settings.exec, folder), settings);
    const { DirectConnection } = await import('../database/direct-connection.js');
    return new DirectConnection(LOCAL, settings, supervision.signal);
  };
  const files = new ShellFiles(shell, {
    root,
    backupFolder,
    rsync: 'rsync',
    variables: environment.variables,
  });
  return new Site(environment, { root, shell, files, connect });
}

async function openOverSsh(environment: Environment, { folder, supervision }: Surroundings): Promise<Site> {
  const { name, wordpress_path: root } = environment;
  const ssh = environment.ssh!;
  const withKeys = <T extends { keys: string[] }>(login: T): T => ({
    ...login,
    keys: login.keys.map((key) => resolveLocalPath(folder, key)),
  });
  const { sshOptions, remoteProgram } = sortRsyncOptions(ssh.rsync_options);
  const shell = await openSshShell(
    name,
    { ...withKeys(ssh), gateway: ssh.gateway && withKeys(ssh.gateway) },
    sshOptions,
    supervision,
  );
  const connect = (settings: DatabaseSettings): Connection =>
    new ClientConnection(shell.inside(settings.exec, root), settings);
  return new Site(environment, {
    root,
    shell,
    files: new ShellFiles(shell, { root, rsync: remoteProgram }),
    connect,
  });
}

function isOnPath(...programs: string[]): boolean {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => programs.some((program) => existsSync(join(folder, program))));
}
