import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';

/** Reads on, by up to `bytes`, while the reader is busy. */
export function bufferAhead(buffers: AsyncIterable<Buffer>, bytes: number): AsyncIterable<Buffer> {
  return through(buffers, new PassThrough({ writableHighWaterMark: bytes }));
}

export function through(
  buffers: AsyncIterable<Buffer>,
  transform: NodeJS.ReadWriteStream,
): AsyncIterable<Buffer> {
  // An error destroys the transform, and so reaches whoever reads it.
  pipeline(buffers, transform).catch(() => {});
  return transform as AsyncIterable<Buffer>;
}

/** Gives the first buffer that is not empty. `buffers` still starts with it. */
export async function peekFirst(
  source: AsyncIterable<Buffer>,
): Promise<{ first?: Buffer; buffers: AsyncIterable<Buffer> }> {
  const iterator = source[Symbol.asyncIterator]();
  let next = await iterator.next();
  while (!next.done && next.value.length === 0) next = await iterator.next();
  const first = next.done ? undefined : next.value;
  async function* all(): AsyncGenerator<Buffer> {
    if (first) yield first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { first, buffers: all() };
}
