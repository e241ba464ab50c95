import { hash, randomBytes } from 'node:crypto';
import { closeSync, openSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import { Failure } from '../../support/errors.js';
import { writeFully } from '../../support/output.js';
import type { Checksum } from '../snapshot.js';
import {
  measureStored,
  PackReader,
  TRAILER_BYTES,
  type Pack,
  type PackEntry,
  type Piece,
} from './pack-reader.js';
import { explainStoreError, publish, seal, UNFINISHED } from './sealed.js';

const PACK_BYTES = 32 * 1024 * 1024;
const MOST_WASTE = 0.2;

// Three times as fast as gzip -1, and a tenth larger.
const FAST = { params: { [constants.BROTLI_PARAM_QUALITY]: 0, [constants.BROTLI_PARAM_LGWIN]: 18 } };

export class StoreDamaged extends Failure {
  constructor() {
    super('The snapshot store is damaged: some of its rows are missing or do not match their checksum.');
  }
}

/** Ranges of rows by their checksum, in a few large files, each ending in its own index. */
export class Packs {
  private packs: Pack[] = [];
  private readonly homes = new Map<Checksum, Pack>();
  private readonly reader = new PackReader();
  /** What this run has written, or has found to be sound. */
  private readonly verified = new Set<Pack | PackEntry | undefined>();
  private writing?: { pack: Pack; file: number };

  constructor(private readonly folder: string) {
    this.readFolder();
  }

  has(checksum: Checksum): boolean {
    return this.listPieces(checksum).every((piece) => this.homes.has(piece));
  }

  /** Uncompressed. */
  measure(checksum: Checksum): number {
    return this.listPieces(checksum).reduce(
      (bytes, piece) => bytes + ((this.find(piece) as Piece | undefined)?.[2] ?? 0),
      0,
    );
  }

  *read(checksum: Checksum): Generator<Buffer> {
    for (const piece of this.listPieces(checksum))
      // One chunk of the right size saves joining many.
      yield brotliDecompressSync(this.readStored(piece), {
        chunkSize: this.measure(piece) + constants.Z_MIN_CHUNK,
      });
  }

  /** Throws StoreDamaged if `read` would. */
  verify(checksum: Checksum): void {
    for (const piece of this.listPieces(checksum))
      if (!this.verified.has(this.homes.get(piece)) && !this.verified.has(this.find(piece)))
        this.readStored(piece);
  }

  put(checksum: Checksum, content: Buffer): void {
    if (!this.has(checksum)) this.append(checksum, brotliCompressSync(content, FAST), content.length);
  }

  putGroup(checksum: Checksum, group: Checksum[]): void {
    if (!this.has(checksum))
      this.add(checksum, { group: group.flatMap((member) => this.listPieces(member)) });
  }

  /** Makes all that was put last through a crash. */
  flush(): void {
    if (!this.writing) return;
    const { pack, file } = this.writing;
    const index = seal([...pack.index]);
    const path = pack.path.slice(0, -UNFINISHED.length);
    this.guard(() => {
      writeFully(
        file,
        Buffer.concat([index, Buffer.from(`\n${String(index.length).padStart(TRAILER_BYTES, '0')}`)]),
      );
      publish(file, pack.path, path);
    });
    closeSync(file);
    [pack.path, this.writing] = [path, undefined];
  }

  /** Gives back the space of what was put since the last flush. */
  close(): void {
    this.reader.close();
    if (!this.writing) return;
    closeSync(this.writing.file);
    this.remove(this.writing.pack);
    this.writing = undefined;
  }

  /** Forgets every damaged piece, so that it is fetched again. */
  scrub(): void {
    this.flush();
    for (const pack of [...this.packs]) {
      const sound = [...pack.index].flatMap(([checksum, entry]) =>
        this.reader.readPiece(pack, entry) === undefined ? [] : [checksum],
      );
      if (sound.length < pack.index.size) this.repack([pack], new Set(sound));
    }
  }

  /** Deletes what is not `wanted`, except where that would mean copying a pack to save little. */
  prune(wanted: Iterable<Checksum>): void {
    this.flush();
    // A run that has ended since we began may have added packs.
    this.readFolder();
    const live = new Set<Checksum>();
    for (const checksum of wanted) for (const one of [checksum, ...this.listPieces(checksum)]) live.add(one);
    const isWasteful = (pack: Pack): boolean => {
      const kept = [...pack.index].filter(
        ([checksum]) => live.has(checksum) && this.homes.get(checksum) === pack,
      );
      return (
        kept.length === 0 || measureStored(kept.map(([, entry]) => entry)) < pack.size * (1 - MOST_WASTE)
      );
    };
    this.repack(this.packs.filter(isWasteful), live);
  }

  private readFolder(): void {
    const paths = new Set(
      readdirSync(this.folder).flatMap((name) => (name.endsWith('.pack') ? [join(this.folder, name)] : [])),
    );
    // Another run has repaired one, so it is not known where its ranges are now.
    if (this.packs.some(({ path }) => !paths.has(path))) {
      this.packs = [];
      this.homes.clear();
    }
    for (const { path } of this.packs) paths.delete(path);
    for (const pack of [...paths].map((path) => this.reader.readPack(path))) {
      this.packs.push(pack);
      for (const checksum of pack.index.keys()) this.homes.set(checksum, pack);
    }
  }

  private repack(packs: Pack[], live: ReadonlySet<Checksum>): void {
    for (const pack of packs) {
      for (const [checksum, entry] of pack.index) {
        const stored =
          live.has(checksum) && this.homes.get(checksum) === pack
            ? this.reader.readPiece(pack, entry)
            : undefined;
        if (stored) this.store(checksum, entry, stored);
      }
    }
    this.flush();
    for (const pack of packs) this.remove(pack);
  }

  private store(checksum: Checksum, entry: PackEntry, stored: Buffer): void {
    if (Array.isArray(entry)) this.append(checksum, stored, entry[2]);
    else this.add(checksum, entry);
  }

  private append(checksum: Checksum, stored: Buffer, plainLength: number): void {
    const { pack, file } = this.open();
    this.guard(() => writeFully(file, stored));
    this.add(checksum, [pack.size, stored.length, plainLength, hash('sha1', stored, 'base64')]);
    pack.size += stored.length;
    if (pack.size >= PACK_BYTES) this.flush();
  }

  private add(checksum: Checksum, entry: PackEntry): void {
    const { pack } = this.open();
    pack.index.set(checksum, entry);
    this.homes.set(checksum, pack);
  }

  private open(): { pack: Pack; file: number } {
    if (this.writing) return this.writing;
    const pack = {
      path: join(this.folder, `${randomBytes(8).toString('hex')}.pack${UNFINISHED}`),
      size: 0,
      index: new Map(),
    };
    const file = this.guard(() => openSync(pack.path, 'wx', 0o600));
    this.packs.push(pack);
    this.verified.add(pack);
    return (this.writing = { pack, file });
  }

  private remove(pack: Pack): void {
    for (const checksum of pack.index.keys())
      if (this.homes.get(checksum) === pack) this.homes.delete(checksum);
    this.packs = this.packs.filter((other) => other !== pack);
    rmSync(pack.path, { force: true, recursive: true });
  }

  private find(checksum: Checksum): PackEntry | undefined {
    return this.homes.get(checksum)?.index.get(checksum);
  }

  private listPieces(checksum: Checksum): Checksum[] {
    const entry = this.find(checksum);
    return entry && !Array.isArray(entry) ? entry.group : [checksum];
  }

  private readStored(checksum: Checksum): Buffer {
    const home = this.homes.get(checksum);
    const entry = home?.index.get(checksum);
    const stored = home && Array.isArray(entry) ? this.reader.readPiece(home, entry) : undefined;
    if (!stored) throw new StoreDamaged();
    this.verified.add(entry);
    return stored;
  }

  private guard<T>(write: () => T): T {
    try {
      return write();
    } catch (error) {
      this.close();
      throw explainStoreError(error, this.folder);
    }
  }
}
