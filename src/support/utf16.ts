import { toBuffer, toBytes, type Bytes } from './bytes.js';
import { Failure } from './errors.js';

export type Utf16 = 'utf-16le' | 'utf-16be';

// UTF-8 as it looks after Windows has taken it for code page 437 or 850. A drawing of boxes goes on with a line.
const GARBLED =
  /[├┬][^\0-\x7f─│┬┐\xa0]|(?:[ΓÔ]Ç|[πÒ][üéâ])[^\0-\x7f]|(?:[╨╤╬╫╪ð][░▒▓┤╡╢╖╕╣╗╝╜╛┐ÇüéâäÁÂÀ©]){2}/;
// The same under code page 1252.
const GARBLED_ANSI = /[ÃÂ][\x80-\xbf€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]|â€|(?:[ÐÑ][\x80-\xbf]){2}/;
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
  for await (const chunk of chunks) {
    const text = decode(chunk);
    if (GARBLED.test(text) || GARBLED_ANSI.test(text))
      throw new Failure(`${name} was saved as UTF-16 through a code page, which has garbled its letters.`, {
        hint: `${HINT} If the site itself has those letters, save the file as UTF-8.`,
      });
    yield toBytes(text);
  }
  decode();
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
