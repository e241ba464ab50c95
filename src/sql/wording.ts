import type { Bytes } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';
import { Failure } from '../support/errors.js';
import type { DialectAdapter } from './dialect.js';
import { dropCounter } from './export.js';
import {
  listChecks,
  readMeaning,
  type ColumnPart,
  type Lenience,
  type Meaning,
  type Part,
} from './meaning.js';
import { requireDefinition } from './statement.js';
import { parseTable } from './table.js';
import { findSyntax, tokenize } from './tokens.js';

type Pair = [incoming: Meaning, own: Meaning];

// How MariaDB prints a JSON column.
const JSON_TEXT = /\blongtext (?:CHARACTER SET utf8mb4 )?COLLATE utf8mb4_bin\b/i;
const JSON_CHECK = /\s*\bCHECK \(json_valid\(`[^`]*`\)\)/i;

/** Compares a table's definition from another server with the destination's own, by what they mean. */
export class Wording {
  private readonly lenience: Lenience;

  /** The source's adapter is not known for a dump. */
  constructor(
    private readonly destination: DialectAdapter,
    private readonly source?: DialectAdapter,
  ) {
    const dialects = [destination.dialect, source?.dialect];
    this.lenience = {
      checks: dialects.some((dialect) => dialect?.lacksChecks),
      invisibility: dialects.some((dialect) => dialect?.lacksInvisible),
      descent: dialects.some((dialect) => dialect?.lacksDescent),
      json: dialects.some((dialect) => !dialect || dialect.forgetsJson),
    };
  }

  isSame(incoming: Bytes, own: Bytes): boolean {
    return this.pair(incoming, own).some(isWholly);
  }

  /** Gives a function that puts an incoming definition in the words of `own` wherever the two mean the same. */
  prefer(own: readonly Bytes[]): (incoming: Bytes) => Bytes {
    const nameOf = (definition: Bytes): string => requireDefinition(definition).target.name;
    const byName = new Map(own.map((definition) => [nameOf(definition), definition]));
    return (incoming) => {
      const present = byName.get(nameOf(incoming));
      return present ? this.keepOwn(incoming, present) : incoming;
    };
  }

  /** Whether `own` has a CHECK that would not last, although the source may never have had it to remove. */
  losesCheck(incoming: Bytes, own: Bytes): boolean {
    if (this.source && !this.source.dialect.lacksChecks) return false;
    const left = listChecks(this.keepOwn(incoming, own));
    return !this.destination.dialect.lacksChecks && listChecks(own).some((check) => !left.includes(check));
  }

  /** A changed column, with what its source could not know of it. */
  private carryOver({ text }: ColumnPart, own: ColumnPart, keepsCheck: boolean): Bytes {
    const has = (part: Bytes, word: string): boolean => findSyntax(tokenize(part), word) !== -1;
    if (has(own.text, 'JSON') && JSON_CHECK.test(text))
      return text.replace(JSON_TEXT, 'json').replace(JSON_CHECK, '');
    const isHidden =
      this.source?.dialect.lacksInvisible &&
      has(own.text, 'INVISIBLE') &&
      (!has(text, 'NOT') || has(text, 'DEFAULT'));
    // Another type of text is no longer MariaDB's JSON.
    const check =
      keepsCheck && own.check && (!JSON_CHECK.test(own.text) || JSON_TEXT.test(text)) ? own.check.text : '';
    return [text.trimEnd(), isHidden ? 'INVISIBLE' : '', check].filter(Boolean).join(' ');
  }

  private keepOwn(incoming: Bytes, own: Bytes): Bytes {
    const pairs = this.pair(incoming, own);
    const [theirs, ours] = [readMeaning(incoming, this.lenience), readMeaning(own, this.lenience)];
    const hasSameOptions = pairs.some(([a, b]) => a.options.meaning === b.options.meaning);
    const isLeft = (name: string): boolean => theirs.columns.some((column) => column.name === name);
    // A source that cannot hold a CHECK has not removed one.
    const stays = (checked: string[] | undefined): boolean =>
      this.source?.dialect.lacksChecks === true && checked?.every(isLeft) === true;
    const columns = theirs.columns.map((column, index) => {
      const ownIndex = ours.columns.findIndex(({ name }) => name === column.name);
      const present = ours.columns[ownIndex];
      if (!present) return column;
      const isSame = pairs.some(([a, b]) => a.columns[index]?.meaning === b.columns[ownIndex]?.meaning);
      const { check } = present;
      const namesAll = check?.checked.every(isLeft) ?? true;
      const isKept = isSame && namesAll && (hasSameOptions || !present.inherits);
      return isKept ? present : { ...column, text: this.carryOver(column, present, stays(check?.checked)) };
    });
    const checks = ours.keys.filter(({ checked }) => stays(checked));
    const parts = [...columns, ...(pairs.some(isWholly) ? ours.keys : [...theirs.keys, ...checks])];
    const options = hasSameOptions
      ? withCounterOf(theirs.options.text, ours.options.text)
      : theirs.options.text;
    return `${theirs.head}${parts.map(({ text }) => text).join(',')})${options}`;
  }

  /** As the destination would take the one, and as the source took the other: a pull may have replaced a collation. */
  private pair(incoming: Bytes, own: Bytes): Pair[] {
    const columns = [incoming, own].flatMap(
      (definition) => parseTable(requireDefinition(definition)).columns,
    );
    const jsonColumns = new Set(
      columns.flatMap(({ name, type }) => (type === 'JSON' ? [name.toLowerCase()] : [])),
    );
    const read = (definition: Bytes): Meaning => readMeaning(definition, { ...this.lenience, jsonColumns });
    const arriving: Pair = [read(this.destination.adapt(incoming)), read(own)];
    try {
      return this.source ? [arriving, [read(incoming), read(this.source.adapt(own))]] : [arriving];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      return [arriving];
    }
  }
}

function isWholly(pair: Pair): boolean {
  const list = (parts: Part[]): string[] => parts.map(({ meaning }) => meaning).filter(Boolean);
  const [a, b] = pair.map(({ columns, keys, options }) =>
    JSON.stringify([list(columns), list(keys).sort(), options.meaning]),
  );
  return a === b;
}

function withCounterOf(counted: Bytes, options: Bytes): Bytes {
  const tokens = tokenize(counted);
  const index = findSyntax(tokens, 'AUTO_INCREMENT', '=');
  const first = tokens[index];
  const counter = first ? ` ${counted.slice(first.start, tokens[index + 2]?.end)}` : '';
  return counter + applyEdits(options, dropCounter(options, tokenize(options)));
}
