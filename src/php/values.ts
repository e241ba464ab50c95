import type { Bytes } from '../support/bytes.js';
import { scanSerialized } from './serialized.js';

const MAX_DEPTH = 200;

/** An array, or an object if it has a class. Keys are in their serialized form, such as `i:0;`. */
export interface PhpMap {
  className?: Bytes;
  entries: Map<Bytes, PhpValue>;
}

/** Anything else stays in its serialized form, so that it is written back to the byte. */
export type PhpValue = PhpMap | Bytes;

export const isMap = (value: PhpValue | undefined): value is PhpMap => typeof value === 'object';

export const serializeString = (bytes: Bytes): Bytes => `s:${bytes.length}:"${bytes}";`;

/** The content, if it is a string. */
export const readPhpString = (value: PhpValue | undefined): Bytes | undefined =>
  typeof value === 'string' && value.startsWith('s:') ? value.slice(value.indexOf('"') + 1, -2) : undefined;

export const readKey = (key: Bytes): Bytes => readPhpString(key) ?? key.slice(2, -1);

export const isList = ({ className, entries }: PhpMap): boolean =>
  className === undefined && [...entries.keys()].every((key, index) => key === `i:${index};`);

export const toList = (items: readonly PhpValue[]): PhpMap => ({
  entries: new Map(items.map((item, index) => [`i:${index};`, item])),
});

/** Gives undefined unless the text is one whole array or object that can be edited. References count positions, so they cannot. */
export function unserialize(text: Bytes): PhpMap | undefined {
  const { outcome, end } = /^[aO]:/.test(text) ? scanSerialized(text, 0) : {};
  if (outcome !== 'whole' || end !== text.length) return undefined;
  let position = 0;
  let isEditable = true;
  const read = (depth: number): PhpValue => {
    const start = position;
    isEditable &&= depth < MAX_DEPTH && !'Rr'.includes(text[start]!);
    if (!isEditable || !'aO'.includes(text[start]!))
      return text.slice(start, (position = scanSerialized(text, start).end));
    position = text.indexOf('{', start) + 1;
    const className = /^O:\d+:"(.*)":\d+:\{$/s.exec(text.slice(start, position))?.[1];
    const entries = new Map<Bytes, PhpValue>();
    while (isEditable && text[position] !== '}') entries.set(read(depth + 1) as Bytes, read(depth + 1));
    position++;
    return { className, entries };
  };
  const value = read(0);
  return isEditable ? (value as PhpMap) : undefined;
}

export function serialize(value: PhpValue): Bytes {
  if (!isMap(value)) return value;
  const { className, entries } = value;
  const head = className === undefined ? 'a' : `O:${className.length}:"${className}"`;
  return `${head}:${entries.size}:{${[...entries].map(([key, item]) => key + serialize(item)).join('')}}`;
}

export const isEqual = (a: PhpValue | undefined, b: PhpValue | undefined): boolean =>
  (a && serialize(a)) === (b && serialize(b));

/** For a person to read. */
export function describeValue(value: PhpValue): Bytes {
  if (!isMap(value))
    return (
      readPhpString(value) ??
      { 'N;': 'null', 'b:1;': 'true', 'b:0;': 'false' }[value] ??
      value.replace(/^[id]:(.*);$/, '$1')
    );
  return `[${[...value.entries].map(([key, item]) => (isList(value) ? '' : `${readKey(key)}: `) + describeValue(item)).join(', ')}]`;
}
