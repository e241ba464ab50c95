import type { Client } from 'basic-ftp';
import type { FtpSettings } from '../../movefile/schema.js';
import { toText, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { joinPath, type DiskEntry, type ServerDisk } from './disk.js';
import { toSeconds, type FtpLister } from './ftp-listing.js';
import { connectFtp, isRefusal } from './ftp-login.js';
import { Pool } from './pool.js';

/** Gives undefined if the server refuses. */
const attempt = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: Error) => (isRefusal(error) ? undefined : Promise.reject(error)));

/** Its greeting can be changed, but not its help. */
const isPureFtpd = async (client: Client): Promise<boolean> =>
  /pure-?ftpd/i.test((await attempt(client.send('SITE HELP')))?.message ?? '');

/** FTP and FTPS, in passive mode. */
export function createFtpDisk(site: string, settings: FtpSettings, signal: AbortSignal): ServerDisk {
  const pool = new Pool({
    site,
    signal,
    isRefusal,
    connect: (closing) => connectFtp(site, settings, closing),
  });
  const refuseName = (path: Bytes, reason: string): Failure =>
    new Failure(`This FTP server cannot be given ${JSON.stringify(toText(path))}, whose name ${reason}.`, {
      site,
      hint: 'Rename or exclude it.',
    });
  const use = async <T>(
    verb: string,
    path: Bytes,
    work: (client: Client, lister: FtpLister) => Promise<T>,
  ): Promise<T> => {
    if (/[\r\n]/.test(path)) throw refuseName(path, 'holds a line break');
    return pool.use(`${verb} ${toText(path)}`, ({ client, lister }) => work(client, lister));
  };
  const reportCut = (folder: Bytes): Failure =>
    new Failure(`The server lists only part of ${toText(folder)}.`, {
      site,
      hint: 'Ask the host to raise its limit (LimitRecursion in pure-ftpd), use scheme: sftp, or exclude that folder.',
    });
  const exists = async (client: Client, path: Bytes, isFolder: boolean): Promise<boolean> => {
    if (await attempt(client.send(`${isFolder ? 'CWD' : 'SIZE'} ${path}`))) return true;
    // pure-ftpd waits longer after each CWD that fails, until one works.
    if (isFolder) await attempt(client.send('CWD /'));
    return false;
  };
  const inspectEach = async (client: Client, folder: Bytes, names: Bytes[]): Promise<DiskEntry[]> => {
    const entries: DiskEntry[] = [];
    for (const name of names.filter((one) => !/[\r\n]/.test(one))) {
      const path = joinPath(folder, name);
      const isFolder = await exists(client, path, true);
      const size = isFolder ? 0 : await attempt(client.size(path));
      if (size !== undefined) entries.push({ name, size, kind: isFolder ? 'folder' : 'file' });
    }
    return entries;
  };
  /** `work` may be tried again. A log that keeps growing is whole once it is as long as it was after the try before. */
  const transfer = (verb: string, path: Bytes, work: (client: Client) => Promise<unknown>): Promise<void> => {
    let earlier = Infinity;
    return use(verb, path, async (client) => {
      let bytes = 0;
      client.trackProgress(({ bytesOverall }) => (bytes = bytesOverall));
      await work(client);
      const size = (await attempt(client.size(path))) ?? bytes;
      if (bytes === size || (verb === 'download' && earlier <= bytes && bytes < size)) return;
      earlier = size;
      // A data connection that is cut looks like one that has ended, even under TLS.
      throw new Error('the transfer was cut short');
    });
  };
  let setsTimes = true;

  return {
    findHome: () => pool.use('log in', ({ client }) => client.pwd()),
    close: () => pool.close(),
    inTurn: (work) => pool.inTurn(work),
    // Named in the command, a folder with [ or * in its name would be taken for a pattern.
    list: (folder, listWanted) =>
      use('list', folder, async (client, lister) => {
        if (!(await exists(client, folder, true))) return undefined;
        const entries = await lister.listWhole();
        if (lister.couldNotRead) return undefined;
        if (entries) return entries;
        if (listWanted) return inspectEach(client, folder, listWanted());
        throw reportCut(folder);
      }),
    findLinks: (folder, entries) =>
      use('list', folder, async (client, lister) => {
        await client.send(`CWD ${folder}`);
        const plain = (lister.hasMlsd && (await lister.listWhole({ showsLinks: true }))) || [];
        const links = plain.filter(({ kind }) => kind === 'link').map(({ name }) => name);
        // Some servers hide links in every listing. One to a folder still leads to another path.
        const locate = async (): Promise<string> =>
          /"(.*)"/.exec((await client.send('PWD')).message)?.[1] ?? '';
        const here = await locate();
        for (const { name } of entries.filter(
          ({ kind, name }) => kind === 'folder' && /^[ !#-~]+$/.test(name),
        )) {
          const hasEntered = await exists(client, joinPath(folder, name), true);
          if (hasEntered && here.startsWith('/') && (await locate()) !== joinPath(here, name))
            links.push(name);
        }
        return links;
      }),
    checkName: async (path, isWritten) => {
      if (/[\r\n]/.test(path)) throw refuseName(path, 'holds a line break');
      if (path.includes('\\') && (await use('look for', path, isPureFtpd)))
        throw refuseName(path, 'holds a backslash');
      if (!/[ \t]$/.test(path)) return;
      // Some servers drop such a space, and pure-ftpd writes an underscore. Either could hit another file.
      const isMistaken = async (client: Client): Promise<boolean> =>
        (await exists(client, '/ ', true)) || (isWritten && (await isPureFtpd(client)));
      if (await use('look for', path, isMistaken)) throw refuseName(path, 'ends in a space');
    },
    exists: (path, isFolder) => use('look for', path, (client) => exists(client, path, isFolder)),
    findModified: (path) =>
      use('read the time of', path, async (client) => toSeconds(await attempt(client.lastMod(path)))),
    // A log that is read from the middle may be growing, so its size proves nothing.
    read: (path, open, start) =>
      start === undefined
        ? transfer('download', path, (client) => client.downloadTo(open(), path))
        : use('download', path, async (client) => void (await client.downloadTo(open(), path, start))),
    write: (path, open) => transfer('upload', path, (client) => client.uploadFrom(open(), path)),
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
