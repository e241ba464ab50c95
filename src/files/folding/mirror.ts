import { lutimesSync } from 'node:fs';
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
    if (!fold) return inner.plan(task);
    const disk = { tree: new FoldedTree(local, fold), fold, warn };
    if (this.direction === 'down') {
      const listed: FileChange[] = [];
      const changes = await inner.plan(task, (entry) => listed.push(entry));
      return adaptPull(task, changes, listed, disk);
    }
    // Only deletions show what else the server has.
    const whole = await inner.plan({ ...task, deletes: true, isSurvey: !task.deletes });
    const held = findHeldPaths(task, whole, disk);
    if (task.deletes) return withoutHeld(whole, held, fold);
    refuseNewTwins(task, withoutHeld(whole, held, fold), fold);
    return withoutHeld(await inner.plan(task), held, fold);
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
