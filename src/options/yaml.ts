import { isUtf8 } from 'node:buffer';
import {
  isAlias,
  isMap as isYamlMap,
  isScalar,
  isSeq,
  Pair,
  Scalar,
  YAMLMap,
  YAMLSeq,
  type Document,
  type Node,
} from 'yaml';
import { scanSerialized } from '../php/serialized.js';
import {
  isList,
  isMap,
  readKey,
  readPhpString,
  serializeString,
  toList,
  unserialize,
  type PhpValue,
} from '../php/values.js';
import { toBuffer, toBytes, toText, type Bytes } from '../support/bytes.js';

const DELETE = '!delete';
const OBJECT = '!php/object:';
const RAW = '!php/raw';
const RAW_BINARY = '!php/raw-binary';
const BINARY = '!binary';
const MAX_NODES = 200_000;

/** What a file says of a value: to delete it, to set some of its keys, or to set it whole. */
export type Wish =
  | { kind: 'delete' }
  | { kind: 'map'; className?: Bytes; entries: Map<Bytes, Wish> }
  | { kind: 'whole'; value: PhpValue; isTemplated: boolean };

export interface Filling {
  /** Puts in the values of template tags. */
  fill: (source: string, node: Node) => { text: string; isTemplated: boolean };
  refuse: (node: Node, message: string) => Error;
}

/** Reads a node of a document that was parsed with every scalar left as text. */
export function createWishReader(
  document: Document,
  { fill, refuse }: Filling,
): (node: unknown, isOption?: boolean) => Wish {
  let nodes = 0;
  const read = (given: unknown, isOption = false, depth = 0): Wish => {
    const node = (isAlias(given) ? given.resolve(document) : (given ?? new Scalar(''))) as Node | undefined;
    if (!node || ++nodes > MAX_NODES || depth > 250)
      throw refuse(given as Node, 'this is too large, too deeply nested, or an unknown alias.');
    if (node.tag === DELETE) return { kind: 'delete' };
    if (isSeq(node)) {
      const items = node.items.map((item) => read(item, false, depth + 1));
      return {
        kind: 'whole',
        value: toList(items.flatMap((item) => fulfil(item, undefined) ?? [])),
        isTemplated: items.some(isTemplated),
      };
    }
    if (isYamlMap(node)) {
      const className = node.tag?.startsWith(OBJECT)
        ? toBytes(node.tag.slice(OBJECT.length).replaceAll('/', '\\'))
        : undefined;
      if (node.tag && !className) throw refuse(node, 'this tag is unknown.');
      const keyOf = (key: unknown): Bytes =>
        toKey(toBytes(fill(String((key as Scalar).value), key as Node).text), className);
      return {
        kind: 'map',
        className,
        entries: new Map(node.items.map(({ key, value }) => [keyOf(key), read(value, false, depth + 1)])),
      };
    }
    const { text, isTemplated: hasTag } = fill(String((node as Scalar).value), node);
    if (node.tag && ![RAW, RAW_BINARY, BINARY, 'tag:yaml.org,2002:str'].includes(node.tag))
      throw refuse(node, 'this tag is unknown. If it is text, put it in quotes.');
    const isEncoded = node.tag === RAW_BINARY || node.tag === BINARY;
    if (isEncoded && !/^[\sA-Za-z\d+/]*(?:=\s*){0,2}$/.test(text)) throw refuse(node, 'this is not base64.');
    const bytes = isEncoded ? Buffer.from(text, 'base64').toString('latin1') : toBytes(text);
    if (node.tag === RAW || node.tag === RAW_BINARY) {
      const { outcome, end } = scanSerialized(bytes, 0);
      if (outcome !== 'whole' || end !== bytes.length)
        throw refuse(node, 'this is not one whole serialized value.');
      return { kind: 'whole', isTemplated: hasTag, value: unserialize(bytes) ?? bytes };
    }
    const isTyped = !node.tag && !hasTag && ((node as Scalar).type ?? 'PLAIN') === 'PLAIN';
    // An option that is no array is text to WordPress, which stores true as 1.
    const plain = isOption && isTyped ? ({ true: '1', false: '', null: '', '~': '' }[text] ?? bytes) : bytes;
    return {
      kind: 'whole',
      isTemplated: hasTag,
      value: (isTyped && !isOption && readPlain(text)) || serializeString(plain),
    };
  };
  return read;
}

export const isTemplated = (wish: Wish): boolean =>
  wish.kind === 'map'
    ? [...wish.entries.values()].some(isTemplated)
    : wish.kind === 'whole' && wish.isTemplated;

/** What `actual` becomes. Keys that a map does not list stay, in their places. */
export function fulfil(wish: Wish, actual: PhpValue | undefined): PhpValue | undefined {
  if (wish.kind !== 'map') return wish.kind === 'whole' ? wish.value : undefined;
  const isKept = isMap(actual) && (wish.className === undefined || wish.className === actual.className);
  const entries = new Map(isKept ? actual.entries : []);
  for (const [key, inner] of wish.entries) {
    const value = fulfil(inner, entries.get(key));
    if (value === undefined) entries.delete(key);
    else entries.set(key, value);
  }
  return { className: isKept ? actual.className : wish.className, entries };
}

export function overlay(under: Wish | undefined, over: Wish): Wish {
  if (under?.kind !== 'map' || over.kind !== 'map') return over;
  const entries = new Map(under.entries);
  for (const [key, inner] of over.entries) entries.set(key, overlay(entries.get(key), inner));
  return { kind: 'map', className: over.className ?? under.className, entries };
}

/** The YAML that reads back as this value. Undefined is a deletion. */
export function toNode(value: PhpValue | undefined): Node {
  const tagged = <T extends Node>(node: T, tag: string | undefined): T => Object.assign(node, { tag });
  const encode = (bytes: Bytes, tag: string): Node =>
    tagged(new Scalar(toBuffer(bytes).toString('base64')), tag);
  if (value === undefined) return tagged(new Scalar(''), DELETE);
  if (isMap(value)) {
    if (isList(value))
      return Object.assign(new YAMLSeq(), { items: [...value.entries.values()].map(toNode) });
    const items = [...value.entries].map(([key, inner]) => new Pair(toKeyNode(key), toNode(inner)));
    return tagged(
      Object.assign(new YAMLMap(), { items }),
      value.className && OBJECT + toText(value.className).replaceAll('\\', '/'),
    );
  }
  const content = readPhpString(value);
  if (content !== undefined)
    return isUtf8(toBuffer(content)) ? toTextNode(toText(content)) : encode(content, BINARY);
  const plain =
    { 'N;': 'null', 'b:1;': 'true', 'b:0;': 'false' }[value] ??
    value.slice(2, -1).replace(/^-?\d+$/, value.startsWith('d:') ? '$&.0' : '$&');
  if (readPlain(plain) === value) return Object.assign(new Scalar(plain), { type: 'PLAIN' });
  return isUtf8(toBuffer(value)) && !value.includes('<%')
    ? tagged(Object.assign(new Scalar(toText(value)), { type: 'QUOTE_DOUBLE' }), RAW)
    : encode(value, RAW_BINARY);
}

export const toKeyNode = (key: Bytes): Scalar =>
  key.startsWith('i:') ? new Scalar(readKey(key)) : toTextNode(toText(readKey(key)));

/** PHP makes an integer of an array key that looks like one. */
const toKey = (bytes: Bytes, className?: Bytes): Bytes =>
  className === undefined && /^(?:0|-?[1-9]\d{0,17})$/.test(bytes) ? `i:${bytes};` : serializeString(bytes);

export const isTagged = (node: unknown, pattern: RegExp): boolean =>
  isScalar(node) ? pattern.test(String(node.value)) : pattern.test(JSON.stringify(node) ?? '');

function toTextNode(text: string): Scalar {
  // Quoted where this reader, or any other, would take it for something else.
  const needsQuotes =
    readPlain(text) !== undefined || /^(?:yes|no|on|off|y|n|[-+.]?\d[\w.:+-]*)$|[\r\ufeff]/i.test(text);
  const escaped = text.replaceAll('%>', '%%>').replaceAll('<%', '<%%');
  return Object.assign(new Scalar(escaped), {
    type: needsQuotes ? (/[\r\ufeff]/.test(text) ? 'QUOTE_DOUBLE' : 'QUOTE_SINGLE') : undefined,
  });
}

function readPlain(text: string): Bytes | undefined {
  if (/^(?:|~|null)$/.test(text)) return 'N;';
  if (/^(?:true|false)$/.test(text)) return `b:${Number(text === 'true')};`;
  if (/^(?:0|-?[1-9]\d{0,18})$/.test(text)) return `i:${text};`;
  return /^-?\d+\.\d+(?:E[-+]\d+)?$/.test(text)
    ? `d:${text.includes('E') ? text : text.replace(/\.?0*$/, '')};`
    : undefined;
}
