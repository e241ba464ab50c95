import { closeSync, lstatSync, openSync, readdirSync, readSync, type Stats } from 'node:fs';
import { attempt } from '../support/attempt.js';
import { toBuffer, toBytes, toText, type Bytes } from '../support/bytes.js';
import { pace } from '../support/pace.js';
import type { RuleSet } from './rules.js';

/** A file's size, and then its sum as POSIX `cksum` gives it. The time since when it holds may follow. */
export type Signature = string;

/** For a site that cannot sum its files, each of which has to be downloaded. */
export const MOST_FETCHED = 200;

const NO_SUM = '-';
const MEDIA = /\.(?:jpe?g|png|gif|webp|avif|heic|tiff?|pdf|mp[34]|m4[av]|mov|webm|wav|ogg|zip|gz)$/i;
const LARGE_BYTES = 64 * 1024;

/** Reading all of a site's media would take minutes, and an edit hardly ever keeps their size. */
export const isSignedBySize = (path: Bytes, size: number): boolean => size > LARGE_BYTES && MEDIA.test(path);

export const formatSignature = (size: number | string, sum: number | string = NO_SUM): Signature =>
  `${size} ${sum}`;

export function isSameSignature(a: Signature, b: Signature): boolean {
  const [[size, sum], [otherSize, otherSum]] = [a.split(' '), b.split(' ')];
  return size === otherSize && (sum === otherSum || sum === NO_SUM || otherSum === NO_SUM);
}

const dropTime = (signature: Signature): Signature => signature.split(' ', 2).join(' ');

export const withTime = (signature: Signature, time: number): Signature =>
  signature.includes(' ') ? `${dropTime(signature)} ${Math.round(time).toString(36)}` : signature;

/** 0 if it has none. */
export const readTime = (signature: Signature | undefined): number =>
  parseInt(signature?.split(' ')[2] ?? '', 36) || 0;

const TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let value = byte << 24;
  for (let bit = 0; bit < 8; bit++) value = (value << 1) ^ (value < 0 ? 0x04c11db7 : 0);
  return value;
});

export class Cksum {
  private size = 0;
  private value = 0;

  update(bytes: Uint8Array): void {
    let { value } = this;
    for (let index = 0; index < bytes.length; index++)
      value = (value << 8) ^ TABLE[(value >>> 24) ^ bytes[index]!]!;
    this.value = value;
    this.size += bytes.length;
  }

  finish(): Signature {
    const { size } = this;
    for (let rest = size; rest > 0; rest = Math.floor(rest / 256)) this.update(Uint8Array.of(rest % 256));
    return formatSignature(size, ~this.value >>> 0);
  }
}

/** The files below a folder on this machine that can be read. One whose size and time are as `recall` has them is not read again. */
export async function signLocalTree(
  root: string,
  rules: RuleSet,
  recall: (path: Bytes) => Signature | undefined,
  signal: AbortSignal,
): Promise<Map<Bytes, Signature>> {
  const signatures = new Map<Bytes, Signature>();
  const buffer = Buffer.allocUnsafe(LARGE_BYTES);
  const start = toBytes(root);
  function* walk(folder: Bytes): Generator<[Bytes, Stats]> {
    for (const name of attempt(() => readdirSync(toBuffer(`${start}/${folder}`), 'latin1')) ?? []) {
      const stats = attempt(() => lstatSync(toBuffer(`${start}/${folder}${name}`)));
      if (!stats || rules.findExclusion(toText(folder + name), stats.isDirectory())) continue;
      if (stats.isDirectory()) yield* walk(`${folder}${name}/`);
      else if (stats.isFile()) yield [folder + name, stats];
    }
  }
  for await (const [path, { size, ctimeMs }] of pace(walk(''), signal)) {
    const known = recall(path);
    const signature =
      known?.startsWith(`${size} `) && readTime(known) === Math.round(ctimeMs)
        ? dropTime(known)
        : isSignedBySize(path, size)
          ? formatSignature(size)
          : attempt(() => sumFile(toBuffer(`${start}/${path}`), buffer));
    if (signature) signatures.set(path, withTime(signature, ctimeMs));
  }
  return signatures;
}

function sumFile(path: Buffer, buffer: Buffer): Signature {
  const [file, sum] = [openSync(path, 'r'), new Cksum()];
  try {
    for (let length; (length = readSync(file, buffer)) > 0;) sum.update(buffer.subarray(0, length));
    return sum.finish();
  } finally {
    closeSync(file);
  }
}
