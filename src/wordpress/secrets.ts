import {
  isMap,
  readKey,
  readPhpString,
  serialize,
  serializeString,
  unserialize,
  type PhpValue,
} from '../php/values.js';
import type { Bytes } from '../support/bytes.js';

export const MASK = '[hidden]';

const SECRET_KEY =
  /pass(?:word|wd|phrase|code)|(?:smtp|ftp|db|mail)pass|authcode|(?:^|[^a-z])(?:pass|pwd|salt|auth|hash|key|keys|api)(?:$|[^a-z])|secret|token|credential|signature|licen[cs]e|webhook|(?:api|private|access)key/i;

const JSON_PAIR = /("([\w.-]{1,100})"\s*:\s*)(?:"[^"\\]*(?:\\.[^"\\]*)*"|\[[^[\]]*\]|\{[^{}]*\}|\d+)/g;

/** Whether the name of an option, meta key, column or array key suggests a secret. */
export const isSecretKey = (name: string): boolean =>
  SECRET_KEY.test(name.replace(/([a-z])([A-Z])/g, '$1_$2'));

/** Hides what a serialized or JSON value has under such keys. */
export function maskText(text: Bytes): Bytes {
  const tree = unserialize(text);
  if (tree) return serialize(maskTree(tree));
  // One that cannot be opened, for a broken length or a reference, is hidden whole.
  if (
    /^[aO]:\d+:/.test(text) &&
    [...text.matchAll(/s:\d+:"([\w.-]{1,100})";/g)].some(([, key = '']) => isSecretKey(key))
  )
    return MASK;
  return maskJson(text, 0);
}

export function maskTree(value: PhpValue): PhpValue {
  if (!isMap(value)) {
    const text = readPhpString(value);
    return text ? serializeString(maskText(text)) : value;
  }
  // As in a list of settings, each with its name and value.
  const isNamedSecret = ['name', 'key', 'id'].some((key) =>
    isSecretKey(readPhpString(value.entries.get(serializeString(key))) ?? ''),
  );
  const mask = ([key, item]: [Bytes, PhpValue]): [Bytes, PhpValue] => [
    key,
    isSecretKey(readKey(key)) || (isNamedSecret && readKey(key) === 'value')
      ? serializeString(MASK)
      : maskTree(item),
  ];
  return { ...value, entries: new Map([...value.entries].map(mask)) };
}

function maskJson(text: Bytes, depth: number): Bytes {
  return text.replace(JSON_PAIR, (pair, head: string, key: string) => {
    if (isSecretKey(key)) return `${head}"${MASK}"`;
    return depth < 2 ? head + maskJson(pair.slice(head.length), depth + 1) : pair;
  });
}
