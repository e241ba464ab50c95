import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { runDatabaseServer, type MariaDb } from './mariadb.js';
import { CACHE } from './tools.js';

// conda-forge's builds of Oracle's MySQL, which Debian does not have.
const RELEASES = {
  '5.7': ['mysql=5.7.20'],
  '8.4': ['mysql-server=8.4.2', 'mysql-client=8.4.2'],
  '9.6': ['mysql-server=9.6.0', 'mysql-client=9.6.0'],
};

export type MySqlRelease = keyof typeof RELEASES;

const locate = (release: string): string => join(CACHE, `conda-mysql-${release}`);

/** Holds that release's server and client programs. */
export const locateMySqlBin = (release: MySqlRelease): string => join(locate(release), 'bin');

export async function prepareMySql(): Promise<void> {
  for (const [release, packages] of Object.entries(RELEASES)) {
    // An environment cannot be moved, so a file says that it is whole.
    const [folder, receipt] = [locate(release), join(locate(release), 'ready')];
    if (existsSync(receipt)) continue;
    await rm(folder, { recursive: true, force: true });
    console.error(`Installing these conda-forge packages into ${folder}:\n  ${packages.join(' ')}`);
    const places = ['--root-prefix', join(CACHE, 'conda'), '--prefix', folder];
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await execa('micromamba', ['create', '--yes', '--quiet', ...places, ...channel, ...packages]).catch(
      (error: NodeJS.ErrnoException) => {
        if (error.code !== 'ENOENT') throw error;
        throw new Error('The tests on MySQL need micromamba on the PATH, to fetch it from conda-forge.');
      },
    );
    await writeFile(receipt, '');
  }
}

export async function startMySql(
  folder: string,
  release: MySqlRelease,
  serverOptions: string[] = [],
): Promise<MariaDb> {
  await mkdir(join(folder, 'tmp'), { recursive: true });
  const server = join(locateMySqlBin(release), 'mysqld');
  const options = [
    ...['--no-defaults', `--basedir=${locate(release)}`, `--datadir=${folder}/data`],
    ...[`--tmpdir=${folder}/tmp`, '--secure-file-priv=NULL'],
    // The X plugin would listen on every interface.
    ...(release === '5.7' ? ['--innodb-log-file-size=16M'] : ['--loose-mysqlx=OFF']),
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];
  await execa(server, [...options, '--initialize-insecure']);
  const client = release === '5.7' ? undefined : join(locateMySqlBin(release), 'mysql');
  return runDatabaseServer(folder, [server, ...options], serverOptions, client);
}
