import type { Row } from '../sql/records.js';
import { MASK } from '../wordpress/secrets.js';
import { describeThing, type Question } from './conflicts.js';
import type { Sides } from './model.js';
import type { Merging } from './outcomes.js';
import { readNumber, type Thing } from './things.js';
import { findFormat, mergeMembers, mergeValue } from './values.js';

/** Two sites that make one thing each give it their own. */
const OF_ITS_MAKING = /^post_(?:date|date_gmt|author|name)$/;

const SCHEDULE = ['post_status', 'post_date', 'post_date_gmt'];

/** Decides what one thing becomes, by its own rows. */
export function mergeRows(thing: Thing, merging: Merging): void {
  const { model } = thing;
  const { things, views, verdicts, outcomes } = merging;
  const sides = views.of(thing);
  const { base, local, remote } = sides;
  const [[old], [ours], [theirs]] = [base, local, remote];
  // WooCommerce's count of a term's products takes the additions of both sides.
  if (ours && theirs && model.role === 'termmeta' && ours.meta_key?.startsWith('product_count_')) {
    const sum = Number(theirs.meta_value) + Number(ours.meta_value) - Number(old?.meta_value ?? 0);
    return outcomes.take(thing, [{ ...theirs, meta_value: String(Math.max(sum || 0, 0)) }]);
  }
  if (local.length > 1 && model.surrogate && model.isSameInOrder(remote, base))
    return outcomes.take(thing, local);
  if (model.isSame(local, base) || model.isSame(local, remote)) return void outcomes.rows.set(thing, null);
  const choose = (question: Pick<Question, 'kind' | 'shown'>): void =>
    verdicts.ask({ ...question, thing, subject: describeThing(thing, things), path: [] }) === 'local'
      ? outcomes.take(thing, local)
      : outcomes.keep([thing]);
  const readValue = (row: Row): string | undefined =>
    row.option_value ?? row.meta_value ?? row.location_code ?? undefined;

  if (Math.max(base.length, local.length, remote.length) > 1 || model.shape.primaryKey.length === 0) {
    const { members, isInDoubt } = mergeMembers(sides, (row) => model.describeContent(row));
    const show = (rows: Row[]): string => rows.map((row) => readValue(row) ?? 'a row').join(', ');
    // A zone or tax rate with no regions applies everywhere.
    const isEmptied = members.length === 0 && Boolean(ours?.location_code && theirs);
    return isInDoubt || isEmptied
      ? choose({ kind: 'changed', shown: { base: show(base), local: show(local), remote: show(remote) } })
      : outcomes.take(thing, members);
  }
  if (ours && theirs && theirs === old && model.derived.length === 0) return outcomes.take(thing, local);
  if (ours && theirs)
    return outcomes.take(thing, [mergeColumns(thing, { base: old, local: ours, remote: theirs }, merging)]);
  if (model.isSame(remote, base)) return outcomes.take(thing, local);
  const show = ([row]: Row[], otherwise: string): string => (row ? (readValue(row) ?? otherwise) : 'deleted');
  choose({
    kind: 'deleted',
    shown: { base: show(base, 'present'), local: show(local, 'changed'), remote: show(remote, 'changed') },
  });
}

function mergeColumns(
  thing: Thing,
  { base, local, remote }: Sides<Row | undefined> & Record<'local' | 'remote', Row>,
  { things, verdicts }: Merging,
): Row {
  const { model } = thing;
  const isTwin = !base && things.aliases.has(model.name, readNumber(thing));
  const scheduler = base && chooseSchedule(thing, { base, local, remote }, { things, verdicts });
  const mergeColumn = (name: string): Row[string] | undefined => {
    if (scheduler && SCHEDULE.includes(name)) return scheduler[name];
    const values = {
      base: isTwin ? (name === 'parent' ? '0' : '') : base?.[name],
      local: local[name],
      remote: remote[name],
    };
    if (name.startsWith('post_modified'))
      return values.remote === values.base ? values.local : [values.local, values.remote].sort()[1];
    if (name === model.surrogate || model.derived.includes(name) || (isTwin && OF_ITS_MAKING.test(name)))
      return values.remote;
    const label = (path: string[]): string =>
      [
        describeThing(thing, things) + (/^(?:option|meta)_value$/.test(name) ? '' : `, ${name}`),
        // An item's id may be a secret itself.
        ...path.map((key, index) =>
          index < path.length - 1 && /^(?=.*\d)(?=.*[a-z]).{12,}$/is.test(key) ? MASK : key,
        ),
      ].join(' > ');
    return mergeValue(
      values,
      (path, shown) =>
        verdicts.ask({ kind: 'changed', thing, subject: label(path), shown, path: [name, ...path] }),
      findFormat(local, name),
    );
  };
  const merged: Row = {};
  for (const { name } of model.shape.columns) merged[name] = mergeColumn(name) ?? null;
  return merged;
}

/** A scheduled post's status and date only make sense together. Gives the row to take them from. */
function chooseSchedule(
  thing: Thing,
  sides: Sides<Row>,
  { things, verdicts }: Pick<Merging, 'things' | 'verdicts'>,
): Row | undefined {
  const { base, local, remote } = sides;
  const isScheduled = (row: Row): boolean =>
    row.post_status === 'future' || Date.parse(`${row.post_date_gmt}Z`) > Date.now();
  if (![local, remote].some(isScheduled) || [local, remote].some((row) => row.post_status === 'trash'))
    return undefined;
  // Each save of a draft moves its other date.
  const show = (row: Row): string => `${row.post_status} ${row.post_date_gmt}`;
  const shown = { base: show(base), local: show(local), remote: show(remote) };
  if (new Set(Object.values(shown)).size < 3) return shown.local === shown.base ? remote : local;
  return sides[
    verdicts.ask({ kind: 'changed', thing, subject: `${describeThing(thing, things)}, its date`, shown })
  ];
}
