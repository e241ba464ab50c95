import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { quoteName, quoteText } from '../../src/sql/quote.js';
import { toText } from '../../src/support/bytes.js';
import { findFreePort, startDaemon, type Daemon } from './daemon.js';
import { findPrefix, tool } from './tools.js';

/** Shaped like a movefile's `database` block. */
export interface Credentials {
  name: string;
  user: string;
  password: string;
  host: string;
  port: number;
}

export interface MariaDb extends Daemon {
  port: number;
  socket: string;
  restart(): Promise<void>;
  /** Runs SQL as the administrator, and returns tab-separated lines. */
  sql(statements: string | Buffer, database?: string): Promise<string>;
  /** Creates an empty database, and a user with rights on that database only. */
  createDatabase(name: string, password?: string): Promise<Credentials>;
}

const AWKWARD_PASSWORD = `s3"c'r#e:t\\ $HOME&`;

export async function startMariaDb(folder: string, serverOptions: string[] = []): Promise<MariaDb> {
  await mkdir(join(folder, 'tmp'), { recursive: true });
  const common = [
    '--no-defaults',
    `--basedir=${findPrefix('mariadbd')}`,
    `--datadir=${folder}/data`,
    `--tmpdir=${folder}/tmp`,
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];
  const installOptions = ['--auth-root-authentication-method=normal', '--skip-test-db', '--force'];
  await execa(tool('mariadb-install-db'), [...common, ...installOptions]);
  const server = await runDatabaseServer(folder, [tool('mariadbd'), ...common], serverOptions);
  // Other users of this machine can reach the port; only the sandbox's owner can reach the socket.
  await server.sql(`DELETE FROM mysql.global_priv WHERE host <> 'localhost'; FLUSH PRIVILEGES`);
  return server;
}

/** Starts a server whose data folder is ready. */
export async function runDatabaseServer(
  folder: string,
  program: string[],
  serverOptions: string[],
  clientProgram = tool('mariadb'),
): Promise<MariaDb> {
  const port = await findFreePort();
  const socket = join(folder, 'socket');
  const listening = [
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    `--socket=${socket}`,
    '--skip-name-resolve',
  ];
  const command = [...program, ...listening, '--character-set-server=utf8mb4', ...serverOptions];
  const start = (): Promise<Daemon> => startDaemon(command, { port, log: join(folder, 'log') });
  let daemon = await start();
  const restart = async (): Promise<void> => {
    await daemon.stop();
    daemon = await start();
  };

  const client = ['--no-defaults', `--socket=${socket}`, '--user=root', '--default-character-set=utf8mb4'];
  const sql = async (input: string | Buffer, database?: string): Promise<string> => {
    const options = [
      ...client,
      '--batch',
      '--raw',
      '--skip-column-names',
      '--binary-mode',
      '--max-allowed-packet=1G',
    ];
    return (await execa(clientProgram, [...options, ...(database ? [database] : [])], { input })).stdout;
  };

  const createDatabase = async (name: string, password = AWKWARD_PASSWORD): Promise<Credentials> => {
    const user = `${quoteText(name)}@'%'`;
    await sql(
      toText(`CREATE DATABASE ${quoteName(name)};
        CREATE USER ${user} IDENTIFIED BY ${quoteText(password)};
        GRANT ALL ON ${quoteName(name)}.* TO ${user}`),
    );
    return { name, user: name, password, host: '127.0.0.1', port };
  };
  return { stop: () => daemon.stop(), restart, port, socket, sql, createDatabase };
}
