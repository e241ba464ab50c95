import type { Catalog } from '../../database/catalog.js';
import type { Command } from '../../database/connection.js';
import { isWorkName, type WorkNames } from '../../database/work-names.js';
import type { DialectAdapter } from '../../sql/dialect.js';
import type { DumpPart, Rows } from '../../sql/dump-reader.js';
import { fitColumns } from '../../sql/fit-columns.js';
import { addGeneratedKey, GENERATED_KEY } from '../../sql/generated-key.js';
import { quoteName } from '../../sql/quote.js';
import { readShape } from '../../sql/records.js';
import { SessionSettings } from '../../sql/session-settings.js';
import { parseDefinition, requireDefinition, type Definition } from '../../sql/statement.js';
import { hidesColumns, parseTable, type Table } from '../../sql/table.js';
import {
  findSyntax,
  hasSyntax,
  readName,
  splitList,
  tokenize,
  type Item,
  type Token,
} from '../../sql/tokens.js';
import type { Bytes } from '../../support/bytes.js';
import { applyEdits, type Edit } from '../../support/edits.js';
import { Failure } from '../../support/errors.js';
import { isNonEmpty, lastOf } from '../../support/lists.js';
import { attachToStagedTables } from './attachments.js';
import { LOAD_SETTINGS } from './commit.js';
import { parseConstraint, type Constraint } from './constraints.js';
import { checkProgram, checkTable, refuse } from './guards.js';
import { readProgram, type Program } from './programs.js';
import { RowLoader } from './row-loader.js';
import type { Staged, Staging } from './staging.js';

// What a dump does to the live tables, or to make a load safe. Staging needs none of it.
const NOT_NEEDED =
  /^(?:DROP|TRUNCATE|LOCK|UNLOCK|USE|START|BEGIN|COMMIT|FLUSH|CHANGE|ANALYZE|(?:CREATE|ALTER) (?:DATABASE|SCHEMA))\b/;

/** Turns a dump into commands that build its tables beside the live ones, and notes what the swap has to finish. */
export class Stager implements Staging {
  readonly tables = new Map<string, Staged<Table>>();
  readonly constraints: Staged<Constraint>[] = [];
  readonly triggers: Staged<Program>[] = [];
  /** Views, routines and events, by type and name. They find tables by name, so they are made after the swap. */
  readonly programs = new Map<string, Program>();
  /** For a table that the dump has only part of: a condition for the live rows that complete it. */
  readonly seeds = new Map<string, Bytes>();
  private readonly filled = new Set<string>();
  private readonly hiding = new Set<string>();
  private readonly givenKeys = new Set<string>();
  private readonly settings = new SessionSettings();
  private readonly loader: RowLoader;

  constructor(
    readonly catalog: Catalog,
    private readonly adapter: DialectAdapter,
    private readonly names: WorkNames,
    private sourceDatabase?: string,
    /** Gives a table's definition in the destination's own words. */
    private readonly reword = (definition: Bytes): Bytes => definition,
  ) {
    this.loader = new RowLoader(catalog.maxPacket);
  }

  async *toCommands(batches: AsyncIterable<DumpPart[]>, attaches = true): AsyncGenerator<Command> {
    yield { sql: `${LOAD_SETTINGS}, time_zone = DEFAULT`, purpose: 'start loading' };
    for await (const parts of batches) {
      for (const part of parts) {
        if (part.kind === 'rows') yield* this.loadRows(part);
        else if (part.kind === 'filler')
          this.sourceDatabase ??= /^-- .*\bDatabase: `?([^`\r\n]+)/.exec(part.text)?.[1];
        else if (part.text.trim()) yield* this.runStatement(part.text);
      }
    }
    yield* this.loader.finish();
    if (attaches) yield* attachToStagedTables(this, this.names);
  }

  /** Those that the dump has had so far. None is made before its end. */
  forgetTriggers(): void {
    this.triggers.length = 0;
  }

  private *loadRows(part: Rows): Generator<Command> {
    if (isWorkName(part.insert.table)) return;
    const { subject, workName } = this.findTable(part.insert.table);
    this.filled.add(subject.name);
    yield* this.loader.add(part, subject, workName, this.hiding.has(part.insert.table));
  }

  private *runStatement(text: Bytes): Generator<Command> {
    const tokens = tokenize(text);
    const definition = parseDefinition(text, tokens);
    if (!isNonEmpty(tokens) || (definition?.type === 'TABLE' && isWorkName(definition.target.name))) return;
    yield* this.loader.finish();
    if (hasSyntax(tokens, 0, 'SET')) {
      for (const sql of this.settings.follow(tokens)) yield { sql, purpose: "apply the dump's settings" };
    } else if (definition?.type === 'TABLE') {
      yield* definition.verb === 'CREATE' ? this.createTable(definition) : this.alterTable(definition);
    } else if (definition?.verb === 'CREATE') {
      yield* this.noteProgram(definition);
    } else if (hasSyntax(tokens, 0, 'DROP', 'TABLE')) {
      yield* this.dropTable(readName(tokens, hasSyntax(tokens, 2, 'IF') ? 4 : 2)?.name ?? '');
    } else if (
      hasSyntax(tokens, 0, 'USE') &&
      this.tables.size > 0 &&
      tokens[1]?.value !== this.sourceDatabase
    ) {
      throw refuse('more than one database', text);
    } else if (hasSyntax(tokens, 0, 'USE')) {
      this.sourceDatabase = tokens[1]?.value;
    } else if (hasSyntax(tokens, 0, 'DELETE', 'FROM') && this.isYetEmpty(tokens)) {
      return;
    } else if (!NOT_NEEDED.test(`${tokens[0].syntax} ${tokens[1]?.syntax}`)) {
      throw refuse('a statement that is no part of a dump', text);
    }
  }

  /** For a DELETE of all of a table's rows, which HeidiSQL puts before them. */
  private isYetEmpty(tokens: readonly Token[]): boolean {
    const target = readName(tokens, 2);
    return target?.next === tokens.length && !this.filled.has(target.name);
  }

  private *createTable(definition: Definition): Generator<Command> {
    const { target, tokens, text } = definition;
    checkTable(definition);
    if (!hasSyntax(tokens, target.next, '(')) throw refuse('a table with no columns of its own', text);
    if (this.tables.has(target.name)) throw refuse('the same table twice', text);
    const workName = this.names.next();
    this.tables.set(target.name, { subject: parseTable(definition), workName });
    const fitted = fitColumns(this.reword(text), this.catalog);
    if (hidesColumns(readShape(fitted))) this.hiding.add(target.name);
    const keyed = this.catalog.requiresKey ? addGeneratedKey(fitted) : fitted;
    if (keyed !== fitted) this.givenKeys.add(target.name);
    const body = this.rewriteBody(keyed === text ? definition : requireDefinition(keyed));
    yield { sql: `CREATE TABLE ${quoteName(workName)} ${body}`, purpose: `create the table ${target.name}` };
    if (!this.seeds.has(target.name)) return;
    const columns = readShape(text)
      .columns.map(({ name }) => quoteName(name))
      .join(',');
    const select = `SELECT ${columns} FROM ${quoteName(target.name)} WHERE ${this.seeds.get(target.name)}`;
    yield {
      sql: `INSERT INTO ${quoteName(workName)} (${columns}) ${select}`,
      purpose: `copy the unchanged rows of ${target.name}`,
    };
  }

  /** phpMyAdmin adds keys and counters after the rows. */
  private *alterTable(definition: Definition): Generator<Command> {
    const { target, tokens, text } = definition;
    checkTable(definition);
    const { workName } = this.findTable(target.name);
    for (const item of groupAlterations(splitList(tokens, target.next).items, (one) =>
      this.holdBack(definition, one),
    )) {
      const sql = applyEdits(
        text,
        this.adapter.findEdits(item).concat({ start: lastOf(item).end, end: text.length, text: '' }),
      );
      const replacesKey = findSyntax(item, 'PRIMARY', 'KEY') !== -1 && this.givenKeys.delete(target.name);
      yield {
        sql: `ALTER TABLE ${quoteName(workName)} ${replacesKey ? `DROP COLUMN ${GENERATED_KEY}, ` : ''}${sql.slice(item[0].start)}`,
        purpose: `alter the table ${target.name}`,
      };
    }
  }

  /** Dumps stand a table in for each view, and drop it before they create the view. */
  private *dropTable(name: string): Generator<Command> {
    const staged = this.tables.get(name);
    this.tables.delete(name);
    if (staged)
      yield { sql: `DROP TABLE ${quoteName(staged.workName)}`, purpose: `drop the stand-in for ${name}` };
  }

  private *noteProgram(definition: Definition): Generator<Command> {
    const { adapter, sourceDatabase, catalog } = this;
    const program = readProgram(definition, { adapter, sourceDatabase, sqlMode: this.settings.sqlMode });
    // Checked as it will run, with the source's own name taken out.
    checkProgram(parseDefinition(program.create()[1].sql) ?? definition, catalog.otherDatabases);
    if (program.type === 'VIEW') yield* this.dropTable(program.name);
    if (program.type !== 'TRIGGER') this.programs.set(`${program.type} ${program.name}`, program);
    else if (!isWorkName(program.table ?? ''))
      this.triggers.push({ subject: program, workName: this.names.next() });
  }

  private rewriteBody(definition: Definition): Bytes {
    const { start } = definition.tokens[definition.target.next]!;
    const { items } = splitList(definition.tokens, definition.target.next + 1);
    const removals = items.flatMap((item, index): Edit[] => {
      if (index === 0 || !this.holdBack(definition, item)) return [];
      const comma = definition.tokens[definition.tokens.indexOf(item[0]) - 1]!;
      const after = definition.tokens[definition.tokens.indexOf(lastOf(item)) + 1];
      return [{ start: comma.start, end: after?.start ?? lastOf(item).end, text: '\n' }];
    });
    const isKept = ({ start: at }: Edit): boolean =>
      !removals.some((removal) => at >= removal.start && at < removal.end);
    const edits = [
      { start: 0, end: start, text: '' },
      ...removals,
      ...this.adapter.findEdits(definition.tokens).filter(isKept),
    ];
    return applyEdits(
      definition.text,
      edits.sort((a, b) => a.start - b.start),
    );
  }

  private holdBack({ target, text }: Definition, item: Item): boolean {
    const constraint = parseConstraint(
      target.name,
      text,
      item,
      !this.catalog.isMariaDb && !this.catalog.lacksChecks,
    );
    return (
      constraint !== undefined &&
      this.constraints.push({ subject: constraint, workName: this.names.next() }) > 0
    );
  }

  findTable(name: string): Staged<Table> {
    const staged = this.tables.get(name);
    if (staged) return staged;
    throw new Failure(`The dump uses the table ${name} without defining it.`, {
      hint: 'Dump the structure as well as the rows.',
    });
  }
}

/** Joins neighbouring alterations that stay, since each ALTER may rebuild the table. */
function groupAlterations(items: Item[], isHeldBack: (item: Item) => boolean): Item[] {
  let group: Token[] = [];
  const groups = [group];
  for (const item of items) {
    if (isHeldBack(item)) groups.push((group = []));
    else group.push(...item);
  }
  return groups.filter(isNonEmpty);
}
