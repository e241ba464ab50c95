import { isIP } from 'node:net';
import { Client, FTPError, parseList, type FileInfo } from 'basic-ftp';
import type { FtpSettings } from '../../movefile/schema.js';
import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import { describeError, Failure, findErrorCode } from '../../support/errors.js';
import type { DiskEntry } from './disk.js';
import { openSecureData } from './ftps-data.js';
import { Pool } from './pool.js';
import type { ServerDisk } from './server.js';

const TIMEOUT_MILLISECONDS = 30_000;
const IMPLICIT_TLS_PORT = 990;

const isRefusal = (error: unknown): boolean => error instanceof FTPError && error.code >= 500;

/** Gives undefined if the server refuses. */
const attempt = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: Error) => (isRefusal(error) ? undefined : Promise.reject(error)));

/** FTP and FTPS, in passive mode. */
export function createFtpDisk(site: string, settings: FtpSettings): ServerDisk {
  const pool = new Pool({
    site,
    isRefusal,
    connect: () => connect(site, settings),
    close: (client: Client) => client.close(),
  });
  const use = <T>(verb: string, path: Bytes, work: (client: Client) => Promise<T>): Promise<T> => {
    if (/[\r\n]/.test(path))
      throw new Failure(
        `FTP cannot ${verb} ${JSON.stringify(toText(path))}, whose name holds a line break.`,
        { site, hint: 'Rename or exclude it.' },
      );
    return pool.use(`${verb} ${toText(path)}`, work);
  };
  const exists = async (client: Client, path: Bytes, isFolder: boolean): Promise<boolean> =>
    (await attempt(client.send(`${isFolder ? 'CWD' : 'SIZE'} ${path}`))) !== undefined;
  const checkSize = async (client: Client, path: Bytes, bytes: number): Promise<void> => {
    // A data connection that is cut looks like one that has ended.
    if (((await attempt(client.size(path))) ?? bytes) !== bytes)
      throw new Error('the transfer was cut short');
  };
  const transfer = async (client: Client, path: Bytes, work: () => Promise<unknown>): Promise<void> => {
    let bytes = 0;
    client.trackProgress(({ bytesOverall }) => (bytes = bytesOverall));
    await work();
    if (settings.scheme !== 'ftps') await checkSize(client, path, bytes);
  };
  let setsTimes = true;

  return {
    findHome: () => pool.use('log in', (client) => client.pwd()),
    close: () => pool.close(),
    // Named in the command, a folder with [ or * in its name would be taken for a pattern.
    list: (folder) =>
      use('list', folder, async (client) =>
        (await exists(client, folder, true)) ? (await client.list()).map(toEntry) : undefined,
      ),
    exists: (path, isFolder) => use('look for', path, (client) => exists(client, path, isFolder)),
    findModified: (path) =>
      use('read the time of', path, async (client) => toSeconds(await attempt(client.lastMod(path)))),
    // A log that is read from the middle may be growing, so its size proves nothing.
    read: (path, open, start) =>
      use(
        'download',
        path,
        async (client) =>
          void (await (start === undefined
            ? transfer(client, path, () => client.downloadTo(open(), path))
            : client.downloadTo(open(), path, start))),
      ),
    write: (path, open) =>
      use('upload', path, (client) => transfer(client, path, () => client.uploadFrom(open(), path))),
    setAttributes: (path, { modified, mode }) =>
      use('set the time of', path, async (client) => {
        if (mode !== undefined) await attempt(client.send(`SITE CHMOD ${mode.toString(8)} ${path}`));
        if (modified === undefined || !setsTimes) return false;
        const time = new Date(modified * 1000).toISOString().replace(/\D/g, '').slice(0, 14);
        return (setsTimes = (await attempt(client.send(`MFMT ${time} ${path}`))) !== undefined);
      }),
    rename: (from, to) =>
      use('replace', to, async (client) => {
        if (await attempt(client.rename(from, to))) return;
        // An earlier try may have done it. Or the server, like Windows, will not rename over a file.
        if (!(await exists(client, from, false)) && (await exists(client, to, false))) return;
        const aside = `${from}.old`;
        await client.rename(to, aside);
        await client
          .rename(from, to)
          .catch((error: Error) => client.rename(aside, to).then(() => Promise.reject(error)));
        await client.remove(aside);
      }),
    makeFolder: (path) =>
      use('create', path, (client) =>
        client.send(`MKD ${path}`).then(
          () => true,
          async (error: Error) =>
            isRefusal(error) && (await exists(client, path, true)) ? false : Promise.reject(error),
        ),
      ),
    remove: (path, isFolder) =>
      use('delete', path, async (client) => {
        if (isFolder) await client.send('CWD /');
        await client.send(`${isFolder ? 'RMD' : 'DELE'} ${path}`).catch(async (error: Error) => {
          if (!isRefusal(error) || (await exists(client, path, isFolder))) throw error;
        });
      }),
  };
}

async function connect(
  site: string,
  { host, port, user, username, password, scheme, verify_certificate: verifies }: FtpSettings,
): Promise<Client> {
  // A server that names another host for its data could aim us at anything.
  const client = new Client(TIMEOUT_MILLISECONDS, {
    allowSeparateTransferHost: false,
    maxListingBytes: 256 * 1024 * 1024,
  });
  client.ftp.encoding = 'latin1';
  client.parseList = parseWholeList;
  const secure = scheme === 'ftps' && (port === IMPLICIT_TLS_PORT ? 'implicit' : true);
  const secureOptions = {
    rejectUnauthorized: verifies ?? true,
    host,
    servername: isIP(host) ? undefined : host,
  };
  try {
    await client.access({
      host,
      port,
      secure,
      secureOptions,
      user: toBytes(user ?? username ?? 'anonymous'),
      password: toBytes(password?.reveal() ?? ''),
    });
  } catch (error) {
    client.close();
    const isCertificate = /CERT|SIGNATURE|ISSUER/.test(findErrorCode(error) ?? '');
    if (!isCertificate && !isRefusal(error)) throw error;
    const hint = isCertificate
      ? 'Use the host name that its certificate is for. To trust it unchecked, set verify_certificate: false under ftp.'
      : 'Check user, password and scheme under ftp.';
    throw new Failure(`Could not log in to ${host} over ${scheme ?? 'ftp'}: ${describeError(error)}`, {
      site,
      hint,
    });
  }
  if (secure) client.prepareTransfer = openSecureData;
  // The library would try one command after another on any error, and the later ones hide dotfiles.
  client.availableListCommands = client.availableListCommands.includes('MLSD') ? ['MLSD'] : ['LIST -a'];
  return client;
}

/** The library passes over lines that it cannot read, and a file that is not listed would be deleted. */
function parseWholeList(text: string): FileInfo[] {
  const lines = text
    .split(/\r?\n/)
    .filter((line) => line.trim() && !/^total\b|type=[cp]dir;| \.\.?$/i.test(line));
  const files = parseList(lines.join('\r\n'));
  if (files.length !== lines.length || /[^\r\n]$/.test(text))
    throw new Error('the listing was cut short, or is in an unknown form');
  return files;
}

function toEntry({
  name,
  size,
  isDirectory,
  isFile,
  modifiedAt,
  rawModifiedAt,
  permissions,
}: FileInfo): DiskEntry {
  const mode = permissions && permissions.user * 64 + permissions.group * 8 + permissions.world;
  return {
    name,
    size,
    mode,
    kind: isDirectory ? 'folder' : isFile ? 'file' : 'link',
    modified: toSeconds(modifiedAt),
    listedDate: rawModifiedAt,
  };
}

const toSeconds = (date: Date | undefined): number | undefined =>
  date && !Number.isNaN(date.getTime()) ? Math.floor(date.getTime() / 1000) : undefined;
