import { pipeline } from 'node:stream/promises';
import type { FileEntryWithStats, SFTPWrapper, Stats } from 'ssh2';
import type { FtpSettings } from '../../movefile/schema.js';
import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import { UNDECODED, type DiskEntry, type ServerDisk } from './disk.js';
import { Pool } from './pool.js';
import { call, connectSftp } from './sftp-login.js';

const NO_SUCH_FILE = 2;
const PIECE_BYTES = 256 * 1024;

const isRefusal = (error: unknown): boolean => typeof (error as { code?: unknown }).code === 'number';

const orAbsent = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: Error & { code?: unknown }) =>
    error.code === NO_SUCH_FILE ? undefined : Promise.reject(error),
  );

/** For hosts that allow SFTP and no shell. */
export function createSftpDisk(site: string, settings: FtpSettings, signal: AbortSignal): ServerDisk {
  const pool = new Pool({
    site,
    signal,
    isRefusal,
    connect: (closing) => connectSftp(site, settings, closing),
  });
  const use = <T>(
    verb: string,
    path: Bytes,
    work: (sftp: SFTPWrapper, path: string) => Promise<T>,
  ): Promise<T> =>
    pool.use(`${verb} ${toText(path)}`, ({ sftp, lost }) => Promise.race([work(sftp, toText(path)), lost]));
  const inspect = (sftp: SFTPWrapper, path: string): Promise<Stats | undefined> =>
    orAbsent(call<Stats>((done) => sftp.lstat(path, done)));

  return {
    findHome: () =>
      use('find', '.', async (sftp) => toBytes(await call<string>((done) => sftp.realpath('.', done)))),
    close: () => pool.close(),
    inTurn: (transfer) => pool.inTurn(transfer),
    list: (folder) =>
      use('list', folder, async (sftp, path) => {
        const entries = (await orAbsent(call<FileEntryWithStats[]>((done) => sftp.readdir(path, done))))?.map(
          toEntry,
        );
        // ssh2 decodes names as UTF-8, so any other cannot be named again. As a link, it is left alone.
        for (const entry of entries?.filter(({ name }) => name.includes(UNDECODED)) ?? [])
          if (!(await inspect(sftp, `${path}/${toText(entry.name)}`))) entry.kind = 'link';
        return entries;
      }),
    exists: (file) => use('look for', file, async (sftp, path) => (await inspect(sftp, path)) !== undefined),
    findModified: (file) =>
      use('read the time of', file, async (sftp, path) => (await inspect(sftp, path))?.mtime),
    read: (file, open, start) =>
      use('download', file, (sftp, path) =>
        pipeline(sftp.createReadStream(path, { highWaterMark: PIECE_BYTES, start }), open()),
      ),
    write: (file, open) =>
      use('upload', file, async (sftp, path) => {
        const handle = await call<Buffer>((done) => sftp.open(path, 'w', 0o644, done));
        let position = 0;
        for await (const chunk of open() as AsyncIterable<Buffer>) {
          await call((done) => sftp.write(handle, chunk, 0, chunk.length, position, done));
          position += chunk.length;
        }
        await call((done) => sftp.close(handle, done));
      }),
    setAttributes: (file, { modified, mode }) =>
      use('set the time of', file, (sftp, path) =>
        call((done) =>
          sftp.setstat(
            path,
            {
              ...(mode !== undefined && { mode }),
              ...(modified !== undefined && { atime: modified, mtime: modified }),
            },
            done,
          ),
        ).then(
          () => modified !== undefined,
          (error: Error) => (isRefusal(error) ? false : Promise.reject(error)),
        ),
      ),
    rename: (from, to) =>
      use('replace', to, async (sftp, path) => {
        // An earlier try may have done it.
        if (!(await inspect(sftp, toText(from))) && (await inspect(sftp, path))) return;
        await call((done) => sftp.ext_openssh_rename(toText(from), path, done)).catch(
          async (error: Error) => {
            if (!/not support/.test(error.message)) throw error;
            await orAbsent(call((done) => sftp.unlink(path, done)));
            await call((done) => sftp.rename(toText(from), path, done));
          },
        );
      }),
    makeFolder: (folder) =>
      use('create', folder, (sftp, path) =>
        call((done) => sftp.mkdir(path, done)).then(
          () => true,
          async (error: Error) =>
            isRefusal(error) && (await inspect(sftp, path)) ? false : Promise.reject(error),
        ),
      ),
    remove: (file, isFolder) =>
      use('delete', file, (sftp, path) =>
        orAbsent(call((done) => (isFolder ? sftp.rmdir(path, done) : sftp.unlink(path, done)))),
      ),
  };
}

function toEntry({ filename, attrs }: FileEntryWithStats): DiskEntry {
  return {
    name: toBytes(filename),
    kind: attrs.isDirectory() ? 'folder' : attrs.isFile() ? 'file' : 'link',
    size: attrs.size,
    modified: attrs.mtime,
    mode: attrs.mode & 0o777,
  };
}
