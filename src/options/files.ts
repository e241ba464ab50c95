import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import {
  isMap as isYamlMap,
  LineCounter,
  Pair,
  parseDocument,
  YAMLMap,
  type Document,
  type Node,
  type Scalar,
} from 'yaml';
import { findPasted } from '../movefile/pasted.js';
import { MovefileError } from '../movefile/problem.js';
import { PLACEHOLDER, renderTemplate } from '../movefile/template/render.js';
import type { Variables } from '../movefile/variables.js';
import { readKey, type PhpValue } from '../php/values.js';
import { toBytes, toText, type Bytes } from '../support/bytes.js';
import { lastOf, type NonEmpty } from '../support/lists.js';
import { isFile, readTextFile, rewriteTextFile } from '../support/text-file.js';
import { Splices } from './splice.js';
import { createWishReader, isTagged, overlay, toKeyNode, toNode, type Filling, type Wish } from './yaml.js';

const MASK = /(?:#\ufdd6)?\ufdd4(\d+)\ufdd5/g;

export const listOptionFiles = (folder: string, environment: string): [common: string, own: string] => [
  join(folder, 'options', 'common.yml'),
  join(folder, 'options', `${environment}.yml`),
];

/** The options of the files that exist, each file over the one before. */
export function readWishes(paths: readonly string[], variables: Variables): Map<Bytes, Wish> {
  const wishes = new Map<Bytes, Wish>();
  for (const path of paths.filter(isFile)) {
    const { lines, insertions } = renderTemplate(path, variables);
    const { document, findLine } = parse(
      lines.map(({ text }) => text).join('\n'),
      path,
      (line) => lines[line - 1]?.sourceLine ?? line,
    );
    const refuse: Filling['refuse'] = (node, message) =>
      new MovefileError(path, [
        { line: findLine(node), message, hint: 'docs/options.md describes these files.' },
      ]);
    const fill: Filling['fill'] = (source, node) => {
      const text = source.replace(PLACEHOLDER, (_, index: string) => {
        const { text: value = '', problem, unsetVariables = [] } = insertions[Number(index)] ?? {};
        if (problem || unsetVariables.length > 0)
          throw refuse(node, problem?.message ?? `${unsetVariables.join(' and ')} is not set.`);
        return value;
      });
      return { text, isTemplated: text !== source };
    };
    const read = createWishReader(document, { fill, refuse });
    for (const { key, value } of (document.contents as YAMLMap).items) {
      const name = toBytes(fill(String((key as Scalar).value), key as Node).text);
      const wish = read(value, true);
      if (wish.kind === 'delete' && ['siteurl', 'home'].includes(name))
        throw refuse(key as Node, `WordPress cannot run without ${name}, so it cannot be deleted.`);
      wishes.set(name, overlay(wishes.get(name), wish));
    }
  }
  return wishes;
}

/** An option file as it is written, with its comments and template tags, for editing. */
export class OptionFile {
  isChanged = false;
  private readonly tags: string[] = [];
  private readonly document: Document;
  private readonly splices: Splices;

  constructor(readonly path: string) {
    const mask = (tag: string): string => `\ufdd4${this.tags.push(tag) - 1}\ufdd5`;
    const source = (isFile(path) ? readTextFile(path) : '').replace(
      /(?<=^[ \t]*)<%(?![=%])(?:(?!%>)[^])*%>(?=[ \t]*$)/gm,
      (tag) => `#\ufdd6${mask(tag)}`,
    );
    const masked = source.replace(/<%(?!%)[^]*?%>/g, mask);
    this.document = parse(masked, path, (line) => line).document;
    this.splices = new Splices(masked, this.document);
  }

  /** How many keys of this path the file has, and whether it sets the value there whole. */
  locate(path: readonly Bytes[]): { depth: number; isWhole: boolean } {
    const pairs = this.descend(path);
    const last = pairs.at(-1);
    return { depth: pairs.length, isWhole: last !== undefined && !isYamlMap(last.value) };
  }

  /** Gives false, and changes nothing, where a template tag stands in the way. */
  set(path: Readonly<NonEmpty<Bytes>>, value: PhpValue | undefined): boolean {
    const pairs = this.descend(path);
    const pair = pairs[path.length - 1];
    const parent = (pairs[path.length - 2]?.value ?? this.document.contents) as YAMLMap;
    const isRepeated = parent.items.filter(({ key }) => isKey(key, lastOf(path))).length > 1;
    if (isRepeated || (pair && isTagged(pair.value, /\ufdd4/))) return false;
    const { comment, commentBefore, anchor } = (pair?.value ?? {}) as Partial<Scalar>;
    const node = Object.assign(toNode(value), { comment, commentBefore, anchor });
    const fresh = pair ? undefined : new Pair(toKeyNode(lastOf(path)), node);
    this.splices.note(pairs, fresh);
    if (pair) pair.value = node;
    if (fresh) parent.items.push(fresh);
    return (this.isChanged = true);
  }

  save(): void {
    const text = this.splices.toString().replace(MASK, (_, index: string) => this.tags[Number(index)]!);
    mkdirSync(dirname(this.path), { recursive: true });
    rewriteTextFile(this.path, text);
  }

  private descend(path: readonly Bytes[]): Pair[] {
    const pairs: Pair[] = [];
    for (const key of path) {
      const last = pairs.at(-1);
      const map = last ? last.value : this.document.contents;
      const pair = isYamlMap(map) ? map.items.findLast((item) => isKey(item.key, key)) : undefined;
      if (!pair) break;
      pairs.push(pair);
    }
    return pairs;
  }
}

const isKey = (node: unknown, key: Bytes): boolean => String((node as Scalar).value) === toText(readKey(key));

function parse(
  text: string,
  path: string,
  toSourceLine: (line: number) => number,
): { document: Document; findLine: (node: Node) => number } {
  const lineCounter = new LineCounter();
  const document: Document = parseDocument(text, {
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  const lineAt = (offset = 0): number => toSourceLine(lineCounter.linePos(offset).line);
  const [error] = document.errors;
  if (!isYamlMap(document.contents) && !(document.contents as Scalar | null)?.value)
    document.contents = new YAMLMap();
  // In a sound file, only an indent is sure to be no part of a value.
  const lines = text.split('\n').map((line, index) => ({ text: line, sourceLine: toSourceLine(index + 1) }));
  const pasted = findPasted(
    error || !isYamlMap(document.contents) ? lines : lines.filter((line) => /^[^ \w-]/.test(line.text)),
  );
  if (pasted) throw new MovefileError(path, [pasted]);
  if (error || !isYamlMap(document.contents)) {
    const message = error ? 'this is not valid YAML.' : 'this is not a map of option names to values.';
    throw new MovefileError(path, [
      { line: lineAt(error?.pos[0]), message, hint: 'Check the indentation and the quotes.' },
    ]);
  }
  return { document, findLine: (node) => lineAt(node.range?.[0]) };
}
