import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { toBuffer, toBytes, toText } from './bytes.js';
import { describeError, UsageError } from './errors.js';

const MAX_BYTES = 1024 * 1024;

/** Reads a small file as editors save it: with a byte-order mark, in UTF-16, or with any line ends. */
export function readTextFile(path: string): string {
  const content = read(path);
  const text = decodeText(content);
  // An accent in a comment does no harm in any encoding. In a password, a guess would.
  const isDamaged = (line: string): boolean =>
    line.includes('\0') || (line.includes('\ufffd') && !line.trimStart().startsWith('#'));
  const line = text.includes('\0') || !isUtf8(content) ? text.split('\n').findIndex(isDamaged) : -1;
  if (line === -1) return text;
  throw new UsageError(`${path}:${line + 1}: this line is in an encoding other than UTF-8 or UTF-16.`, {
    hint: 'Save the file as UTF-8.',
  });
}

export const decodeText = (content: Buffer): string =>
  decode(content)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, '\n');

/** Writes a file with the encoding, byte-order mark and line ends that it has. */
export function rewriteTextFile(path: string, text: string): void {
  const content = isFile(path) ? read(path) : Buffer.alloc(0);
  const old = decode(content);
  const whole =
    (old.startsWith('\ufeff') ? '\ufeff' : '') + text.replaceAll('\n', /\r\n?|\n/.exec(old)?.[0] ?? '\n');
  const order = findByteOrder(content);
  const encoded = order ? Buffer.from(whole, 'utf16le') : keepingOldLines(whole, content);
  writeFileSync(path, order === 'big' ? encoded.swap16() : encoded);
}

/** A comment may be in another encoding than UTF-8. */
function keepingOldLines(text: string, old: Buffer): Buffer {
  const LINE = /[^\r\n]+/g;
  const lines = new Map((old.toString('latin1').match(LINE) ?? []).map((line) => [toText(line), line]));
  return toBuffer(text.replace(LINE, (line) => lines.get(line) ?? toBytes(line)));
}

function decode(content: Buffer): string {
  const order = findByteOrder(content);
  return order
    ? (order === 'big' ? Buffer.from(content).swap16() : content).toString('utf16le')
    : content.toString();
}

/** Undefined unless it is UTF-16. */
function findByteOrder(content: Buffer): 'little' | 'big' | undefined {
  if (content.length % 2 === 1) return undefined;
  if ((content[0] === 0xfe && content[1] === 0xff) || content[0] === 0) return 'big';
  return (content[0] === 0xff && content[1] === 0xfe) || content[1] === 0 ? 'little' : undefined;
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function read(path: string): Buffer {
  try {
    if (statSync(path).size <= MAX_BYTES) return readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${describeError(error)}`, { cause: error });
  }
  throw new UsageError(`${path} is larger than the limit of 1 MiB.`, {
    hint: 'Check that it is the right file.',
  });
}
