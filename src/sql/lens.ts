import type { Bytes } from '../support/bytes.js';
import { quoteName } from './quote.js';
import type { Case, Table } from './table.js';

/** How a server is to show a table: with other values in some columns, and without some rows. */
export interface Lens {
  /** By a column's name. The first case that holds decides. */
  cases: Map<string, Case[]>;
  /** Conditions for the rows that are left out. */
  omitted: Bytes[];
}

/** By a table's name. One that leaves out rows by another's comes before that one. */
export type Lenses = ReadonlyMap<string, Lens>;

export const applyLens = (shape: Table, lens: Lens | undefined): Table =>
  lens
    ? {
        ...shape,
        columns: shape.columns.map((column) => ({ ...column, cases: lens.cases.get(column.name) })),
      }
    : shape;

export const selectShown = (lens: Lens | undefined): Bytes =>
  lens?.omitted.length ? `(${lens.omitted.join(' OR ')}) IS NOT TRUE` : 'TRUE';

/** Makes the stored table `name` lose the rows that its lens leaves out. */
export const formatDeletions = (name: string, { omitted }: Lens): Bytes[] =>
  omitted.length > 0 ? [`DELETE FROM ${quoteName(name)} WHERE ${omitted.join(' OR ')}`] : [];

/** Gives it the values that its lens shows. */
export function formatUpdates(name: string, { columns }: Table, lens: Lens): Bytes[] {
  return [...lens.cases].flatMap(([column, cases]) => {
    const values = cases.flatMap(({ when, then }) =>
      then ? `WHEN ${when} THEN CONVERT(${then} USING utf8mb4)` : [],
    );
    const isChanged = cases.map(({ when, then }) => `WHEN ${when} THEN ${then ? 1 : 0}`);
    const clocks = columns
      .filter((one) => one.followsClock && one.name !== column)
      .map((one) => `, ${quoteName(one.name)} = ${quoteName(one.name)}`);
    return values.length > 0
      ? `UPDATE ${quoteName(name)} SET ${quoteName(column)} = CASE ${values.join(' ')} END${clocks.join('')} WHERE CASE ${isChanged.join(' ')} ELSE 0 END`
      : [];
  });
}
