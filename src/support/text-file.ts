import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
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

export function decodeText(content: Buffer): string {
  const isLittleEndian = (content[0] === 0xff && content[1] === 0xfe) || content[1] === 0;
  const isBigEndian = (content[0] === 0xfe && content[1] === 0xff) || content[0] === 0;
  const isUtf16 = (isLittleEndian || isBigEndian) && content.length % 2 === 0;
  const text = isUtf16
    ? (isBigEndian ? Buffer.from(content).swap16() : content).toString('utf16le')
    : content.toString();
  return text.replace(/^\ufeff+/, '').replace(/\r+\n?/g, '\n');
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
