import {
  isMap,
  readKey,
  readPhpString,
  serializeString,
  toList,
  type PhpMap,
  type PhpValue,
} from '../php/values.js';
import type { Bytes } from '../support/bytes.js';

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]]|[^\s,:{}[\]"]+/gs;
const MAX_DEPTH = 200;
const OBJECT = 'json';

/** A JSON object as a tree like that of a serialized array, with each key and value spelled as it was. */
export function parseJsonTree(text: Bytes): PhpMap | undefined {
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  const tokens = (text.match(TOKEN) ?? []).values();
  let isTooDeep = false;
  const read = (token: Bytes, depth: number): PhpValue => {
    isTooDeep ||= depth > MAX_DEPTH;
    if ((token !== '{' && token !== '[') || isTooDeep) return serializeString(token);
    const items: PhpValue[] = [];
    for (
      let next = tokens.next();
      !next.done && next.value !== '}' && next.value !== ']';
      next = tokens.next()
    )
      items.push(read(next.value, depth + 1));
    if (token === '[') return toList(items);
    const pairs = items.flatMap((item, index): [Bytes, PhpValue][] => {
      const key = index % 2 === 1 ? readPhpString(items[index - 1]) : undefined;
      return key ? [[serializeString(key.slice(1, -1)), item]] : [];
    });
    return { className: OBJECT, entries: new Map(pairs) };
  };
  const tree = read(tokens.next().value ?? '', 0);
  return isMap(tree) && !isTooDeep ? tree : undefined;
}

export function formatJsonTree(value: PhpValue): Bytes {
  if (!isMap(value)) return readPhpString(value) ?? 'null';
  const entries = [...value.entries];
  return value.className === OBJECT
    ? `{${entries.map(([key, item]) => `"${readKey(key)}":${formatJsonTree(item)}`).join()}}`
    : `[${entries.map(([, item]) => formatJsonTree(item)).join()}]`;
}
