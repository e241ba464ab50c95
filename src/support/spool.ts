import { mkdtemp, rm } from 'node:fs/promises';
import { createWriteStream } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { toBuffers, type Bytes } from './bytes.js';

export interface Spool {
  path: string;
  remove: () => Promise<void>;
}

/** Keeps what a pipe gives in a private folder, for what has to be read twice or from its end. */
export async function spool(chunks: AsyncIterable<Bytes>): Promise<Spool> {
  const folder = await mkdtemp(join(tmpdir(), 'wordmove-'));
  const kept = { path: join(folder, 'input'), remove: () => rm(folder, { recursive: true, force: true }) };
  try {
    await pipeline(toBuffers(chunks), createWriteStream(kept.path));
    return kept;
  } catch (error) {
    await kept.remove();
    throw error;
  }
}
