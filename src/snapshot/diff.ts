import { hash } from 'node:crypto';
import type { Connection } from '../database/connection.js';
import { readDefinitions, type ProgramText } from '../database/structure.js';
import type { DialectAdapter } from '../sql/dialect.js';
import { dropCounter, dropDefiner } from '../sql/export.js';
import { readViewMeaning } from '../sql/meaning.js';
import { readShape } from '../sql/records.js';
import { findSyntax, tokenize } from '../sql/tokens.js';
import type { Wording } from '../sql/wording.js';
import type { Bytes } from '../support/bytes.js';
import { applyEdits } from '../support/edits.js';
import { findChangedRanges, indexTables, listNames, type Snapshot, type TableSnapshot } from './snapshot.js';

const MOST_EQUIVALENTS = 10_000;

export interface TableChange {
  before?: TableSnapshot;
  after?: TableSnapshot;
  name: string;
  /** The ranges that differ. Undefined if the table is new, goes, or is replaced whole. */
  ranges?: string[];
}

/** What makes one snapshot into another. */
export interface Delta {
  tables: TableChange[];
  /** Views and routines that differ, and all triggers of the changed tables. */
  programs: ProgramText[];
  /** Tables and views to remove. */
  drops: string[];
  /** AUTO_INCREMENT counters that differ, by table. */
  counters: Map<string, bigint>;
}

export interface DiffOptions {
  adapter: DialectAdapter;
  /** Names that must go if the target lacks them. All else that it lacks is left alone. */
  removable?: readonly string[];
  replacesAll?: boolean;
  /** From `learnEquivalents`: definitions that two servers print differently for the same table. */
  equivalents?: readonly string[];
  /** Where the target's definitions are another server's. */
  wording?: Wording;
  /** The triggers that are there stay, and the target's do not count. */
  keepsTriggers?: boolean;
  /** Visitors write there. So no counter goes down, since a customer or a branch may hold the numbers below it. */
  isLive?: boolean;
}

export function diffSnapshots(current: Snapshot, target: Snapshot, options: DiffOptions): Delta {
  const existing = indexTables(current);
  const counters = new Map<string, bigint>();
  const tables = target.tables.flatMap((after): TableChange[] => {
    const { name } = after;
    const before = existing.get(name);
    if (!before || options.replacesAll || !canPatch(before, after, options)) return [{ name, before, after }];
    const ranges = listReplacedRanges(before, after, options);
    const [own, wanted] = [BigInt(findCounter(before.definition)), BigInt(findCounter(after.definition))];
    if (options.isLive ? wanted > own : wanted !== own) counters.set(name, wanted);
    const hasOtherTriggers =
      !options.keepsTriggers && describeTriggers(current, name) !== describeTriggers(target, name);
    return ranges.length > 0 || hasOtherTriggers ? [{ name, before, after, ranges }] : [];
  });

  const kept = listNames(target);
  const drops = listNames(current).filter(
    (name) => options.removable?.includes(name) && !kept.includes(name),
  );
  const displaced = current.tables.filter(
    ({ name }) =>
      drops.includes(name) || target.programs.some((view) => view.type === 'VIEW' && view.name === name),
  );
  const isPresent = (program: ProgramText): boolean =>
    current.programs.some(
      ({ type, sql }) =>
        fingerprint(sql) === fingerprint(program.sql) ||
        (type === 'VIEW' && options.wording && readViewMeaning(sql) === readViewMeaning(program.sql)),
    );
  const programs = target.programs.filter((program) =>
    program.table
      ? !options.keepsTriggers && tables.some(({ name }) => name === program.table)
      : options.replacesAll || !isPresent(program),
  );
  return {
    tables: [...tables, ...displaced.map((before) => ({ name: before.name, before }))],
    programs,
    drops,
    counters,
  };
}

/** Without a key, a row that a visitor changes moves to another range, and would stay there beside ours. */
function listReplacedRanges(before: TableSnapshot, after: TableSnapshot, { isLive }: DiffOptions): string[] {
  const changed = findChangedRanges(before.ranges, after.ranges);
  const { layout, definition } = after;
  return isLive && changed.length > 0 && layout.by === 'hash' && readShape(definition).primaryKey.length === 0
    ? Array.from({ length: layout.ranges }, (_, range) => String(range))
    : changed;
}

export const isEmptyDelta = ({ tables, programs, drops }: Delta): boolean =>
  tables.length + programs.length + drops.length === 0;

export function isSameShape(a: TableSnapshot, b: TableSnapshot): boolean {
  return (
    JSON.stringify(a.layout) === JSON.stringify(b.layout) &&
    fingerprint(a.definition) === fingerprint(b.definition)
  );
}

/** Asks a server how it prints tables that were just created, so that the next move sees that they need no new structure. */
export async function learnEquivalents(
  connection: Connection,
  created: readonly TableSnapshot[],
  adapter: DialectAdapter,
  known: readonly string[],
): Promise<string[]> {
  const printed = await readDefinitions(connection, { tables: created });
  const pairs = created.map(({ definition }, index) => [
    fingerprint(adapter.adapt(definition)),
    fingerprint(printed[index]!),
  ]);
  return [
    ...new Set([...pairs.filter(([sent, seen]) => sent !== seen).map((pair) => pair.join(' ')), ...known]),
  ].slice(0, MOST_EQUIVALENTS);
}

export function findCounter(definition: Bytes): string {
  const tokens = tokenize(definition);
  const value = tokens[findSyntax(tokens, 'AUTO_INCREMENT', '=') + 2]?.value ?? '';
  return findSyntax(tokens, 'AUTO_INCREMENT', '=') !== -1 && /^\d+$/.test(value) ? value : '1';
}

/** For a definition as the server prints it. */
export const withCounter = (definition: Bytes, counter: string): Bytes =>
  definition.replace(/(?<=\n\) ENGINE=\w+\b)(?: AUTO_INCREMENT=\d+)?/, ` AUTO_INCREMENT=${counter}`);

function canPatch(
  before: TableSnapshot,
  after: TableSnapshot,
  { adapter, equivalents = [], wording }: DiffOptions,
): boolean {
  if (JSON.stringify(before.layout) !== JSON.stringify(after.layout)) return false;
  const [sent, seen] = [adapter.adapt(after.definition), before.definition].map(fingerprint);
  return (
    sent === seen ||
    equivalents.includes(`${sent} ${seen}`) ||
    (wording?.isSame(after.definition, before.definition) ?? false)
  );
}

function describeTriggers({ programs }: Snapshot, table: string): string {
  return programs
    .filter((program) => program.table === table)
    .map(({ sql }) => fingerprint(sql))
    .sort()
    .join();
}

/** Equal for definitions that differ only in spacing, quoting, definer and counter. */
export function fingerprint(sql: Bytes): string {
  const tokens = tokenize(sql);
  const bare = tokenize(applyEdits(sql, [...dropDefiner(tokens), ...dropCounter(sql, tokens)]));
  const words = bare.map(({ kind, value }) => (kind === 'string' ? `'${value}` : value));
  return hash('sha1', JSON.stringify(words[1] === 'OR' ? words.toSpliced(1, 2) : words), 'base64');
}
