import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { BackupGone, IN_STORE, type BackupSet } from '../../files/backups/backups.js';
import { SiteBusy } from '../../files/files.js';
import type { FileChange } from '../../files/mirror.js';
import { EVERY_COMPONENT } from '../../movefile/components.js';
import type { Movefile } from '../../movefile/movefile.js';
import { readForbidden } from '../../movefile/permissions.js';
import { openSite } from '../../site/open.js';
import type { Site } from '../../site/site.js';
import { Store } from '../../snapshot/store/store.js';
import { describeError, Failure } from '../../support/errors.js';
import type { Controls } from '../../ui/reporter.js';
import { supervise } from '../sites.js';
import { lockSite } from '../../write/site-lock.js';
import type { Findings } from './findings.js';

const FIRST = { 'kept.txt': 'first', 'a folder/gone.txt': 'gone' };
const SECOND = { 'kept.txt': 'the second' };

const SILENT = { onChange: () => {}, onWarning: () => {} };

interface End {
  site: Site;
  folder: string;
}

/** Pushes, pulls and rolls back a few scratch files, by the code that moves a site. */
export class MirrorTrial {
  private readonly followUps: (() => Promise<void>)[] = [];
  private backups = 0;

  private constructor(
    private readonly folder: string,
    /** A throwaway one, for the sites that are tried. */
    readonly store: Store,
    private readonly controls: Controls,
  ) {}

  static async prepare(controls: Controls): Promise<MirrorTrial> {
    const folder = await mkdtemp(join(tmpdir(), 'wordmove-doctor-'));
    return new MirrorTrial(folder, await Store.open(join(folder, 'store')), controls);
  }

  async run(movefile: Movefile, local: Site, remote: Site, findings: Findings): Promise<void> {
    const forbidden = readForbidden(movefile, remote.name, 'push');
    const isOnlyRead = EVERY_COMPONENT.every(
      (one) => one === 'db' || one === 'content' || forbidden.has(one),
    );
    await findings.attempt('mirror', async () => {
      const { obstacle, folders } = await remote.survey();
      // Another check has failed then.
      if (obstacle || !folders.get(remote.root)?.realPath) return;
      if (isOnlyRead) {
        await this.listTop(local, remote);
        return findings.ok('mirror', 'its files can be listed');
      }
      await this.tryLock(remote);
      await this.tryBothWays(local, remote, (set) =>
        this.followUps.push(() => this.checkBackupLasts(movefile, remote, set, findings)),
      );
      findings.ok('mirror', 'a scratch folder was pushed, pulled and rolled back');
    });
  }

  /** Call once the sites are closed: a host may keep its files for just as long as one connection is open. */
  async finish(): Promise<void> {
    try {
      for (const followUp of this.followUps) await followUp();
    } finally {
      this.store.close();
      await rm(this.folder, { recursive: true, force: true });
    }
  }

  private async listTop(local: Site, remote: Site): Promise<void> {
    const task = { source: remote.root, destination: await this.fill({}), destinationExists: true };
    const rules = [{ isInclude: false, pattern: '*' }];
    await remote.mirrorTo(local, '', () => {}).plan({ ...task, guards: [], rules, deletes: false });
  }

  private async tryLock(remote: Site): Promise<void> {
    try {
      await (await lockSite(remote, 'doctor', this.controls.reporter)).release();
    } catch (error) {
      if (!(error instanceof SiteBusy)) throw error;
    }
  }

  private async tryBothWays(local: Site, remote: Site, onBackup: (set: BackupSet) => void): Promise<void> {
    const here = async (files: Record<string, string>): Promise<End> => ({
      site: local,
      folder: await this.fill(files),
    });
    const scratch = await remote.files.makeScratch();
    const there = { site: remote, folder: scratch.folder };
    try {
      await this.move(await here(FIRST), there);
      const pushed = await this.move(await here(SECOND), there, onBackup);
      const copy = await here(FIRST);
      const pulled = await this.move(there, copy, () => {});
      await requireFiles(copy, SECOND, 'pushed and pulled');
      await local.files.backups.restore(pulled, false);
      await local.files.backups.discard([pulled]);
      await requireFiles(copy, FIRST, 'rolled back on this machine');

      await remote.files.backups.restore(pushed, false);
      const restored = await here({});
      await this.move(there, restored);
      await requireFiles(restored, FIRST, 'rolled back');
    } finally {
      // If that cannot be done, the trial has failed already.
      await this.move(await here({}), there).catch(() => {});
      await scratch.remove().catch((error: unknown) => this.controls.reporter.warn(describeError(error)));
    }
  }

  /** Backs up first if `onBackup` is given. */
  private async move(source: End, destination: End, onBackup?: (set: BackupSet) => void): Promise<BackupSet> {
    const folders = { source: source.folder, destination: destination.folder, destinationExists: true };
    const task = { ...folders, guards: [], rules: [], deletes: true };
    const mirror = source.site.mirrorTo(destination.site, '', () => {});
    const changes: FileChange[] = await mirror.plan(task);
    const set = {
      run: `${basename(this.folder)}-${++this.backups}`,
      backupDir: destination.site.environment.backup_dir,
      name: 'scratch',
      folder: destination.folder,
      paths: changes.map(({ path }) => path),
    };
    if (onBackup) await destination.site.files.backups.save(set);
    onBackup?.(set);
    await mirror.apply(task, changes, SILENT);
    return set;
  }

  private async checkBackupLasts(
    movefile: Movefile,
    first: Site,
    set: BackupSet,
    findings: Findings,
  ): Promise<void> {
    if (!first.shell || set.backupDir === IN_STORE)
      return findings.ok('backups', 'they are kept on this machine');
    await findings.attempt('backups', async () => {
      // With no store, it has no copy to fall back on.
      const surroundings = { folder: movefile.folder, supervision: supervise(this.controls) };
      const { files } = await openSite(first.environment, surroundings);
      try {
        await files.backups.restore(set, true);
        await files.backups.discard([set]);
        findings.ok('backups', 'one was still there on a second connection');
      } catch (error) {
        if (!(error instanceof BackupGone)) throw error;
        findings.fail(
          'backups',
          'A backup of files was gone on a second connection.',
          `Set "backup_dir: local" under ${first.name}, or name a folder there that lasts.`,
        );
      } finally {
        await files.close();
      }
    });
  }

  private async fill(files: Record<string, string>): Promise<string> {
    const folder = join(await mkdtemp(join(this.folder, 'files-')), 'files');
    await mkdir(folder);
    for (const [path, content] of Object.entries(files)) {
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), content);
    }
    return folder;
  }
}

async function requireFiles({ folder }: End, expected: Record<string, string>, how: string): Promise<void> {
  for (const path of Object.keys(FIRST)) {
    if ((await readFile(join(folder, path), 'utf8').catch(() => undefined)) === expected[path]) continue;
    throw new Failure(`The scratch file "${path}" is wrong after it was ${how}.`, {
      hint: "Check rsync_options, and this machine's rsync: 2.6.9, 3 and the openrsync of macOS 15.4 or later work.",
    });
  }
}
