import { hash } from 'node:crypto';
import { DumpRewriter, type RewriteRules, type RowMender } from '../rewrite/dump.js';
import { describeFinding, type RewriteReport } from '../rewrite/report.js';
import type { DumpPart, Insert, Rows, Statement } from '../sql/dump-reader.js';
import type { Row } from '../sql/records.js';
import { findTriggerTable, parseDefinition } from '../sql/statement.js';
import { findInsertedColumns, parseTable, type Table } from '../sql/table.js';
import { hasSyntax, readName, tokenize } from '../sql/tokens.js';
import { toBytes, type Bytes } from '../support/bytes.js';
import { Failure } from '../support/errors.js';
import { readVersion } from '../support/templates.js';
import { createNetworkMender, NETWORK_TABLES } from '../wordpress/network.js';
import { PrefixChange } from '../wordpress/prefix.js';
import { PreservedOptions, type OptionRow } from '../wordpress/preserved-options.js';
import { editRows, type RowEditor } from '../wordpress/row-edits.js';
import { UserOptions } from '../wordpress/user-options.js';
import type { Naming } from '../wordpress/table-names.js';

export interface TranslationPlan extends Naming {
  rules: RewriteRules;
  /** The prefixes as options and user keys have them, where that is not as the tables do. */
  keyPrefixes?: [from: string, to: string];
  /** The source's tables and views. */
  tables?: readonly string[];
  /** By a table's name at the source. */
  isMoved?: (table: string) => boolean;
  isNetwork?: boolean;
  /** The destination's own values, by the name of its options table. */
  preserved?: ReadonlyMap<string, OptionRow[]>;
  /** For single rows, of which no copy can be made: the user keys, without their prefix, that are known to follow it. */
  userOptions?: ReadonlySet<Bytes>;
}

interface TableEdits {
  table: Table;
  mend?: RowMender;
  editor?: RowEditor;
  preserved?: PreservedOptions;
  userOptions?: UserOptions;
}

/** Goes up when the same pairs give other rows, so that none are taken from an earlier move. */
const RULES_EDITION = 2;

/** All that turns one site's database into another's, part by part. */
export class Translation {
  private readonly rewriter: DumpRewriter;
  private readonly prefixChange?: PrefixChange;
  private readonly tables = new Map<string, TableEdits>();
  private readonly renamedInserts = new WeakMap<Insert, Insert>();

  constructor(private readonly plan: TranslationPlan) {
    const { prefixes: [from, to] = [], keyPrefixes = [], respelled = {} } = plan;
    this.rewriter = new DumpRewriter(plan.rules);
    if (from !== to || keyPrefixes[0] !== keyPrefixes[1] || Object.keys(respelled).length > 0)
      this.prefixChange = new PrefixChange(plan, plan.tables ?? []);
  }

  get report(): RewriteReport {
    return this.rewriter.report;
  }

  async *applyTo(batches: AsyncIterable<DumpPart[]>): AsyncGenerator<DumpPart[]> {
    for await (const parts of batches) yield parts.flatMap((part) => this.apply(part));
    yield this.finish();
  }

  apply(part: DumpPart): DumpPart[] {
    if (part.kind === 'rows') return this.isMoved(part.insert.table) ? [this.translateRows(part)] : [];
    return part.kind === 'statement' && part.text ? this.translateStatement(part) : [part];
  }

  finish(): DumpPart[] {
    return [...this.tables.values()].flatMap(
      ({ preserved, userOptions }) => (preserved ?? userOptions)?.finish() ?? [],
    );
  }

  /** False if a row of a table that has been defined is sure to come out as it is. */
  mayChange(table: string, row: Row): boolean {
    for (const column in row) if (this.rewriter.mayChange(row[column] ?? '')) return true;
    return this.tables.get(table)?.editor?.((column) => row[column] ?? undefined) !== undefined;
  }

  /** Says that a table's rows will not pass, since what they become is known. */
  noteUnchanged(name: string): void {
    this.tables.delete(name);
  }

  renameTable(name: string): string {
    return this.prefixChange?.renameTable(name) ?? name;
  }

  /** Whether each row comes out the same whatever the table's other rows are. */
  isRowByRow(name: string): boolean {
    return !this.plan.preserved?.has(this.renameTable(name)) && !this.findUserPrefixes(name);
  }

  /** Differs whenever the same rows of this table could come out differently. */
  findKey(name: string): string {
    const { rules, prefixes, keyPrefixes = prefixes, isNetwork, preserved } = this.plan;
    const renamed = this.renameTable(name);
    return hash(
      'sha1',
      JSON.stringify([
        readVersion(),
        RULES_EDITION,
        rules,
        prefixes,
        keyPrefixes,
        renamed,
        isNetwork,
        preserved?.get(renamed),
      ]),
      'base64',
    );
  }

  /** If this is the table of users' meta, and the prefix of its keys changes. */
  private findUserPrefixes(table: string): [from: Bytes, to: Bytes] | undefined {
    const { prefixes: [prefix] = [], keyPrefixes: [from, to] = this.plan.prefixes ?? ['', ''] } = this.plan;
    return table === `${prefix}usermeta` && from !== to ? [toBytes(from), toBytes(to)] : undefined;
  }

  private isMoved(table: string): boolean {
    return this.plan.isMoved?.(table) ?? true;
  }

  private translateRows(dumped: Rows): Rows {
    const { table, mend, editor, preserved, userOptions } = this.tables.get(dumped.insert.table) ?? {};
    let part = this.rewriter.rewrite(dumped, mend) as Rows;
    const { firstOverflow } = this.report;
    // The database would cut it.
    if (firstOverflow)
      throw new Failure(describeFinding(firstOverflow), {
        hint: 'Shorten that value or widen its column, at the source.',
      });
    if (editor) part = editRows(part, findInsertedColumns(part.insert, table), editor);
    if (preserved) part = preserved.apply(part, findInsertedColumns(part.insert, table));
    if (userOptions) part = userOptions.apply(part, dumped, findInsertedColumns(part.insert, table));
    if (!this.prefixChange) return part;
    const insert = this.renamedInserts.get(part.insert) ?? {
      ...part.insert,
      table: this.renameTable(part.insert.table),
    };
    this.renamedInserts.set(part.insert, insert);
    return { ...part, insert };
  }

  private translateStatement(statement: Statement): Statement[] {
    const tokens = tokenize(statement.text);
    const definition = parseDefinition(statement.text, tokens);
    const isOfTable = definition && ['TABLE', 'VIEW', 'TRIGGER'].includes(definition.type);
    // Another table may be given the name of one that is left out.
    const empties = hasSyntax(tokens, 0, 'DELETE', 'FROM') || hasSyntax(tokens, 0, 'DROP', 'TABLE');
    const emptied = empties ? readName(tokens, hasSyntax(tokens, 2, 'IF') ? 4 : 2) : undefined;
    if (emptied && !this.isMoved(emptied.name)) return [];
    if (isOfTable && !this.isMoved((findTriggerTable(definition) ?? definition.target).name)) return [];
    if (definition?.verb === 'CREATE' && definition.type === 'TABLE')
      this.prepareTable(parseTable(definition));
    // It learns the table's columns.
    this.rewriter.rewrite(statement);
    return [
      this.prefixChange
        ? { ...statement, text: this.prefixChange.renameIn(statement.text, tokens, definition) }
        : statement,
    ];
  }

  private prepareTable(table: Table): void {
    const { prefixes: [prefix = ''] = [], isNetwork, rules, preserved, userOptions } = this.plan;
    const isOfNetwork =
      isNetwork && table.name.startsWith(prefix) && NETWORK_TABLES.test(table.name.slice(prefix.length));
    const name = this.renameTable(table.name);
    const rows = preserved?.get(name);
    const userPrefixes =
      UserOptions.fits(table.columns) && !userOptions ? this.findUserPrefixes(table.name) : undefined;
    this.tables.set(table.name, {
      table,
      mend: isOfNetwork ? createNetworkMender(rules.pairs) : undefined,
      editor: this.prefixChange?.findEditor(table.name, userOptions),
      userOptions: userPrefixes && new UserOptions(name, userPrefixes),
      preserved: rows && new PreservedOptions(name, table.columns, rows),
    });
  }
}
