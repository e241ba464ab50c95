import type { Row } from '../sql/records.js';
import type { TableModel } from './model.js';
import { mergeMembers, mergeValue } from './values.js';

/** What one thing's rows become when a change from `before` to `after` is taken back. Other changes since then stay. */
export function reverseChange(model: TableModel, before: Row[], after: Row[], present: Row[]): Row[] {
  const all = [before, after, present];
  if (model.shape.primaryKey.length === 0 || all.some((rows) => rows.length > 1))
    return mergeMembers({ base: after, local: before, remote: present }, (row) => model.describeContent(row));
  const [[old], [written], [now]] = [before, after, present];
  if (!old || !written || !now) return before;
  const reverseColumn = (name: string): [string, Row[string]] => {
    const sides = { base: written[name], local: old[name], remote: now[name] };
    const isSet = now.option_name === 'active_plugins';
    return [
      name,
      (name === model.surrogate ? sides.remote : mergeValue(sides, () => 'local', isSet)) ?? null,
    ];
  };
  return [Object.fromEntries(Object.keys(now).map(reverseColumn))];
}
