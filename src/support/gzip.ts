import { createGunzip, createGzip } from 'node:zlib';
import { through } from './streams.js';

const CHUNK = { chunkSize: 64 * 1024 };

export const gzip = (buffers: AsyncIterable<Buffer>, level?: number): AsyncIterable<Buffer> =>
  through(buffers, createGzip({ ...CHUNK, level }));

export const gunzip = (buffers: AsyncIterable<Buffer>): AsyncIterable<Buffer> =>
  through(buffers, createGunzip(CHUNK));
