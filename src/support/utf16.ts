import { toBuffer, toBytes, type Bytes } from './bytes.js';
import { Failure } from './errors.js';
import { Garbling } from './garbling.js';

export type Utf16 = 'utf-16le' | 'utf-16be';

const HINT = "PowerShell's > does this. Make the dump again, with --result-file.";

export function detectUtf16(head: Bytes): Utf16 | undefined {
  if (/^(?:\xff\xfe|(?:[\t-~]\0){4})/.test(head)) return 'utf-16le';
  return /^(?:\xfe\xff|(?:\0[\t-~]){4})/.test(head) ? 'utf-16be' : undefined;
}

/** Gives UTF-8, with the byte-order mark left out. */
export async function* decodeUtf16(
  chunks: AsyncIterable<Bytes>,
  encoding: Utf16,
  name: string,
): AsyncGenerator<Bytes> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Bytes): string => {
    try {
      return chunk === undefined ? decoder.decode() : decoder.decode(toBuffer(chunk), { stream: true });
    } catch (error) {
      throw new Failure(`${name} is in UTF-16, but is cut or damaged.`, { hint: HINT, cause: error });
    }
  };
  const garbling = new Garbling();
  for await (const chunk of chunks) {
    const text = decode(chunk);
    garbling.read(text);
    yield toBytes(text);
  }
  decode();
  if (garbling.shows)
    throw new Failure(`${name} was saved as UTF-16 through a code page, which has garbled its letters.`, {
      hint: `${HINT} If the site itself has those letters, save the file as UTF-8.`,
    });
}

export async function* encodeUtf16(chunks: AsyncIterable<Bytes>, encoding: Utf16): AsyncGenerator<Bytes> {
  const decoder = new TextDecoder();
  const encode = (text: string): Bytes => {
    const buffer = Buffer.from(text, 'utf16le');
    return (encoding === 'utf-16be' ? buffer.swap16() : buffer).toString('latin1');
  };
  yield encode('\ufeff');
  for await (const chunk of chunks) yield encode(decoder.decode(toBuffer(chunk), { stream: true }));
}
