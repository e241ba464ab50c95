import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { toBytes, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { isAlive } from '../support/processes.js';
import { makeFolders, readSmallFile, writeText } from './disks/copy.js';
import { joinPath, type Disk } from './disks/disk.js';
import { reportBusy, type LockRequest, type SiteLock } from './files.js';

const HEARTBEAT_MILLISECONDS = 20_000;
const SILENCE_MILLISECONDS = 120_000;

// WordPress ignores the file ten minutes after this time, and so two minutes after the last beat.
const MAINTENANCE = '<?php $upgrading = filemtime(__FILE__) - 480; // wordmove\n';

interface Holder {
  holder: string;
  machine: string;
  pid: number;
  beat: number;
}

/** Creating a folder is the one step that FTP and SFTP let only one of two clients take. A note in it says who did, and when. */
export async function lockThroughDisk(
  disk: Disk,
  site: string,
  rootPath: string,
  request: LockRequest,
): Promise<SiteLock> {
  const root = toBytes(rootPath);
  const [folder, note, maintenance] = ['.wordmove-lock', '.wordmove-lock/holder.php', '.maintenance'].map(
    (name) => joinPath(root, name),
  ) as [Bytes, Bytes, Bytes];
  const readHolder = async (): Promise<Holder | undefined> =>
    parseHolder(await readSmallFile(disk, note, 4096));
  const isMine = (other: Holder | undefined): boolean =>
    other?.machine === hostname() && other.pid === process.pid;
  if (!(await disk.exists(root, true))) {
    if (!request.createsRoot)
      throw new Failure(`The folder ${rootPath} does not exist.`, {
        site,
        hint: 'Check wordpress_path, which is as the FTP login sees it.',
      });
    request.onWarning(
      `${site} has no folder ${rootPath}, so it is created. If that is a surprise, check wordpress_path.`,
    );
    await makeFolders(disk, root);
  }
  if (!(await disk.makeFolder(folder))) {
    // Its maker may be just about to write the note.
    const other = (await readHolder()) ?? (await sleep(2000).then(readHolder));
    const isLiving =
      other &&
      Date.now() - other.beat < SILENCE_MILLISECONDS &&
      (other.machine !== hostname() || isAlive(other.pid));
    if (isLiving) throw reportBusy(site, other.holder);
    if ((await readSmallFile(disk, maintenance, 4096))?.includes('wordmove'))
      await disk.remove(maintenance, false);
  }

  let maintains = false;
  let lastBeat = 0;
  const beat = async (): Promise<void> => {
    if (lastBeat > 0 && !isMine(await readHolder())) return void (lastBeat = 1);
    const holder: Holder = {
      holder: request.holder,
      machine: hostname(),
      pid: process.pid,
      beat: Date.now(),
    };
    await writeText(disk, note, `<?php exit; ?>${JSON.stringify(holder)}`);
    if (maintains) await writeText(disk, maintenance, MAINTENANCE);
    lastBeat = holder.beat;
  };
  await beat();
  // Two runs may have found the same dead lock.
  const winner = await readHolder();
  if (!isMine(winner)) throw reportBusy(site, winner?.holder ?? '');
  let beating = Promise.resolve();
  const heartbeat = setInterval(
    () => void (beating = beating.then(beat).catch(() => {})),
    HEARTBEAT_MILLISECONDS,
  ).unref();

  const setMaintenance = async (isOn: boolean): Promise<void> => {
    await beating;
    if (isOn === maintains || (isOn && (await disk.exists(maintenance, false)))) return;
    maintains = isOn;
    await (isOn ? writeText(disk, maintenance, MAINTENANCE) : disk.remove(maintenance, false));
  };
  return {
    setMaintenance,
    assertHeld() {
      if (Date.now() - lastBeat > SILENCE_MILLISECONDS)
        throw new Failure('The lock on the site was lost.', { site, hint: 'Run again.' });
    },
    async release() {
      clearInterval(heartbeat);
      await setMaintenance(false);
      if (lastBeat === 1) return;
      await disk.remove(note, false);
      await disk.remove(folder, true);
    },
  };
}

function parseHolder(content: Buffer | undefined): Holder | undefined {
  try {
    return JSON.parse(content?.toString().replace(/^.*?\?>/, '') ?? '') as Holder;
  } catch {
    return undefined;
  }
}
