import { existsSync, readdirSync, renameSync } from 'node:fs';
import { toBuffer, toBytes, type Bytes } from '../../support/bytes.js';
import { joinPath } from '../disks/disk.js';
import { findName, findParent, withParents } from '../mirror.js';
import type { Fold } from './fold.js';

export interface FoundEntry {
  /** As the disk spells it. */
  path: Bytes;
  isFolder: boolean;
  isLink: boolean;
}

/** A path, and what the disk has for it in another spelling. */
interface Respelling {
  path: Bytes;
  found: FoundEntry;
}

/** A folder of this machine, in which a path is found by any spelling that folds alike. It follows no link. */
export class FoldedTree {
  private readonly listings = new Map<Bytes, Map<Bytes, FoundEntry>>();

  constructor(
    private readonly root: string,
    private readonly fold: Fold,
  ) {}

  find(path: Bytes): FoundEntry | undefined {
    if (path === '') return { path, isFolder: true, isLink: false };
    const parent = this.find(findParent(path));
    return parent?.isFolder ? this.list(parent.path).get(this.fold(findName(path))) : undefined;
  }

  /** The path as the disk spells it, as far as it exists. */
  spell(path: Bytes): Bytes {
    return this.find(path)?.path ?? joinPath(this.spell(findParent(path)), findName(path));
  }

  /** The entry, if the last name of the path is there in another spelling. */
  findOtherSpelling(path: Bytes): FoundEntry | undefined {
    const found = this.find(path);
    return found && findName(found.path) !== findName(path) ? found : undefined;
  }

  isSpeltOtherwise(path: Bytes): boolean {
    return this.findOtherSpelling(path) !== undefined;
  }

  /** Among these paths and the folders above them. */
  listSpeltOtherwise(paths: readonly Bytes[]): Respelling[] {
    return withParents(paths).flatMap((path) => {
      const found = this.findOtherSpelling(path);
      return found ? [{ path, found }] : [];
    });
  }

  /** Gives these paths, and the folders above them, these spellings. Returns those that it renamed. */
  respell(paths: readonly Bytes[]): Respelling[] {
    const renamed = this.listSpeltOtherwise(paths).sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const { path, found } of renamed)
      renameSync(this.locate(joinPath(findParent(path), findName(found.path))), this.locate(path));
    this.listings.clear();
    return renamed;
  }

  locate(path: Bytes): Buffer {
    return toBuffer(joinPath(toBytes(this.root), path));
  }

  private list(folder: Bytes): Map<Bytes, FoundEntry> {
    let listing = this.listings.get(folder);
    if (!listing) {
      const path = this.locate(folder);
      const entries = existsSync(path) ? readdirSync(path, { withFileTypes: true, encoding: 'buffer' }) : [];
      const found = entries.map((entry): [Bytes, FoundEntry] => {
        const name = entry.name.toString('latin1');
        const kind = { isFolder: entry.isDirectory(), isLink: entry.isSymbolicLink() };
        return [this.fold(name), { path: joinPath(folder, name), ...kind }];
      });
      listing = new Map(found);
      this.listings.set(folder, listing);
    }
    return listing;
  }
}
