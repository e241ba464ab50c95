import { groupByMatch, type RowChange } from '../../snapshot/rows.js';
import { quoteName } from '../../sql/quote.js';
import {
  formatValue,
  hashRecord,
  isInteger,
  selectRecord,
  selectRowHash,
  toRecord,
  type Row,
} from '../../sql/records.js';
import type { Column, Table } from '../../sql/table.js';
import { toBuffer, type Bytes } from '../../support/bytes.js';

const MOST_ROWS = 400;
const MOST_BYTES = 256 * 1024;

/** For changes of one table: the ends of SELECTs that lock their rows, and give a row if those are not as they were read. */
export function* selectIfChanged(changes: readonly RowChange[], shape: Table): Generator<Bytes> {
  for (const group of groupByMatch(changes)) {
    const columns = shape.columns.filter(({ name }) => group.some(({ match }) => name in match));
    const distinct = new Map(group.map((change) => [toRecord({ ...shape, columns }, change.match), change]));
    for (const batch of splitIntoStatements([...distinct], ([key]) => 3 * key.length)) {
      const before = batch.flatMap(([, change]) => change.before);
      const sum = before.reduce((total, row) => total + hashRecord(toRecord(shape, row)), 0n);
      const where = matchRows(
        columns,
        shape,
        batch.map(([, { match }]) => match),
      );
      const found = `SELECT COUNT(*) n, IFNULL(SUM(${selectRowHash(shape)}), 0) s FROM ${quoteName(shape.name)} WHERE ${where} FOR UPDATE`;
      yield `FROM (${found}) found WHERE n <> ${before.length} OR s <> ${sum}`;
    }
  }
}

/** Equality lets an index serve, and the record makes it exact, whatever the collation. */
export function matchRows(columns: Column[], shape: Table, matches: readonly Row[]): Bytes {
  const indexable = columns.filter(
    (column) =>
      (isInteger(column) || /CHAR$|BINARY$/.test(column.type)) &&
      matches.every((row) => row[column.name] !== null) &&
      // MySQL 8 puts the number in the column's place in the record too, without its ZEROFILL.
      !(
        columns.length > 1 &&
        isInteger(column) &&
        matches.some((row) => /^0\d/.test(row[column.name] ?? ''))
      ),
  );
  // Lists for two columns would make a range of each pair.
  const narrowing = (matches.length > 1 ? indexable.slice(0, 1) : indexable).map(
    (column) =>
      `${quoteName(column.name)} IN (${[...new Set(matches.map((row) => formatValue(column, row)))].join()})`,
  );
  const records = matches.map(
    (row) => `x'${toBuffer(toRecord({ ...shape, columns }, row)).toString('hex')}'`,
  );
  const isExact = columns.length === 1 && narrowing.length === 1 && columns.every(isInteger);
  return [...narrowing, ...(isExact ? [] : [`${selectRecord(columns)} IN (${records.join()})`])].join(
    ' AND ',
  );
}

/** As many items to a statement as keep it well within any server's packets. */
export function* splitIntoStatements<T>(items: Iterable<T>, measure: (item: T) => number): Generator<T[]> {
  let [batch, bytes]: [T[], number] = [[], 0];
  for (const item of items) {
    const size = measure(item);
    if (batch.length === MOST_ROWS || (batch.length > 0 && bytes + size > MOST_BYTES)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(item);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}
