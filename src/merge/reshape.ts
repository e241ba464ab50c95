import { RangeWriter } from '../snapshot/range-writer.js';
import { scanRecords } from '../snapshot/rows.js';
import type { TableSnapshot } from '../snapshot/snapshot.js';
import type { Packs } from '../snapshot/store/packs.js';
import { isInteger, readShape, toRecord, toRow, type Value } from '../sql/records.js';
import { requireDefinition } from '../sql/statement.js';
import type { Column } from '../sql/table.js';
import { findSyntax, splitList, type Token } from '../sql/tokens.js';
import { toBytes } from '../support/bytes.js';

const ZEROS: Record<string, string> = {
  DATE: '0000-00-00',
  DATETIME: '0000-00-00 00:00:00',
  TIMESTAMP: '0000-00-00 00:00:00',
  TIME: '00:00:00',
  FLOAT: '0',
  DOUBLE: '0',
};

/** What an ALTER to the definition of `model` makes of a table. */
export function reshapeTable(packs: Packs, table: TableSnapshot, model: TableSnapshot): TableSnapshot {
  const [old, shape] = [readShape(table.definition), readShape(model.definition)];
  const { definition, layout } = model;
  if (hasColumnsOf(table, model) && String(old.primaryKey) === String(shape.primaryKey))
    return { ...table, definition };
  const { tokens, target } = requireDefinition(definition);
  const { items } = splitList(tokens, target.next + 1);
  const defaults = Object.fromEntries(
    shape.columns.map((column) => [
      column.name,
      readDefault(column, items.find(([first]) => first?.value === column.name) ?? []),
    ]),
  );
  const writer = new RangeWriter(packs, shape, layout);
  for (const record of scanRecords(packs, table))
    writer.add(toRecord(shape, { ...defaults, ...toRow(old, record) }));
  return { ...table, definition, layout, ranges: writer.finish() };
}

export function hasColumnsOf(table: TableSnapshot, model: TableSnapshot): boolean {
  const list = ({ definition }: TableSnapshot): string =>
    JSON.stringify(readShape(definition).columns.map(({ name }) => name));
  return list(table) === list(model);
}

/** What existing rows get in a new column. A wrong guess makes equal values no change, and others a conflict. */
function readDefault(column: Column, item: readonly Token[]): Value {
  const index = findSyntax(item, 'DEFAULT');
  const [first, ...rest] = index === -1 ? [] : item.slice(index + 1);
  if (first?.kind === 'string') return toBytes(first.value);
  if (first) {
    const words = [first, ...rest].map(({ value, start }, at, all) =>
      start === all[at - 1]?.end ? value : ` ${value}`,
    );
    return /^ (-?\d[\d.]*)/.exec(words.join(''))?.[1] ?? null;
  }
  if (findSyntax(item, 'NOT', 'NULL') === -1) return null;
  if (column.type === 'ENUM') return toBytes(item[3]?.value ?? '');
  if (column.type === 'DECIMAL') return (0).toFixed(column.decimals ?? 0);
  return isInteger(column) ? '0' : (ZEROS[column.type] ?? '');
}
