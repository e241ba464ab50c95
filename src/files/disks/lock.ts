import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { toBytes, type Bytes } from '../../support/bytes.js';
import { Failure, Interrupted } from '../../support/errors.js';
import { makeFolders, readSmallFile, writeText } from './copy.js';
import { joinPath, type Disk } from './disk.js';
import { SiteBusy, type LockRequest, type SiteLock } from '../files.js';
import {
  HEARTBEAT_MILLISECONDS,
  isLiving,
  LOCK_FOLDER,
  LOCK_IGNORE,
  LOCK_NOTE,
  MAX_NOTE_BYTES,
  readNote,
  SILENCE_MILLISECONDS,
  writeNote,
  type Holder,
} from '../lock-note.js';

// WordPress ignores the file ten minutes after this time, and so two minutes after the last beat.
const MAINTENANCE = '<?php $upgrading = filemtime(__FILE__) - 480; // wordmove\n';

/** The lock is a folder with a note in it, which runs over SSH make and respect too. */
export async function lockThroughDisk(
  disk: Disk,
  site: string,
  rootPath: string,
  request: LockRequest,
): Promise<SiteLock> {
  const root = toBytes(rootPath);
  const [folder, note, maintenance] = [LOCK_FOLDER, LOCK_NOTE, '.maintenance'].map((name) =>
    joinPath(root, name),
  ) as [Bytes, Bytes, Bytes];
  const readHolder = async (): Promise<Holder | undefined> =>
    readNote((await readSmallFile(disk, note, MAX_NOTE_BYTES))?.toString());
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
  const mayGoOn = (error: unknown): boolean => request.isUndo === true && !(error instanceof Interrupted);
  // Where there is no room for the folder, there is none for the note, which then warns.
  const isMade = await disk
    .makeFolder(folder)
    .catch((error: Error) => mayGoOn(error) || Promise.reject(error));
  if (!isMade) {
    // Its maker may be just about to write the note.
    const other = (await readHolder()) ?? (await sleep(2000).then(readHolder));
    if (other && isLiving(other)) throw new SiteBusy(site, other.holder);
    // Its files may be another login's, which can be removed though not written.
    for (const path of [note, joinPath(root, LOCK_IGNORE)]) await disk.remove(path, false);
    // It may have ended meanwhile.
    await disk.makeFolder(folder);
    if ((await readSmallFile(disk, maintenance, 4096))?.includes('wordmove'))
      await disk.remove(maintenance, false);
  }

  let maintains = false;
  let lastBeat = 0;
  let [hasNote, isLost] = [true, false];
  const isTaken = (other: Holder | undefined): boolean => !isMine(other) && (hasNote || other !== undefined);
  // ProFTPD can forbid writing over a file.
  const renew = (path: Bytes, text: string): Promise<void> =>
    writeText(disk, path, text).catch(async (error: unknown) => {
      if (lastBeat === 0) throw error;
      await disk.remove(path, false);
      await writeText(disk, path, text);
    });
  const beat = async (): Promise<void> => {
    isLost ||= lastBeat > 0 && isTaken(await readHolder());
    if (isLost) return;
    const time = Date.now();
    if (hasNote) await renew(note, writeNote(request.holder));
    if (maintains) await renew(maintenance, MAINTENANCE);
    lastBeat = time;
  };
  const remove = async (): Promise<void> => {
    await disk.remove(note, false);
    await disk.remove(folder, true);
  };
  await beat().catch(async (error: unknown) => {
    if (!mayGoOn(error)) {
      await remove().catch(() => {});
      throw error;
    }
    request.onWarning(
      `The lock's note cannot be written on ${site}, so nothing keeps another run from writing its files.`,
    );
    [hasNote, lastBeat] = [false, Date.now()];
  });
  // Two runs may have found the same dead lock.
  const winner = await readHolder();
  if (isTaken(winner)) throw new SiteBusy(site, winner?.holder ?? '');
  let beating = Promise.resolve();
  const beatInTurn = (): Promise<void> => (beating = beating.then(beat).catch(() => {}));
  const heartbeat = setInterval(() => void beatInTurn(), HEARTBEAT_MILLISECONDS).unref();
  const isSilent = (): boolean => Date.now() - lastBeat > SILENCE_MILLISECONDS;
  // After a laptop's sleep, only the note can tell whether another run has had the site.
  const isHeld = async (): Promise<boolean> => {
    if (isSilent()) await beating.then(() => (isSilent() ? beatInTurn() : undefined));
    return !isLost && !isSilent();
  };
  const assertHeld = async (): Promise<void> => {
    if (!(await isHeld()))
      throw new Failure('The lock on the site was lost, and another run may have written it.', {
        site,
        hint: 'See what has changed with "wordmove status", and run again.',
      });
  };
  disk.assertLocked = assertHeld;

  const setMaintenance = async (isOn: boolean): Promise<void> => {
    await beating;
    if (isLost || isOn === maintains || (isOn && (await disk.exists(maintenance, false)))) return;
    maintains = isOn;
    await (isOn ? writeText(disk, maintenance, MAINTENANCE) : disk.remove(maintenance, false));
  };
  return {
    setMaintenance,
    assertHeld,
    async release() {
      clearInterval(heartbeat);
      disk.assertLocked = undefined;
      await (hasNote ? isHeld() : beatInTurn());
      await setMaintenance(false);
      if (!isLost) await remove();
    },
  };
}
