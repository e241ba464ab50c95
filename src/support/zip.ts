import type { Readable } from 'node:stream';
import * as zlib from 'node:zlib';
import type { Entry } from 'yauzl';
import { describeError, Failure } from './errors.js';
import { listSome } from './words.js';

const CLUTTER = /\/$|(?:^|\/)(?:\.[^/]|__MACOSX\/)/;
const DUMP = /\.(?:my)?sql(?:\.gz)?$/i;

/** The one dump in a zip file. `name` is how the user knows the file. */
export async function* unzip(path: string, name: string): AsyncGenerator<Buffer> {
  const { openPromise } = await import('yauzl');
  try {
    const zip = await openPromise(path, { autoClose: false });
    try {
      const entries: Entry[] = [];
      for await (const entry of zip.eachEntry()) if (!CLUTTER.test(entry.fileName)) entries.push(entry);
      const entry = chooseDump(entries, name);
      if (entry.isEncrypted()) throw new Error('it has a password');
      yield* checkSum(await zip.openReadStreamPromise(entry), entry);
    } finally {
      zip.close();
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`${name} is a zip file that cannot be read: ${describeError(error)}`, {
      hint: 'Fetch or make it again, or unpack it first.',
      cause: error,
    });
  }
}

function chooseDump(entries: readonly Entry[], name: string): Entry {
  const dumps = entries.length === 1 ? entries : entries.filter(({ fileName }) => DUMP.test(fileName));
  const [dump, other] = dumps;
  if (dump && !other) return dump;
  const held = other ? `several dumps: ${listSome(dumps.map(({ fileName }) => fileName))}` : 'no .sql file';
  throw new Failure(`${name} holds ${held}.`, { hint: 'Unpack it, and name the dump.' });
}

/** The library checks only the size. Node has this sum from 20.15 on. */
async function* checkSum(content: Readable, { crc32: expected }: Entry): AsyncGenerator<Buffer> {
  const { crc32 } = zlib as Partial<typeof zlib>;
  let sum = 0;
  for await (const buffer of content as AsyncIterable<Buffer>) {
    sum = crc32?.(buffer, sum) ?? expected;
    yield buffer;
  }
  if (sum !== expected) throw new Error('its content does not match its checksum');
}
