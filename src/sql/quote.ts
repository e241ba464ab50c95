import { toBytes, type Bytes } from '../support/bytes.js';

const ESCAPES: Record<string, string> = { '\0': '\\0', '\n': '\\n', '\r': '\\r', '\x1a': '\\Z' };

export const quoteName = (name: string): Bytes => `\`${toBytes(name).replaceAll('`', '``')}\``;

export const quoteText = (text: string): Bytes => quoteBytes(toBytes(text));

export const quoteBytes = (bytes: Bytes): Bytes => `'${escapeBytes(bytes)}'`;

export function escapeBytes(bytes: Bytes): Bytes {
  return bytes.replace(/[\0\n\r\x1a\\'"]/g, (character) => ESCAPES[character] ?? `\\${character}`);
}
