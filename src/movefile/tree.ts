import { isAlias, isMap, isScalar, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { MovefileError, type Problem } from './problem.js';
import { PLACEHOLDER, type Rendering } from './template/render.js';
import { parseBlocks, type ParsedYaml } from './yaml-blocks.js';

const MAX_DEPTH = 64;
const MAX_VALUES = 100_000;

export type Mapping = Map<string, Entry>;

/** A value of the movefile, with anchors and merges resolved. Scalars are the text typed: `0123` is not 83. */
export interface Entry {
  value: string | null | Entry[] | Mapping;
  line: number;
  /** How many values it holds once aliases are expanded. */
  size: number;
  anchor?: string;
  unsetVariables?: string[];
  problem?: Problem;
}

export function readTree(rendering: Rendering, file: string): Mapping {
  const yaml = parseBlocks(rendering.lines, file);
  const reader = new TreeReader(rendering, yaml, file);
  const { value, line } = reader.read(yaml.root, 1, 0);
  if (!(value instanceof Map)) {
    const message = value === null ? 'the movefile is empty.' : 'the movefile is not a map of environments.';
    throw new MovefileError(file, [
      { line, message, hint: 'It needs a "local:" block and one for each server.' },
    ]);
  }
  for (const [key, problem] of yaml.broken) {
    value.set(reader.fillIn(key).text, { value: null, line: problem.line, size: 1, problem });
  }
  return value;
}

export function findEntry(entry: Entry | undefined, key: PropertyKey): Entry | undefined {
  if (entry?.value instanceof Map) return entry.value.get(String(key));
  return Array.isArray(entry?.value) ? entry.value[Number(key)] : undefined;
}

export function* walk(entry: Entry, path: string[]): Generator<[Entry, string[]]> {
  yield [entry, path];
  if (entry.value === null || typeof entry.value === 'string') return;
  for (const [key, child] of entry.value.entries()) yield* walk(child, [...path, String(key)]);
}

/** A key with no value counts as absent. */
export function toPlain({ value }: Entry): unknown {
  if (Array.isArray(value)) return value.map(toPlain);
  if (!(value instanceof Map)) return value ?? undefined;
  return Object.fromEntries([...value].map(([key, child]) => [key, toPlain(child)]));
}

class TreeReader {
  private readonly anchors = new Map<string, Entry>();

  constructor(
    private readonly rendering: Rendering,
    private readonly yaml: ParsedYaml,
    private readonly file: string,
  ) {}

  read(node: ParsedNode | null, keyLine: number | undefined, depth: number): Entry {
    const line = keyLine ?? this.yaml.findLine(node?.range[0] ?? 0);
    if (node === null) return { value: null, line, size: 1 };
    if (isAlias(node)) return this.anchors.get(node.source) ?? unknownAlias(line);
    if (depth > MAX_DEPTH) throw this.refuse(line, `this is nested more than ${MAX_DEPTH} levels deep.`);

    const entry = isScalar(node)
      ? this.readScalar(node, line)
      : isMap(node)
        ? this.readMap(node, line, depth + 1)
        : collect(
            node.items.map((item) => this.read(item, undefined, depth + 1)),
            line,
          );
    if (entry.size > MAX_VALUES) throw this.refuse(line, `this expands to more than ${MAX_VALUES} values.`);
    if (node.anchor) this.anchors.set(node.anchor, entry);
    return node.anchor ? { ...entry, anchor: node.anchor } : entry;
  }

  fillIn(source: string): { text: string; unsetVariables: string[]; problem?: Problem } {
    const unsetVariables: string[] = [];
    let problem: Problem | undefined;
    const text = source.replace(PLACEHOLDER, (whole, index: string) => {
      const insertion = this.rendering.insertions[Number(index)];
      unsetVariables.push(...(insertion?.unsetVariables ?? []));
      problem ??= insertion?.problem;
      return insertion?.text ?? whole;
    });
    return { text, unsetVariables, problem };
  }

  private readScalar({ source, type }: Scalar.Parsed, line: number): Entry {
    if (type === 'PLAIN' && /^(|~|null|Null|NULL)$/.test(source)) return { value: null, line, size: 1 };
    const { text, ...flaws } = this.fillIn(source);
    return { value: text, line, size: 1, ...flaws };
  }

  private readMap(node: YAMLMap.Parsed, line: number, depth: number): Entry {
    const own: Mapping = new Map();
    const merged: Entry[] = [];
    for (const pair of node.items) {
      const key = this.read(pair.key, undefined, depth);
      const entry = this.read(pair.value, key.line, depth);
      const name = typeof key.value === 'string' ? key.value : '';
      if (name === '<<') merged.push(...(isListOfMaps(entry) ? entry.value : [entry]));
      else if (key.problem ?? key.unsetVariables?.length) own.set(name, { ...key, value: null });
      else own.set(name, entry);
    }
    // Not YAML, but Ruby lets it pass: `exclude: {<<: *list}`.
    if (own.size === 0 && merged.length > 0 && merged.every(({ value }) => Array.isArray(value))) {
      return collect(
        merged.flatMap(({ value }) => value as Entry[]),
        line,
      );
    }
    for (const source of merged) {
      const inherited =
        source.value instanceof Map ? source.value : new Map([['<<', unmergeable(source, line)]]);
      for (const [name, entry] of inherited) if (!own.has(name)) own.set(name, entry);
    }
    return collect(own, line);
  }

  private refuse(line: number, message: string): MovefileError {
    return new MovefileError(this.file, [{ line, message, hint: 'Check that it is the right file.' }]);
  }
}

function collect(value: Entry[] | Mapping, line: number): Entry {
  return { value, line, size: [...value.values()].reduce((size, child) => size + child.size, 1) };
}

function isListOfMaps(entry: Entry): entry is Entry & { value: Entry[] } {
  return Array.isArray(entry.value) && entry.value.every(({ value }) => typeof value !== 'string');
}

function unknownAlias(line: number): Entry {
  const message = 'no sound block above defines the anchor that this * refers to.';
  const hint = 'Define the anchor first. If the value is text that starts with "*", put it in quotes.';
  return { value: null, line, size: 1, problem: { line, message, hint } };
}

function unmergeable(source: Entry, line: number): Entry {
  const problem = {
    line,
    message: 'only a map can be merged here.',
    hint: 'Point << at an anchor on a map.',
  };
  return { value: null, line, size: 1, problem: source.problem ?? problem };
}

export function keepKeys(entry: Entry, keys: string[]): Entry {
  if (!(entry.value instanceof Map)) return entry;
  return { ...entry, value: new Map([...entry.value].filter(([key]) => keys.includes(key))) };
}
