import { findSqlStart } from '../../sql/detect.js';
import { joinParts, readDump, type DumpPart } from '../../sql/dump-reader.js';
import type { Bytes } from '../../support/bytes.js';
import type { Input } from '../../support/input.js';

/** A file that is SQL. */
export interface OpenDump {
  /** As a server should get them. */
  read: (chunks: AsyncIterable<Bytes>) => AsyncIterable<DumpPart[]>;
  /** Gives the file again, to the byte but for what `edit` changes. */
  edit: (chunks: AsyncIterable<Bytes>, edit: (part: DumpPart) => DumpPart) => AsyncIterable<Bytes>;
}

/** Undefined for a file that is not SQL. A server ends a comment only at a line feed, so lines that end in CR get those. */
export function recogniseDump({ head }: Pick<Input, 'head'>): OpenDump | undefined {
  const endsInCr = /^[^\r\n]*\r+[^\r\n]/.test(head);
  const swap = (text: Bytes): Bytes =>
    endsInCr ? text.replace(/[\r\n]/g, (end) => (end === '\r' ? '\n' : '\r')) : text;
  const start = findSqlStart(swap(head));
  if (start === undefined) return undefined;
  return {
    read: (chunks) => readDump(endsInCr ? feedLines(chunks) : chunks, start),
    edit: (chunks, edit) =>
      map(readDump(endsInCr ? map(chunks, swap) : chunks, start), (parts) =>
        swap(joinParts(parts.map(edit))),
      ),
  };
}

async function* map<T>(items: AsyncIterable<T>, convert: (item: T) => Bytes): AsyncGenerator<Bytes> {
  for await (const item of items) yield convert(item);
}

async function* feedLines(chunks: AsyncIterable<Bytes>): AsyncGenerator<Bytes> {
  let held = '';
  for await (const chunk of chunks) {
    const text = held + chunk;
    held = text.endsWith('\r') ? '\r' : '';
    yield text.slice(0, text.length - held.length).replace(/\r(?!\n)/g, '\n');
  }
  yield held && '\n';
}
