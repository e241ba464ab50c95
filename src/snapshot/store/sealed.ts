import { createHash, hash, randomBytes } from 'node:crypto';
import { closeSync, fsyncSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError, Failure, findErrorCode } from '../../support/errors.js';
import { writeFully } from '../../support/output.js';

/** Raise it only with a migration, or a reader for the old form. docs/store.md describes the format. */
export const FORMAT_VERSION = 2;

export const UNFINISHED = '.part';

/** JSON behind a line that gives the format's version and the JSON's SHA-256. */
export function seal(value: unknown): Buffer {
  const body = Buffer.from(JSON.stringify(value));
  const digest = createHash('sha256').update(`${FORMAT_VERSION} `).update(body).digest('hex');
  return Buffer.concat([Buffer.from(`wordmove ${FORMAT_VERSION} ${digest}\n`), body]);
}

export interface Unsealed<T> {
  value: T;
  version: number;
}

/** Gives undefined for anything damaged. */
export function unseal<T>(content: Buffer): Unsealed<T> | undefined {
  const [head = '', version, digest] =
    /^wordmove (\d+) (\w{64})\n/.exec(content.toString('latin1', 0, 100)) ?? [];
  const body = content.toString('utf8', head.length);
  if (hash('sha256', `${version} ${body}`) !== digest) return undefined;
  if (Number(version) > FORMAT_VERSION)
    throw new Failure('A newer wordmove wrote the snapshot store.', { hint: 'Upgrade wordmove.' });
  return { value: JSON.parse(body) as T, version: Number(version) };
}

export function readSealed<T>(path: string): Unsealed<T> | undefined {
  try {
    return unseal<T>(readFileSync(path));
  } catch (error) {
    if (['ENOENT', 'EISDIR', 'ENOTDIR'].includes(findErrorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** After a crash the file is the old one or the new. */
export function writeSealed(path: string, value: unknown): void {
  const unfinished = `${path}.${randomBytes(4).toString('hex')}${UNFINISHED}`;
  try {
    const file = openSync(unfinished, 'wx', 0o600);
    try {
      writeFully(file, seal(value));
      publish(file, unfinished, path);
    } finally {
      closeSync(file);
    }
  } catch (error) {
    rmSync(unfinished, { force: true });
    throw explainStoreError(error, dirname(path));
  }
}

export function publish(file: number, unfinished: string, path: string): void {
  fsyncSync(file);
  renameSync(unfinished, path);
  const folder = openSync(dirname(path), 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

export function explainStoreError(error: unknown, folder: string): Failure {
  const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(findErrorCode(error) ?? '');
  return new Failure(
    `Could not write the snapshot store in ${folder}: ${isFull ? 'the disk is full' : describeError(error)}.`,
    {
      hint: `${isFull ? 'Free some space, lower global.keep' : 'Make that folder writable'}, or point global.state_dir elsewhere.`,
      cause: error,
    },
  );
}
