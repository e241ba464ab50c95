import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isAlive } from '../../support/processes.js';

const MAX_WAIT_MILLISECONDS = 120_000;

/**
 * Lets runs share a store, and one of them prune it only while alone. Each announces itself first and looks
 * for others second, so of two that start together at least one sees the other.
 */
export class Presence {
  constructor(private readonly folder: string) {}

  async enter(): Promise<void> {
    this.announce('using');
    for (
      let waited = 0;
      this.listOthers().includes('pruning') && waited < MAX_WAIT_MILLISECONDS;
      waited += 50
    )
      await sleep(50);
  }

  ifAlone(work: () => void): void {
    const path = this.announce('pruning');
    try {
      if (this.listOthers().length === 0) work();
    } finally {
      rmSync(path, { force: true });
    }
  }

  leave(): void {
    rmSync(join(this.folder, `${process.pid}.using`), { force: true });
  }

  private announce(activity: string): string {
    const path = join(this.folder, `${process.pid}.${activity}`);
    writeFileSync(path, '', { mode: 0o600 });
    return path;
  }

  private listOthers(): string[] {
    return readdirSync(this.folder).flatMap((name) => {
      const [pid, activity = ''] = name.split('.');
      if (Number(pid) === process.pid) return [];
      if (isAlive(Number(pid))) return [activity];
      rmSync(join(this.folder, name), { force: true });
      return [];
    });
  }
}
