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
import type { Value } from '../sql/records.js';
import type { Side } from './model.js';

export type Sides<T> = Record<Side, T>;

/** Settles a clash at a path inside one value. It is given what each side has there, readably. */
export type Judge = (path: string[], shown: Sides<Value | undefined>) => 'local' | 'remote';

/** Three-way merge of one column. Serialized arrays merge key by key, and a `set` by its members. */
export function mergeValue(
  { base, local, remote }: Sides<Value | undefined>,
  judge: Judge,
  isSet = false,
): Value | undefined {
  if (local === base || local === remote) return remote;
  if (remote === base) return local;
  const [baseMap, localMap, remoteMap] = [base, local, remote].map((value) =>
    typeof value === 'string' ? unserialize(value) : undefined,
  );
  if (!localMap || !remoteMap || (base && !baseMap))
    return { local, remote }[judge([], { base, local, remote })];
  const sides = { base: baseMap, local: localMap, remote: remoteMap };
  return serialize(isSet ? mergeSet(sides) : mergeTree(sides, [], judge)!);
}

/** What `remote` has, less what `local` removed, with what it added and `remote` has not added too. */
export function mergeMembers<T>(
  { base, local, remote }: Sides<readonly T[]>,
  describe: (member: T) => string,
): T[] {
  const subtract = (from: readonly T[], others: readonly T[]): T[] => {
    const counts = new Map<string, number>();
    for (const key of others.map(describe)) counts.set(key, (counts.get(key) ?? 0) + 1);
    return from.filter(
      (member) =>
        counts.set(describe(member), (counts.get(describe(member)) ?? 0) - 1).get(describe(member))! < 0,
    );
  };
  const removed = subtract(subtract(base, local), subtract(base, remote));
  return [...subtract(remote, removed), ...subtract(subtract(local, base), subtract(remote, base))];
}

function mergeSet({ base, local, remote }: { base?: PhpMap; local: PhpMap; remote: PhpMap }): PhpMap {
  const [baseItems, localItems, remoteItems] = [base, local, remote].map((map) => [
    ...(map?.entries.values() ?? []),
  ]);
  const members = mergeMembers({ base: baseItems!, local: localItems!, remote: remoteItems! }, serialize);
  return toList(members.sort((a, b) => (describeValue(a) < describeValue(b) ? -1 : 1)));
}

function mergeTree(
  { base, local, remote }: Sides<PhpValue | undefined>,
  path: string[],
  judge: Judge,
): PhpValue | undefined {
  if (isEqual(local, base) || isEqual(local, remote)) return remote;
  if (isEqual(remote, base)) return local;
  if (!isMap(local) || !isMap(remote) || !haveCommonKeys(base, local, remote)) {
    const [shownBase, shownLocal, shownRemote] = [base, local, remote].map(
      (value) => value && describeValue(value),
    );
    return { local, remote }[judge(path, { base: shownBase, local: shownLocal, remote: shownRemote })];
  }
  const entries = [...new Set([...remote.entries.keys(), ...local.entries.keys()])].flatMap((key) => {
    const sides = {
      base: isMap(base) ? base.entries.get(key) : undefined,
      local: local.entries.get(key),
      remote: remote.entries.get(key),
    };
    const merged = mergeTree(sides, [...path, readKey(key)], judge);
    return merged === undefined ? [] : [[key, merged] as const];
  });
  return { className: remote.className, entries: new Map(entries) };
}

/** In a list that has grown or shrunk, one position no longer means one thing. */
function haveCommonKeys(base: PhpValue | undefined, local: PhpMap, remote: PhpMap): boolean {
  if (local.className !== remote.className || (base !== undefined && !isMap(base))) return false;
  return (
    !(isList(local) && isList(remote)) ||
    (local.entries.size === remote.entries.size && base?.entries.size === local.entries.size)
  );
}
