import { lutimesSync } from 'node:fs';
import { Failure, Interrupted } from '../../support/errors.js';
import type { FileChange, Mirror, MirrorObserver, MirrorTask } from '../mirror.js';
import { findFolding } from './fold.js';
import { adaptPull } from './pull.js';
import { findHeldPaths, refuseNewTwins, withoutHeld } from './push.js';
import { FoldedTree } from './tree.js';

/** Mirrors match names exactly. This mends their plans where this machine's disk ignores case or Unicode form. */
export class FoldingMirror implements Mirror {
  constructor(
    private readonly inner: Mirror,
    private readonly direction: 'up' | 'down',
    private readonly warn: (message: string) => void,
  ) {}

  async plan(task: MirrorTask): Promise<FileChange[]> {
    const { inner, warn } = this;
    const local = this.direction === 'up' ? task.source : task.destination;
    const fold = findFolding(local);
    if (!fold || task.onlyAdds) return inner.plan(task);
    const disk = { tree: new FoldedTree(local, fold), fold, warn };
    if (this.direction === 'down') {
      const listed: FileChange[] = [];
      const changes = await inner.plan(task, (entry) => listed.push(entry));
      return adaptPull(task, changes, listed, disk);
    }
    if (task.deletes) {
      const whole = await inner.plan(task);
      return withoutHeld(whole, findHeldPaths(task, whole, disk), fold);
    }
    const changes = await inner.plan(task);
    if (changes.length === 0) return changes;
    const whole = await this.survey(task);
    const held = findHeldPaths(task, whole, disk);
    refuseNewTwins(task, withoutHeld(whole, held, fold), fold);
    return withoutHeld(changes, held, fold);
  }

  /** Only deletions show what else the server has. What stands in their way does not stand in this push's. */
  private async survey(task: MirrorTask): Promise<FileChange[]> {
    try {
      return await this.inner.plan({ ...task, deletes: true, isSurvey: true });
    } catch (error) {
      if (!(error instanceof Failure) || error instanceof Interrupted) throw error;
      this.warn(`Could not look in ${task.destination} for names that differ from ours only in case.`);
      return [];
    }
  }

  apply(task: MirrorTask, changes: readonly FileChange[], observer: MirrorObserver): Promise<void> {
    const fold = this.direction === 'down' && findFolding(task.destination);
    if (fold) {
      const tree = new FoldedTree(task.destination, fold);
      const renamed = tree.respell(changes.map(({ path }) => path));
      // It was another file, so an equal size and time must not pass for equal content.
      for (const { path, found } of renamed) if (!found.isFolder) lutimesSync(tree.locate(path), 1, 1);
    }
    return this.inner.apply(task, changes, observer);
  }
}
