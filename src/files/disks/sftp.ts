import { readFileSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { pipeline } from 'node:stream/promises';
import ssh2, {
  type AnyAuthMethod,
  type FileEntryWithStats,
  type ServerHostKeyAlgorithm,
  type SFTPWrapper,
  type Stats,
} from 'ssh2';
import type { FtpSettings } from '../../movefile/schema.js';
import { readSshConfig } from '../../shell/ssh-config.js';
import { toBytes, toText, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { isFile } from '../../support/text-file.js';
import type { Entry } from './disk.js';
import { findKnownKeys } from './known-hosts.js';
import { Pool } from './pool.js';
import type { ServerDisk } from './server.js';

const NO_SUCH_FILE = 2;
const PIECE_BYTES = 256 * 1024;

interface Link {
  client: ssh2.Client;
  sftp: SFTPWrapper;
  /** Rejects when the connection ends, since the library then leaves some requests unanswered. */
  lost: Promise<never>;
}

type Done<T> = (error: Error | null | undefined, result?: T) => void;

const call = <T = void>(start: (done: Done<T>) => void): Promise<T> =>
  new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result as T))));

const isRefusal = (error: unknown): boolean => typeof (error as { code?: unknown }).code === 'number';

const orAbsent = <T>(work: Promise<T>): Promise<T | undefined> =>
  work.catch((error: Error & { code?: unknown }) =>
    error.code === NO_SUCH_FILE ? undefined : Promise.reject(error),
  );

/** For hosts that allow SFTP and no shell. */
export function createSftpDisk(site: string, settings: FtpSettings): ServerDisk {
  const pool = new Pool({
    site,
    isRefusal,
    connect: () => connect(site, settings),
    close: ({ client }: Link) => void client.end(),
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
    list: (folder) =>
      use('list', folder, async (sftp, path) =>
        (await orAbsent(call<FileEntryWithStats[]>((done) => sftp.readdir(path, done))))?.map(toEntry),
      ),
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

async function connect(site: string, settings: FtpSettings): Promise<Link> {
  const config = await readSshConfig(settings.host, []).catch(() => new Map<string, string[]>());
  const listPaths = (name: string): string[] =>
    (config.get(name) ?? []).map((path) => path.replace(/^~/, homedir()));
  const [host, port] = [
    config.get('hostname')?.[0] ?? settings.host,
    settings.port ?? Number(config.get('port')?.[0] ?? 22),
  ];
  const username = settings.user ?? settings.username ?? config.get('user')?.[0] ?? userInfo().username;
  const hostFiles = [
    ...listPaths('userknownhostsfile'),
    ...listPaths('globalknownhostsfile'),
    `${homedir()}/.ssh/known_hosts`,
  ];
  const known = findKnownKeys(
    hostFiles,
    config.get('hostkeyalias')?.[0] ?? (port === 22 ? host : `[${host}]:${port}`),
  );
  const isKnown = (key: Buffer): boolean =>
    known.some((one) => one.key === key.toString('base64')) &&
    !known.some((one) => one.isRevoked && one.key === key.toString('base64'));
  // A server has several keys, and must be asked for one that we know.
  const types = known.flatMap(({ type }) =>
    type === 'ssh-rsa'
      ? ['rsa-sha2-512', 'rsa-sha2-256', type]
      : /^(?:ssh-ed25519|ecdsa-sha2-nistp\d+)$/.test(type)
        ? [type]
        : [],
  );

  const client = new ssh2.Client();
  let isKeyRefused = false;
  const lost = new Promise<never>((_, reject) =>
    client.on('error', reject).on('close', () => reject(new Error('the connection was closed'))),
  );
  lost.catch(() => {});
  client.connect({
    ...{
      host,
      port,
      username,
      keepaliveInterval: 10_000,
      authHandler: listLogins(username, settings, listPaths('identityfile')),
    },
    algorithms: types.length > 0 ? { serverHostKey: types as ServerHostKeyAlgorithm[] } : undefined,
    hostVerifier: (key: Buffer) => !(isKeyRefused = !isKnown(key)),
  });
  try {
    await Promise.race([new Promise<void>((resolve) => client.once('ready', resolve)), lost]);
    client.setNoDelay(true);
    return { client, lost, sftp: await Promise.race([call<SFTPWrapper>((done) => client.sftp(done)), lost]) };
  } catch (error) {
    client.end();
    const command = `sftp -P ${port} ${username}@${host}`;
    if (isKeyRefused)
      throw new Failure(
        `The key of ${host} ${known.length > 0 ? 'differs from the one' : 'is not'} in known_hosts.`,
        { site, hint: `Check it by running: ${command}` },
      );
    if ((error as { level?: string }).level !== 'client-authentication') throw error;
    throw new Failure(`Could not log in to ${host} over SFTP.`, {
      site,
      hint: 'Check user, password and keys under ftp. A key with a passphrase must be in the agent.',
    });
  }
}

function listLogins(username: string, { password, keys }: FtpSettings, usualKeys: string[]): AnyAuthMethod[] {
  const { SSH_AUTH_SOCK: agent } = process.env;
  const readable = [...keys, ...usualKeys]
    .filter(isFile)
    .map((path) => readFileSync(path))
    .filter((key) => !(ssh2.utils.parseKey(key) instanceof Error));
  const secret = password?.reveal();
  return [
    ...(secret ? [{ type: 'password', username, password: secret } as const] : []),
    ...(secret
      ? [
          {
            type: 'keyboard-interactive',
            username,
            prompt: (_name, _instructions, _language, prompts, answer) => answer(prompts.map(() => secret)),
          } satisfies AnyAuthMethod,
        ]
      : []),
    ...readable.map((key) => ({ type: 'publickey', username, key }) as const),
    ...(agent ? [{ type: 'agent', username, agent } as const] : []),
  ];
}

function toEntry({ filename, attrs }: FileEntryWithStats): Entry {
  return {
    name: toBytes(filename),
    kind: attrs.isDirectory() ? 'folder' : attrs.isFile() ? 'file' : 'link',
    size: attrs.size,
    modified: attrs.mtime,
    mode: attrs.mode & 0o777,
  };
}
