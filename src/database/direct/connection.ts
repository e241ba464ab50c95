import { existsSync, readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { userInfo } from 'node:os';
import { checkServerIdentity, type TLSSocket } from 'node:tls';
import mysql from 'mysql2';
import type { DatabaseSettings } from '../../movefile/schema.js';
import { quoteName } from '../../sql/quote.js';
import type { Bytes } from '../../support/bytes.js';
import { Interrupted, UsageError } from '../../support/errors.js';
import { resolveLocalPath } from '../../support/paths.js';
import { changesContent, sortClientOptions } from '../client/options.js';
import {
  Connection,
  joinCommand,
  SESSION_SETUP,
  WRITING_SETUP,
  type Commands,
  type DumpRequest,
  type ResultRow,
} from '../connection.js';
import { dumpByQueries } from '../query-dump.js';
import { NO_LOGIN_PLUGIN, SqlError, TLS_FAILED } from '../sql-error.js';
import { readTls, type Tls } from '../tls.js';

// For "localhost" the client programs use a socket, and servers let in users there that they refuse over TCP.
const USUAL_SOCKETS = ['/run/mysqld/mysqld.sock', '/tmp/mysql.sock', '/var/lib/mysql/mysql.sock'];
const BATCH_BYTES = 64 * 1024;
const [CANNOT_CONNECT, CONNECTION_LOST, NEEDS_SECURE_LOGIN] = [2003, 2013, 2061];
const DRIVER_ERRORS: Record<string, number> = {
  HANDSHAKE_NO_SSL_SUPPORT: TLS_FAILED,
  HANDSHAKE_SSL_ERROR: TLS_FAILED,
  AUTH_SWITCH_PLUGIN_ERROR: NO_LOGIN_PLUGIN,
  PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED: NEEDS_SECURE_LOGIN,
};

/** Reaches a database from this machine through mysql2, so that no client program is needed. */
export class DirectConnection extends Connection {
  private session?: mysql.Connection;

  constructor(
    site: string,
    private readonly settings: DatabaseSettings,
    private readonly signal: AbortSignal,
  ) {
    super(site, settings.name);
  }

  async execute(commands: Commands): Promise<void> {
    const session = await this.connect(WRITING_SETUP, 'connect to the database');
    try {
      for await (const command of commands) await this.run(session, joinCommand(command), command.purpose);
    } finally {
      await end(session);
    }
  }

  dump(request: DumpRequest): AsyncIterable<Bytes> {
    if (!changesContent(this.settings)) return dumpByQueries(this, request);
    throw new UsageError(`mysqldump_options of ${this.site} need mysqldump, which is not on the PATH.`, {
      hint: 'Install the client programs, set database.bin_dir, or use database.exclude_tables instead.',
    });
  }

  describeClient(): Promise<string> {
    return Promise.resolve('mysql2, as no client programs are on the PATH');
  }

  protected async *ask(statements: readonly Bytes[], purpose: string): AsyncGenerator<ResultRow[]> {
    const session = (this.session ??= await this.connect(SESSION_SETUP, purpose));
    const wasAborted = this.signal.aborted;
    for (const sql of statements) {
      let [batch, bytes]: [ResultRow[], number] = [[], 0];
      const rows = session
        .query({ sql, rowsAsArray: true, typeCast: (field) => field.string('latin1') ?? 'NULL' })
        .stream();
      const fail = (error: Error): void => void rows.destroy(error);
      session.once('error', fail);
      try {
        for await (const row of rows as AsyncIterable<ResultRow | object>) {
          if (!Array.isArray(row)) continue;
          batch.push(row as ResultRow);
          if ((bytes += (row as ResultRow)[0].length + 16) < BATCH_BYTES) continue;
          yield batch;
          [batch, bytes] = [[], 0];
          if (this.signal.aborted && !wasAborted) throw new Interrupted();
        }
      } catch (error) {
        this.session = void session.destroy();
        throw error instanceof Interrupted ? error : this.explain(error, purpose, CONNECTION_LOST);
      } finally {
        session.off('error', fail);
      }
      yield batch;
    }
  }

  protected async endSession(isIdle: boolean): Promise<void> {
    const { session } = this;
    this.session = undefined;
    if (session && isIdle) await end(session);
    session?.destroy();
  }

  private async connect(setup: readonly Bytes[], purpose: string): Promise<mysql.Connection> {
    const tls = readTls(sortClientOptions(this.settings).connecting, this.site);
    return this.logIn(setup, purpose, tls).catch((error: Error) => {
      const code = error instanceof SqlError ? error.code : undefined;
      if (tls?.isOptional && code === TLS_FAILED) return this.logIn(setup, purpose);
      // MySQL 8 takes a first password only over TLS, which its own client uses unasked.
      if (tls || code !== NEEDS_SECURE_LOGIN) throw error;
      return this.logIn(setup, purpose, { isOptional: false, verifies: 'nothing' });
    });
  }

  private async logIn(setup: readonly Bytes[], purpose: string, tls?: Tls): Promise<mysql.Connection> {
    const { connecting, password } = sortClientOptions(this.settings);
    const find = (name: string, letter: string): string | undefined =>
      connecting
        .map((word) => new RegExp(`^(?:--${name}=|-${letter})(.*)$`, 's').exec(word)?.[1])
        .findLast(Boolean);
    const [host = 'localhost', port] = [find('host', 'h'), find('port', 'P')];
    const usualSocket =
      host === 'localhost' && !port
        ? [process.env.MYSQL_UNIX_PORT ?? '', ...USUAL_SOCKETS].find(existsSync)
        : undefined;
    const session = mysql.createConnection({
      host: host === 'localhost' ? '127.0.0.1' : host,
      port: Number(port ?? 3306),
      socketPath: find('socket', 'S') ?? usualSocket,
      user: find('user', 'u') ?? userInfo().username,
      password: password?.reveal(),
      ssl: tls && describeTls(tls, host),
      allowPublicKeyRetrieval: connecting.some((word) => /^--get[-_]server[-_]public[-_]key$/.test(word)),
      // Our SQL is bytes already. With this charset the driver sends it as it is.
      charset: 'BINARY',
      flags: ['-LOCAL_FILES', '-IGNORE_SPACE'],
    });
    // It would follow SET NAMES, and encode those bytes a second time.
    const { charsetNumber } = session.config;
    Object.defineProperty(session.config, 'charsetNumber', { get: () => charsetNumber, set: () => {} });
    // The next statement fails in its turn.
    session.on('error', () => {});
    try {
      await new Promise((resolve, reject) =>
        session.connect((error) =>
          error ? reject(this.explain(error, purpose, CANNOT_CONNECT)) : resolve(null),
        ),
      );
      if (tls?.verifies === 'name' && isIP(host)) requireAddress(session, host, purpose, this.site);
      for (const sql of [...setup, `USE ${quoteName(this.database)}`]) await this.run(session, sql, purpose);
      return session;
    } catch (error) {
      session.destroy();
      throw error;
    }
  }

  private run(session: mysql.Connection, sql: Bytes, purpose: string): Promise<void> {
    return new Promise((resolve, reject) =>
      session.query(sql, (error) =>
        error ? reject(this.explain(error, purpose, CONNECTION_LOST)) : resolve(),
      ),
    );
  }

  private explain(error: unknown, purpose: string, otherwise: number): SqlError {
    const { errno = 0, message, code } = error as mysql.QueryError;
    return new SqlError(purpose, errno > 0 ? errno : (DRIVER_ERRORS[code] ?? otherwise), message || code, {
      site: this.site,
    });
  }
}

function describeTls({ verifies, cipher, ...files }: Tls, host: string): mysql.SslOptions {
  const [ca, cert, key] = [files.ca, files.cert, files.key].map(
    (path) => path && readFileSync(resolveLocalPath('.', path)),
  );
  return {
    ca,
    cert,
    key,
    ciphers: cipher,
    rejectUnauthorized: verifies !== 'nothing',
    verifyIdentity: verifies === 'name' && !isIP(host),
  };
}

/** The driver checks a certificate against a host's name, but not against its address. */
function requireAddress(session: mysql.Connection, host: string, purpose: string, site: string): void {
  const error = checkServerIdentity(
    host,
    (session as unknown as { stream: TLSSocket }).stream.getPeerCertificate(),
  );
  if (error) throw new SqlError(purpose, TLS_FAILED, error.message, { site });
}

const end = (session: mysql.Connection): Promise<unknown> => new Promise((resolve) => session.end(resolve));
