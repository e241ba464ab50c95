import { Document, isMap, Pair, parseDocument, YAMLMap, type Node } from 'yaml';
import { applyEdits, type Edit } from '../support/edits.js';

/** Writes changes into the text of a YAML file, so that every other line keeps its spacing. */
export class Splices {
  /** Each with where its key ends and its value ended. */
  private readonly changed = new Map<Pair, [start: number, end: number]>();
  private readonly added = new Map<YAMLMap, { end: number; pairs: Pair[] }>();
  private needsAll = false;

  constructor(
    private readonly source: string,
    private readonly document: Document,
  ) {}

  /** Call before the change. `path` has the pairs that lead to it, and `fresh` is one that the last of them gains. */
  note(path: readonly Pair[], fresh?: Pair): void {
    const maps = [this.document.contents, ...path.map(({ value }) => value)];
    const isInText = (map: unknown): map is YAMLMap => isMap(map) && !map.flow && map.range != null;
    const depth = maps.findIndex((map) => !isInText(map));
    const parent = maps.at(-1);
    if (fresh && depth === -1 && isInText(parent)) {
      const known = this.added.get(parent) ?? { end: parent.range?.[1] ?? 0, pairs: [] };
      return void this.added.set(parent, { ...known, pairs: [...known.pairs, fresh] });
    }
    const pair = path[depth === -1 ? path.length - 1 : depth - 1];
    const [key, value] = [
      (pair?.key as Node | undefined)?.range,
      (pair?.value as Node | null | undefined)?.range,
    ];
    if (!pair) this.needsAll = true;
    else if (key && !this.changed.has(pair)) this.changed.set(pair, [key[1], value?.[1] ?? key[1] + 1]);
  }

  toString(): string {
    const whole = this.document.toString({ lineWidth: 0, indent: this.findIndent() });
    // A text that ends in blank lines takes in those of the file.
    const spliced = this.needsAll ? whole : this.splice();
    return readMeaning(spliced) === readMeaning(whole) ? spliced : whole;
  }

  private splice(): string {
    const edits = [
      ...[...this.changed].map(([pair, [start, end]]) => this.replace(pair, start, end)),
      // The innermost of those that end together goes first.
      ...[...this.added]
        .filter(([map]) => !this.isReplaced(map))
        .sort(([a], [b]) => (b.range?.[0] ?? 0) - (a.range?.[0] ?? 0))
        .map(([map, { end, pairs }]) => {
          const at = this.findLineEnd(end);
          const margin = `\n${this.findMargin(map.range?.[0] ?? 0)}`;
          return { start: at, end: at, text: margin + this.render(pairs, margin) };
        }),
    ];
    const isInside = (edit: Edit): boolean =>
      edits.some((other) => other.start < edit.start && edit.start < other.end);
    return applyEdits(
      this.source,
      edits.filter((edit) => !isInside(edit)).sort((a, b) => a.start - b.start),
    );
  }

  private isReplaced({ range }: YAMLMap): boolean {
    return [...this.changed.values()].some(([start, end]) => range && start <= range[0] && range[0] < end);
  }

  private replace({ key, value }: Pair, start: number, end: number): Edit {
    const margin = `\n${this.findMargin((key as Node).range?.[0] ?? 0)}`;
    const render = (node: unknown): string => this.render([new Pair('k', node)], margin).slice('k'.length);
    const bare = render(Object.assign((value as Node).clone(), { comment: undefined }));
    const gap = /^[ \t]*:[ \t]+/.exec(this.source.slice(start, end))?.[0];
    return gap && !`${bare}${this.source.slice(start, end)}`.includes('\n')
      ? { start, end, text: gap + bare.slice(': '.length) }
      : { start, end: this.findLineEnd(end), text: render(value) };
  }

  private render(pairs: Pair[], margin: string): string {
    const map = Object.assign(new YAMLMap(), { items: pairs });
    const document = Object.assign(new Document(), { schema: this.document.schema, contents: map });
    const text = document.toString({ lineWidth: 0, indent: this.findIndent(), verifyAliasOrder: false });
    return text.replace(/\n$/, '').replace(/\n(?=.)/g, margin);
  }

  /** Of the line that holds the last character before `end`. */
  private findLineEnd(end: number): number {
    const at = this.source.indexOf('\n', this.source.slice(0, end).trimEnd().length);
    return at === -1 ? this.source.length : at;
  }

  private findMargin(index: number): string {
    return ' '.repeat(index - this.source.lastIndexOf('\n', index - 1) - 1);
  }

  private findIndent(): number {
    return /^ +(?=[^\s#])/m.exec(this.source)?.[0].length ?? 2;
  }
}

function readMeaning(text: string): string | undefined {
  const document = parseDocument(text, { schema: 'failsafe', uniqueKeys: false, logLevel: 'error' });
  return document.errors.length > 0 ? undefined : JSON.stringify(document.toJS({ maxAliasCount: -1 }));
}
