import type { Row } from '../sql/records.js';
import type { TableModel } from './model.js';

/** How rows are carried between the two sites. A row that needs no change comes back itself. */
export interface Crossing {
  toLocal(model: TableModel, row: Row): Row;
  toRemote(model: TableModel, row: Row): Row;
  renameTable(name: string): string;
  /** Whether a surrogate id that was handed out locally is sure to be free on the remote. */
  isReserved(model: TableModel, id: string): boolean;
}

/** For three sides that are all in one site's terms. */
export const SAME_SITE: Crossing = {
  toLocal: (_, row) => row,
  toRemote: (_, row) => row,
  renameTable: (name) => name,
  isReserved: () => true,
};
