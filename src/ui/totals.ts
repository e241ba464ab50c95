import { count } from '../support/words.js';

/** What a run wrote to a database. */
export interface DatabaseTotals {
  tables: number;
  rows: number;
  replacements?: number;
  changedTables: number;
  droppedTables?: number;
}

export function describeTotals({
  tables,
  rows,
  replacements,
  changedTables,
  droppedTables,
}: DatabaseTotals): string {
  const whole = [
    count(tables, 'table'),
    count(rows, 'row'),
    ...(replacements === undefined ? [] : [count(replacements, 'replacement')]),
    ...(droppedTables ? [`${droppedTables} dropped`] : []),
  ].join(', ');
  if (changedTables >= tables) return whole;
  return `${whole}; ${changedTables === 0 ? 'nothing' : count(changedTables, 'table')} had changed`;
}
