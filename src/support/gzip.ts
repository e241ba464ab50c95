import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip, type ZlibOptions } from 'node:zlib';

const CHUNK = { chunkSize: 64 * 1024 };

export const gzip = (buffers: AsyncIterable<Buffer>, level?: number): AsyncIterable<Buffer> =>
  through(buffers, createGzip({ ...CHUNK, level }));

/** `readAhead` is how many bytes it takes in before they are asked for. */
export const gunzip = (buffers: AsyncIterable<Buffer>, readAhead?: number): AsyncIterable<Buffer> =>
  through(buffers, createGunzip({ ...CHUNK, writableHighWaterMark: readAhead } as ZlibOptions));

function through(buffers: AsyncIterable<Buffer>, transform: NodeJS.ReadWriteStream): AsyncIterable<Buffer> {
  // An error destroys the transform, and so reaches whoever reads it.
  pipeline(buffers, transform).catch(() => {});
  return transform as AsyncIterable<Buffer>;
}
