import { createHash } from 'node:crypto';
import type { DumpPart, Insert, Rows, Statement } from '../sql/dump-reader.js';
import { findLiteral, readValue } from '../sql/literals.js';
import { describeRow } from '../sql/row-key.js';
import { locateValues, type Span } from '../sql/rows.js';
import { parseDefinition } from '../sql/statement.js';
import {
  findInsertedColumns,
  holdsText,
  isBinary,
  parseTable,
  type Column,
  type Table,
} from '../sql/table.js';
import { hasSyntax, readName, tokenize } from '../sql/tokens.js';
import { toBuffer, type Bytes } from '../support/bytes.js';
import { applyEdits, type Edit } from '../support/edits.js';
import { matchGlobs } from '../support/words.js';
import { rewriteCell } from './cell.js';
import { lazily } from './containers/container.js';
import { describeSighting, LeftoverFinder } from './leftovers.js';
import type { Pair } from './pairs.js';
import { RewriteReport } from './report.js';
import { ValueRewriter } from './value.js';

export interface RewriteRules {
  pairs: readonly Pair[];
  /** `column` or `table.column`; `*` stands for any text. */
  skipColumns: readonly string[];
  ignoresLengths?: boolean;
}

/** Gives a row what its columns become together, from how it was and how it has been rewritten. */
export type RowMender = (row: Bytes, rewritten: Bytes, columns: readonly Column[]) => Bytes;

interface InsertShape {
  table: string;
  columns: Column[];
  primaryKey?: string[];
  isSkipped: boolean[];
  mayHoldHex: boolean;
}

interface Place {
  table: string;
  column: Column;
  nameRow: () => string;
  /** Whether what is left there is worth a word. */
  isReported: boolean;
}

// For dumps of rows alone, in which nothing says which value is the guid.
const POSTS_COLUMNS =
  'ID post_author post_date post_date_gmt post_content post_title post_excerpt post_status comment_status ping_status post_password post_name to_ping pinged post_modified post_modified_gmt post_content_filtered post_parent guid menu_order post_type post_mime_type comment_count';

const HEX_VALUE = /[(, \t\n](?:0x|x'|UNHEX\()/i;

/** Rewrites the row data of a dump, part by part. Definitions are read, and never changed. */
export class DumpRewriter {
  readonly report = new RewriteReport();
  private readonly values: ValueRewriter;
  private readonly leftovers: () => LeftoverFinder;
  private readonly skipped: RegExp;
  private readonly tables = new Map<string, Table>();
  private readonly shapes = new WeakMap<Insert, InsertShape>();

  constructor(private readonly rules: RewriteRules) {
    const { pairs, skipColumns } = rules;
    this.values = new ValueRewriter(pairs);
    this.leftovers = lazily(() => new LeftoverFinder(pairs));
    this.skipped = matchGlobs(skipColumns, 'i');
  }

  rewrite(part: DumpPart, mend?: RowMender): DumpPart {
    if (part.kind === 'rows') return this.rewriteRows(part, mend);
    return part.kind === 'statement' && part.text ? this.rewriteStatement(part) : part;
  }

  mayChange(value: Bytes): boolean {
    return this.values.trace.test(value);
  }

  /** For a file that is not SQL. */
  rewriteText(text: Bytes): Bytes {
    const { edits, replacements, flaw } = this.values.rewrite(text);
    this.report.addReplacements('', '', replacements);
    if (flaw) this.report.addFinding({ table: '', column: '', key: '', flaw });
    const rewritten = applyEdits(text, edits);
    this.noteLeftovers(rewritten, '', '', () => '');
    return rewritten;
  }

  private rewriteRows(part: Rows, mend?: RowMender): Rows {
    const shape = this.findShape(part.insert);
    const mayHoldHex = part.hasHex ?? shape.mayHoldHex;
    const values = mayHoldHex ? this.values : this.values.narrowTo(part.rows.join(''));
    const rewrite = (row: Bytes): Bytes => {
      if (!values.trace.test(row) && !(mayHoldHex && HEX_VALUE.test(row))) return row;
      if (!mend || this.isSkipped(shape.table, 'domain')) return this.rewriteRow(row, shape, values);
      const rewritten = this.rewriteRow(row, shape, values, 'domain');
      const mended = mend(row, rewritten, shape.columns);
      if (mended !== rewritten) this.report.addReplacements(shape.table, 'domain', 1);
      return mended;
    };
    this.report.rows += part.rows.length;
    return { ...part, rows: part.rows.map(rewrite) };
  }

  /** `mended` names a column that is not done yet. */
  private rewriteRow(row: Bytes, shape: InsertShape, values: ValueRewriter, mended?: string): Bytes {
    const { table, columns, primaryKey, isSkipped } = shape;
    const spans = locateValues(row);
    const edits: Edit[] = [];
    const nameRow = (): string => describeRow(row, columns, primaryKey);
    spans.forEach(({ start, end }, index) => {
      if (isSkipped[index]) return;
      const column = columns[index] ?? { name: `column ${index + 1}`, type: '' };
      const isReported = column.name !== 'guid' && !(mended && (column.name === mended || !columns[index]));
      const text = this.rewriteValue(row.slice(start, end), { table, column, nameRow, isReported }, values);
      if (text === undefined) return;
      edits.push({ start, end, text });
      if (column.name === 'permalink') edits.push(...updatePermalinkHash(text, row, spans, columns));
    });
    return applyEdits(
      row,
      edits.sort((a, b) => a.start - b.start),
    );
  }

  private rewriteValue(sql: Bytes, place: Place, values = this.values): Bytes | undefined {
    const { table, column, nameRow, isReported } = place;
    const isHex = !sql.startsWith("'") && findLiteral(sql)?.form === 'hex';
    if (!isHex && !values.trace.test(sql)) return undefined;
    const cell = rewriteCell(sql, column, values);
    const left = cell?.sql ?? sql;
    if (isReported && (isHex || values.trace.test(left)))
      this.noteLeftovers(readValue(left), table, column.name, nameRow);
    if (!cell) return undefined;
    this.report.addReplacements(table, column.name, cell.replacements);
    if (cell.flaw && !(cell.flaw === 'too long' && this.rules.ignoresLengths))
      this.report.addFinding({ table, column: column.name, key: nameRow(), flaw: cell.flaw });
    return cell.replacements > 0 ? cell.sql : undefined;
  }

  private noteLeftovers(value: Bytes, table: string, column: string, nameRow: () => string): void {
    const found = this.values.trace.test(value) ? this.leftovers().find(value) : [];
    const [first] = found;
    if (first)
      this.report.addLeftovers(table, column, found.length, () => ({
        key: nameRow(),
        ...describeSighting(value, first),
      }));
  }

  /** Notes a table's columns, or rewrites the strings of an UPDATE or an `INSERT … SET`. */
  private rewriteStatement(statement: Statement): Statement {
    const tokens = tokenize(statement.text);
    const definition = parseDefinition(statement.text, tokens);
    if (definition?.verb === 'CREATE' && definition.type === 'TABLE')
      this.tables.set(definition.target.name, parseTable(definition));
    if (!/^(UPDATE|INSERT|REPLACE|DELETE|ON|,)$/.test(tokens[0]?.syntax ?? '')) return statement;

    const table =
      readName(
        tokens,
        tokens.findIndex(({ syntax }, at) => at > 0 && !/^(INTO|IGNORE|FROM)$/.test(syntax)),
      )?.name ?? '';
    const edits = tokens.flatMap(({ kind, start, end }, index) => {
      const name = hasSyntax(tokens, index - 1, '=') ? (tokens[index - 2]?.value ?? '') : '';
      if (kind !== 'string' || this.isSkipped(table, name)) return [];
      const place = { table, column: { name, type: '' }, nameRow: () => '', isReported: true };
      const text = this.rewriteValue(statement.text.slice(start, end), place);
      return text === undefined ? [] : [{ start, end, text }];
    });
    return { ...statement, text: applyEdits(statement.text, edits) };
  }

  private findShape(insert: Insert): InsertShape {
    let shape = this.shapes.get(insert);
    if (!shape) {
      const table = this.tables.get(insert.table);
      const assumed =
        !table && !insert.columns && /(^|_)posts$/.test(insert.table)
          ? POSTS_COLUMNS.split(' ')
          : insert.columns;
      const columns = findInsertedColumns({ ...insert, columns: assumed }, table);
      const isSkipped = columns.map(
        (column) => !holdsText(column) || this.isSkipped(insert.table, column.name),
      );
      const mayHoldHex = !table || columns.some((column) => isBinary(column) || column.charset === 'binary');
      this.shapes.set(
        insert,
        (shape = { table: insert.table, columns, primaryKey: table?.primaryKey, isSkipped, mayHoldHex }),
      );
    }
    return shape;
  }

  private isSkipped(table: string, column: string): boolean {
    return this.skipped.test(column) || this.skipped.test(`${table}.${column}`);
  }
}

/** Yoast SEO finds a page by `length:md5` of its permalink. */
function updatePermalinkHash(permalinkSql: Bytes, row: Bytes, spans: Span[], columns: Column[]): Edit[] {
  const span = spans[columns.findIndex(({ name }) => name === 'permalink_hash')];
  if (!span || !/^\d+:[0-9a-f]{32}$/.test(readValue(row.slice(span.start, span.end)))) return [];
  const permalink = toBuffer(readValue(permalinkSql));
  return [{ ...span, text: `'${permalink.length}:${createHash('md5').update(permalink).digest('hex')}'` }];
}
