/**
 * Raw bytes, one to a character (Node's `latin1`). Database values need not be valid UTF-8, and
 * PHP's lengths count bytes; this form keeps both exact while V8's string search does the scanning.
 */
export type Bytes = string;

const NON_ASCII = /[^\x00-\x7f]/;

export const isAscii = (text: string): boolean => !NON_ASCII.test(text);

export const toBytes = (text: string): Bytes => (isAscii(text) ? text : Buffer.from(text).toString('latin1'));

export const toText = (bytes: Bytes): string => (isAscii(bytes) ? bytes : toBuffer(bytes).toString());

export const toBuffer = (bytes: Bytes): Buffer => Buffer.from(bytes, 'latin1');

export async function* readBytes(stream: AsyncIterable<Buffer>): AsyncGenerator<Bytes> {
  for await (const chunk of stream) yield chunk.toString('latin1');
}

export async function* toBuffers(chunks: AsyncIterable<Bytes>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) if (chunk) yield toBuffer(chunk);
}

export async function* readLines(stream: AsyncIterable<Buffer>, separator = /\n/): AsyncGenerator<Bytes> {
  let unfinished = '';
  for await (const chunk of readBytes(stream)) {
    const lines = chunk.split(separator);
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield* lines;
  }
  if (unfinished) yield unfinished;
}

/** A copy, since a slice keeps its whole parent string in memory. */
export const detach = (bytes: Bytes): Bytes => toBuffer(bytes).toString('latin1');
