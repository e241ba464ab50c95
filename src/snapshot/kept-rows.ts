import { gunzipSync, gzipSync } from 'node:zlib';
import type { Row } from '../sql/records.js';
import { splitIntoBatches } from '../support/pace.js';
import { listEdits, type RowChange, type RowPlan } from './rows.js';
import type { Store } from './store/store.js';

const CHANGES_PER_PIECE = 500;

/** A change as it is kept for its undo. The run's backup has what was `before`, and the values that `after` lacks. */
export type KeptChange = Pick<RowChange, 'table' | 'match' | 'origin' | 'files'> & {
  before?: Row[];
  after: Row[];
};

type KeptRows = Pick<RowPlan, 'creates' | 'drops'> & { changes: KeptChange[] };

/** Format 1 has `changes` in full. Compressed pieces keep a large merge from being in memory several times over. */
type Stored = Omit<KeptRows, 'changes'> & { changes?: KeptChange[]; pieces?: string[] };

export function saveKeptRows(store: Store, run: string, { changes, creates, drops }: RowPlan): void {
  const pieces = splitIntoBatches(listEdits(changes), CHANGES_PER_PIECE).map((batch) =>
    gzipSync(JSON.stringify(batch.map(narrow)), { level: 1 }).toString('base64'),
  );
  store.write('lists', `rows ${run}`, { pieces, creates, drops } satisfies Stored);
}

export function readKeptRows(store: Store, run: string): KeptRows | undefined {
  const stored = store.read<Stored>('lists', `rows ${run}`);
  const open = (piece: string): KeptChange[] =>
    JSON.parse(gunzipSync(Buffer.from(piece, 'base64')).toString()) as KeptChange[];
  return stored && { ...stored, changes: stored.changes ?? stored.pieces?.flatMap(open) ?? [] };
}

function narrow({
  table,
  match,
  origin,
  files,
  before: [old, ...others],
  after,
}: RowChange & { after: Row[] }): KeptChange {
  const pickNew = (row: Row): Row =>
    Object.fromEntries(Object.entries(row).filter(([name, value]) => value !== old?.[name]));
  return { table, match, origin, files, after: old && others.length === 0 ? after.map(pickNew) : after };
}
