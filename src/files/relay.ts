import { hash } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { FileChange, Mirror, MirrorObserver, MirrorTask } from './mirror.js';

/** Mirrors between two servers, which need not reach each other, through a copy on this machine that is kept for next time. */
export class RelayMirror implements Mirror {
  constructor(
    private readonly down: Mirror,
    private readonly up: Mirror,
    private readonly folder: string,
  ) {}

  async plan(task: MirrorTask): Promise<FileChange[]> {
    const fetching = { ...task, destination: this.locateCopy(task), destinationExists: true, deletes: true };
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    await mkdir(fetching.destination, { recursive: true });
    await this.down.apply(fetching, await this.down.plan(fetching), {
      onChange: () => {},
      onWarning: () => {},
    });
    return this.up.plan({ ...task, source: fetching.destination });
  }

  apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void> {
    return this.up.apply({ ...task, source: this.locateCopy(task) }, changes, observer);
  }

  locateCopy({ source }: MirrorTask): string {
    return join(this.folder, hash('sha1', source).slice(0, 12));
  }
}
