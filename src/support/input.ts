import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { setImmediate as letEventsRun } from 'node:timers/promises';
import { readBytes, toBuffers, type Bytes } from './bytes.js';
import { describeError, Failure, findErrorCode, Interrupted, UsageError } from './errors.js';
import { gunzip } from './gzip.js';
import { spool } from './spool.js';
import { isFile } from './text-file.js';
import { decodeUtf16, detectUtf16, type Utf16 } from './utf16.js';
import { unzip } from './zip.js';

/** As a path, this means stdin or stdout. */
export const STANDARD_STREAM = '-';

const PIECE_BYTES = 64 * 1024;

const OTHER_ARCHIVE = /^(?:PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b|[^]{257}ustar[ \0])/;

interface Peeked {
  /** The start of it, which `chunks` also gives. */
  head: Bytes;
  chunks: AsyncIterable<Bytes>;
}

export interface Input extends Peeked {
  packing?: 'gzip' | 'zip';
  /** How it was saved. It is given as UTF-8. */
  utf16?: Utf16;
}

/** Opens a file or stdin, unpacked and decoded. */
export async function openInput(path: string, signal: AbortSignal): Promise<Input> {
  const name = path === STANDARD_STREAM ? 'The input' : path;
  const raw = await peek(
    explainReading(
      (path === STANDARD_STREAM ? fstatSync(0).isFile() : isFile(path))
        ? readFile(path, signal)
        : readPipe(path, signal),
      name,
    ),
  );
  const pass = (chunks: AsyncIterable<Bytes>): Promise<Peeked> => peek(explainReading(chunks, name));
  const isZipped = raw.head.startsWith('PK\x03\x04');
  const unzipped = isZipped ? await pass(readZip(path, raw.chunks, name)) : raw;
  const isGzipped = unzipped.head.startsWith('\x1f\x8b');
  const plain = isGzipped ? await pass(readBytes(gunzip(toBuffers(unzipped.chunks)))) : unzipped;
  if (OTHER_ARCHIVE.test(plain.head))
    throw new Failure(`${name} is an archive other than gzip or zip.`, { hint: 'Unpack it first.' });
  const utf16 = detectUtf16(plain.head);
  const decoded = utf16 ? await pass(decodeUtf16(plain.chunks, utf16, name)) : plain;
  return { ...decoded, utf16, packing: isZipped ? 'zip' : isGzipped ? 'gzip' : undefined };
}

/** A zip file lists its content at its end. */
async function* readZip(path: string, chunks: AsyncIterable<Bytes>, name: string): AsyncGenerator<Bytes> {
  const kept = path !== STANDARD_STREAM && isFile(path) ? undefined : await spool(chunks);
  try {
    const content = await peek(readBytes(unzip(kept?.path ?? path, name)));
    // It stays readable while it is open.
    await kept?.remove();
    yield* content.chunks;
  } finally {
    await kept?.remove();
  }
}

// A stream allocates a buffer for each read, and collecting those took a fifth of a search-replace's time.
async function* readFile(path: string, signal: AbortSignal): AsyncGenerator<Bytes> {
  const file = path === STANDARD_STREAM ? 0 : openSync(path, 'r');
  try {
    const buffer = Buffer.allocUnsafe(PIECE_BYTES);
    for (let length, pieces = 1; (length = readSync(file, buffer)) > 0; pieces++) {
      yield buffer.toString('latin1', 0, length);
      if (pieces % 16 === 0) await letEventsRun();
      if (signal.aborted) throw new Interrupted();
    }
  } finally {
    if (file !== 0) closeSync(file);
  }
}

function readPipe(path: string, signal: AbortSignal): AsyncIterable<Bytes> {
  const stream = path === STANDARD_STREAM ? process.stdin : createReadStream(path);
  signal.addEventListener('abort', () => stream.destroy(new Interrupted()));
  return readBytes(stream);
}

async function* explainReading(chunks: AsyncIterable<Bytes>, name: string): AsyncGenerator<Bytes> {
  try {
    yield* chunks;
  } catch (error) {
    if (error instanceof Failure) throw error;
    const code = findErrorCode(error);
    if (code === 'ENOENT') throw new UsageError(`${name} does not exist.`, { hint: 'Check the path.' });
    if (code === 'EISDIR') throw new UsageError(`${name} is a folder.`, { hint: 'Name a file.' });
    if (code?.startsWith('Z_'))
      throw new Failure(`${name} is a damaged or cut gzip file.`, {
        hint: 'Fetch or make it again.',
        cause: error,
      });
    throw new Failure(`Could not read ${name}: ${describeError(error)}`, { cause: error });
  }
}

async function peek(chunks: AsyncIterable<Bytes>): Promise<Peeked> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = '';
  for (let next; head.length < PIECE_BYTES && !(next = await iterator.next()).done;) head += next.value;
  async function* all(): AsyncGenerator<Bytes> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: head.slice(0, PIECE_BYTES), chunks: all() };
}
