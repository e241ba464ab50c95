import {
  describeValue,
  isEqual,
  isList,
  isMap,
  readKey,
  serialize,
  toList,
  unserialize,
  type PhpMap,
  type PhpValue,
} from '../php/values.js';
import type { Row, Value } from '../sql/records.js';
import { subtract } from '../support/lists.js';
import { maskTree } from '../wordpress/secrets.js';
import { formatJsonTree, parseJsonTree } from './json-tree.js';
import { listMovedKeys, mergeList } from './lists.js';
import type { Sides } from './model.js';

/** Settles a clash at a path inside one value. It is given what each side has there, readably. */
export type Judge = (path: string[], shown: Sides<Value | undefined>) => 'local' | 'remote';

/** A set is a list whose order means nothing. */
export type Format = 'serialized' | 'set' | 'json' | 'roles';

export function findFormat(row: Row, column: string): Format {
  if (row.option_name === 'active_plugins') return 'set';
  if (row.user_id && row.meta_key?.endsWith('capabilities')) return 'roles';
  return column === 'post_content' && row.post_type === 'wp_global_styles' ? 'json' : 'serialized';
}

/** Three-way merge of one column. Arrays merge key by key, and lists item by item. */
export function mergeValue(
  { base, local, remote }: Sides<Value | undefined>,
  judge: Judge,
  format: Format = 'serialized',
): Value | undefined {
  if (local === base || local === remote) return remote;
  if (remote === base) return local;
  const [parse, write] = format === 'json' ? [parseJsonTree, formatJsonTree] : [unserialize, serialize];
  const [baseMap, localMap, remoteMap] = [base, local, remote].map((value) =>
    value ? parse(value) : undefined,
  );
  // A role that is given in another's place must not be added to the other side's.
  const isReplaced = (text: Value | undefined): boolean =>
    format === 'roles' && (base?.match(/s:\d+:"[^"]*"/g) ?? []).some((role) => !text?.includes(role));
  if (!localMap || !remoteMap || (base && !baseMap) || [local, remote].some(isReplaced))
    return { local, remote }[judge([], { base, local, remote })];
  const sides = { base: baseMap, local: localMap, remote: remoteMap };
  const merged = format === 'set' ? mergeSet(sides) : mergeTree(sides, [], judge);
  return merged && write(merged);
}

/**
 * What `remote` has, less what `local` removed, with what it added and `remote` has not added too.
 * It is `inDoubt` if both removed one member and added different ones, since each may have edited it.
 */
export function mergeMembers<T>(
  { base, local, remote }: Sides<readonly T[]>,
  describe: (member: T) => string,
): { members: T[]; isInDoubt: boolean } {
  const less = (from: readonly T[], others: readonly T[]): T[] => subtract(from, others, describe);
  const [ourLoss, ourGain, theirGain] = [less(base, local), less(local, base), less(remote, base)];
  const [removed, added] = [less(ourLoss, less(base, remote)), less(ourGain, theirGain)];
  return {
    members: [...less(remote, removed), ...added],
    isInDoubt: removed.length < ourLoss.length && added.length + less(theirGain, ourGain).length > 0,
  };
}

const listItems = (map: PhpMap | undefined): PhpValue[] => [...(map?.entries.values() ?? [])];

function mergeSet({ base, local, remote }: Sides<PhpMap | undefined>): PhpMap {
  const { members } = mergeMembers(
    { base: listItems(base), local: listItems(local), remote: listItems(remote) },
    serialize,
  );
  return toList(members.sort((a, b) => (describeValue(a) < describeValue(b) ? -1 : 1)));
}

function mergeTree(sides: Sides<PhpValue | undefined>, path: string[], judge: Judge): PhpValue | undefined {
  const { base, local, remote } = sides;
  if (isEqual(local, base) || isEqual(local, remote)) return remote;
  if (isEqual(remote, base)) return local;
  const isOpen =
    isMap(local) && isMap(remote) && local.className === remote.className && typeof base !== 'string';
  // Two new items that got one number, as widgets do, are not one item.
  const isNumbered = base === undefined && /^\d+$/.test(path.at(-1) ?? '');
  const merged =
    isOpen && !isNumbered ? mergeArrays({ base: base ?? toList([]), local, remote }, path, judge) : undefined;
  if (merged) return merged;
  const show = (value: PhpValue | undefined): Value | undefined => value && describeValue(maskTree(value));
  return sides[judge(path, { base: show(base), local: show(local), remote: show(remote) })];
}

/** Undefined if it is not certain which entries are the same. */
function mergeArrays(
  { base, local, remote }: Sides<PhpMap>,
  path: string[],
  judge: Judge,
): PhpMap | undefined {
  if ([base, local, remote].every(isList)) {
    const lists = { base: listItems(base), local: listItems(local), remote: listItems(remote) };
    // With nothing to start from, two lists may as well be two values of one setting, such as a size.
    if (lists.base.length === 0 && !lists.local.every(isMap)) return undefined;
    const items = mergeList(lists, (item, id) => mergeTree(item, [...path, describeValue(id)], judge));
    return items && toList(items);
  }
  const hasChanged = (side: PhpMap, key: string): boolean =>
    !isEqual(side.entries.get(key), base.entries.get(key));
  const crosses = (mover: PhpMap, other: PhpMap): boolean =>
    [...new Set(listMovedKeys(base, mover))].some(
      (key) => hasChanged(other, key) && !isEqual(other.entries.get(key), mover.entries.get(key)),
    );
  if (crosses(local, remote) || crosses(remote, local)) return undefined;
  const entries = [...new Set([...remote.entries.keys(), ...local.entries.keys()])].flatMap((key) => {
    const entry = {
      base: base.entries.get(key),
      local: local.entries.get(key),
      remote: remote.entries.get(key),
    };
    const merged = mergeTree(entry, [...path, readKey(key)], judge);
    return merged === undefined ? [] : [[key, merged] as const];
  });
  return { className: remote.className, entries: new Map(entries) };
}
