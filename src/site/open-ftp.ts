import { hash } from 'node:crypto';
import { posix } from 'node:path';
import { isAbandonedBridge } from '../database/bridge/bridge.js';
import { BridgeConnection } from '../database/bridge/connection.js';
import { BackupShelf, IN_STORE } from '../files/backups/backups.js';
import { DiskBackups } from '../files/backups/disk.js';
import { writeText } from '../files/disks/copy.js';
import { DiskFiles } from '../files/disks/files.js';
import { DiskMirror } from '../files/disks/mirror.js';
import { openServerDisk } from '../files/disks/open.js';
import type { Environment } from '../movefile/movefile.js';
import { toBytes, toText } from '../support/bytes.js';
import { Failure, UsageError } from '../support/errors.js';
import { resolveLocalPath } from '../support/paths.js';
import { Site, type Surroundings, type Ways } from './site.js';

/** A site with no shell: files over FTP, FTPS or SFTP, and the database through a PHP script. */
export async function openOverFtp(
  environment: Environment,
  settings: NonNullable<Environment['ftp']>,
  { folder, supervision, store }: Surroundings,
): Promise<Site> {
  const { name, wordpress_path: path } = environment;
  const { signal } = supervision;
  const ftp = { ...settings, keys: settings.keys.map((key) => resolveLocalPath(folder, key)) };
  if (ftp.passive === false && ftp.scheme !== 'sftp')
    supervision.warn(`Only passive FTP is supported, so "passive: false" under ${name} is ignored.`);
  if ((environment.backup_dir ?? IN_STORE) !== IN_STORE)
    supervision.warn(`Over FTP, backups are kept on this machine, so backup_dir under ${name} is ignored.`);
  const disk = await openServerDisk(name, ftp, signal);
  const home = toText(await disk.findHome());
  const root = posix.resolve('/', home, path.replace(/^~(?:\/|$)/, ''));
  const locate = (file: string): string => toBytes(posix.join(root, file));
  const backups = new DiskBackups(disk, new BackupShelf(store?.filesFolder ?? ''), signal);
  const files = new DiskFiles(disk, backups, { site: name, root, home });
  try {
    for (const { name: file } of ((await disk.list(toBytes(root))) ?? []).filter((entry) =>
      isAbandonedBridge(entry.name),
    )) {
      await disk.remove(locate(file), false);
      supervision.warn(`Removed ${file}, which a run that was killed had left on ${name}.`);
    }
  } catch (error) {
    disk.close();
    throw error;
  }

  const connect: Ways['connect'] = async (settings, site) => {
    const config = await site.readConfig();
    const vhost = environment.vhost ?? config.text('WP_HOME');
    if (!vhost)
      throw new UsageError(`${name} needs a vhost: over FTP, its database is reached through the site.`, {
        hint: `Add a vhost under ${name}.`,
      });
    const upload = async (file: string, script: string): Promise<void> => {
      if (!(await disk.exists(toBytes(root), true)))
        throw new Failure(`The folder ${root} does not exist.`, {
          site: name,
          hint: 'Check wordpress_path, which is as the FTP login sees it.',
        });
      await writeText(disk, locate(file), script);
      await disk.setAttributes(locate(file), { mode: 0o644 });
    };
    // The core may be in a sub-directory of the address.
    const addresses = [vhost, `${vhost.replace(/\/$/, '')}/${encodeURIComponent(posix.basename(root))}`];
    const host = {
      site: name,
      addresses,
      upload,
      remove: (file: string) => disk.remove(locate(file), false),
      verifiesCertificate: ftp.verify_certificate ?? true,
    };
    return new BridgeConnection(host, settings, signal);
  };
  const ledgerName = (remote: string): string => `times ${hash('sha1', `${name} ${ftp.host} ${remote}`)}`;
  const reach: Ways['reach'] = (direction) =>
    new DiskMirror({
      server: disk,
      direction,
      signal,
      onWarning: (message) => supervision.warn(message),
      ledger: {
        read: (remote) => store?.read('lists', ledgerName(remote)),
        write: (remote, notes) => store?.write('lists', ledgerName(remote), notes),
      },
    });
  return new Site(environment, { root, files, connect, reach });
}
