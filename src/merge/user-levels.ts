import { encodeRecord } from '../sql/records.js';
import type { Merging } from './outcomes.js';
import { pickRow } from './things.js';
import { findFormat } from './values.js';

/** A user's level follows from their roles, so where both sites have changed those, it goes with the winner's. */
export function settleUserLevels({ things, views, outcomes }: Merging): void {
  for (const [thing, rows] of [...outcomes.rows]) {
    const row = pickRow(thing);
    if (!rows || findFormat(row, 'meta_value') !== 'roles') continue;
    const [{ model }, sides] = [thing, views.of(thing)];
    const winner = (['remote', 'local'] as const).find((side) => model.isSame(rows, sides[side]));
    if (!winner || model.isSame(sides.base, sides.remote)) continue;
    const key = row.meta_key?.replace(/capabilities$/, 'user_level') ?? null;
    for (const level of things.load(model, [encodeRecord([row.user_id ?? null, key])]))
      if (winner === 'remote') outcomes.keep([level]);
      else outcomes.take(level, views.of(level).local);
  }
}
