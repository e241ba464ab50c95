import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { setImmediate as letEventsRun } from 'node:timers/promises';
import { readBytes, toBuffers, type Bytes } from './bytes.js';
import { describeError, Failure, findErrorCode, Interrupted, UsageError } from './errors.js';
import { gunzip } from './gzip.js';
import { isFile } from './text-file.js';

/** As a path, this means stdin or stdout. */
export const STANDARD_STREAM = '-';

const PIECE_BYTES = 64 * 1024;

const UNREADABLE: [RegExp, string, string][] = [
  [
    /^(?:\xff\xfe|\xfe\xff|(?:[ -~]\0){4}|(?:\0[ -~]){4})/,
    'is in UTF-16',
    "PowerShell's > does this. Dump with --result-file, or convert the file to UTF-8.",
  ],
  [
    /^(?:PK\x03\x04|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x8b|[^]{257}ustar[ \0])/,
    'is an archive other than plain gzip',
    'Unpack it first.',
  ],
];

export interface Input {
  /** The start of it, which `chunks` also gives. */
  head: Bytes;
  chunks: AsyncIterable<Bytes>;
  isGzipped: boolean;
}

/** Opens a file or stdin, and unpacks it if it is gzip. */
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
  const isGzipped = raw.head.startsWith('\x1f\x8b');
  const { head, chunks } = isGzipped
    ? await peek(explainReading(readBytes(gunzip(toBuffers(raw.chunks))), name))
    : raw;
  const [, problem, hint] = UNREADABLE.find(([pattern]) => pattern.test(head)) ?? [];
  if (problem) throw new Failure(`${name} ${problem}.`, { hint });
  return { head, chunks, isGzipped };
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

async function peek(chunks: AsyncIterable<Bytes>): Promise<Omit<Input, 'isGzipped'>> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head = '';
  for (let next; head.length < PIECE_BYTES && !(next = await iterator.next()).done;) head += next.value;
  async function* all(): AsyncGenerator<Bytes> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head: head.slice(0, PIECE_BYTES), chunks: all() };
}
