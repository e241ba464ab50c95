import { randomBytes } from 'node:crypto';
import { fstatSync, writeSync } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { readBytes, toBuffer, toBuffers, type Bytes } from './bytes.js';
import { describeError, Failure, findErrorCode, UsageError } from './errors.js';
import { gzip } from './gzip.js';
import { STANDARD_STREAM } from './input.js';

export interface OutputOptions {
  isGzipped: boolean;
  /** Asked at the end. False leaves the file as it was. */
  isWanted?: () => boolean;
}

/** Writes to stdout, or beside a file and then renames, so that a failure leaves the old file whole. */
export async function writeOutput(
  path: string,
  text: AsyncIterable<Bytes>,
  { isGzipped, isWanted }: OutputOptions,
): Promise<void> {
  const chunks = isGzipped ? readBytes(gzip(toBuffers(text))) : text;
  if (path === STANDARD_STREAM && fstatSync(1).isFile()) return writeChunks(1, chunks);
  if (path === STANDARD_STREAM) return pipeline(toBuffers(chunks), process.stdout, { end: false });
  const existing = await stat(path).catch(() => undefined);
  if (existing?.isDirectory())
    throw new UsageError(`${path} is a folder.`, { hint: 'Name the file to write.' });
  // A device or pipe cannot be renamed over.
  if (existing && !existing.isFile())
    return pipeline(toBuffers(chunks), (await open(path, 'w')).createWriteStream());

  const target = existing ? await realpath(path) : path;
  const unfinished = join(
    dirname(target),
    `.${basename(target).slice(0, 60)}.${randomBytes(4).toString('hex')}.part`,
  );
  try {
    const file = await open(unfinished, 'wx', 0o600);
    try {
      if (existing) await file.chown(existing.uid, existing.gid).catch(() => {});
      if (existing) await file.chmod(existing.mode);
      await writeChunks(file.fd, chunks);
      if (existing) await file.sync();
    } finally {
      await file.close();
    }
    if (isWanted?.() ?? true) await rename(unfinished, target);
  } catch (error) {
    if (error instanceof Failure || !findErrorCode(error)) throw error;
    const hint = 'Check that its folder exists, can be written, and has free space.';
    throw new Failure(`Could not write ${path}: ${describeError(error).split(',')[0]}`, {
      hint,
      cause: error,
    });
  } finally {
    await rm(unfinished, { force: true });
  }
}

export function writeFully(file: number, buffer: Buffer): void {
  for (let written = 0; written < buffer.length;) written += writeSync(file, buffer, written);
}

async function writeChunks(file: number, chunks: AsyncIterable<Bytes>): Promise<void> {
  const reused = Buffer.allocUnsafe(256 * 1024);
  for await (const chunk of chunks) {
    writeFully(
      file,
      chunk.length > reused.length ? toBuffer(chunk) : reused.subarray(0, reused.write(chunk, 'latin1')),
    );
  }
}
