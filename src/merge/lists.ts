import {
  describeValue,
  isMap,
  readKey,
  serialize,
  serializeString,
  type PhpMap,
  type PhpValue,
} from '../php/values.js';
import { subtract } from '../support/lists.js';
import type { Sides } from './model.js';

const ID_KEYS = ['id', 'ID', '_id', 'uid', 'uuid', 'key', 'slug'].map(serializeString);

/** Merges an item that both sides changed, and that an id shows to be one item. */
type ItemMerger = (sides: Sides<PhpValue | undefined>, name: string) => PhpValue | undefined;

/**
 * Three-way merge of a list, in which a position is no identity. Items are told apart by an id if all have one, and
 * else by their whole content. Undefined if what became of an item, or of the order, is not certain.
 */
export function mergeList(sides: Sides<readonly PhpValue[]>, mergeItem: ItemMerger): PhpValue[] | undefined {
  const all = [sides.base, sides.local, sides.remote];
  const idKey = ID_KEYS.find((key) =>
    all.every((items) => areDistinct(items.map((item) => readId(item, key)))),
  );
  const base = name(sides.base, idKey);
  if (!all.every((items) => name(items, idKey).size === items.length)) return undefined;
  const align = (items: readonly PhpValue[]): Map<string, PhpValue> =>
    idKey ? name(items, idKey) : pairEdits(base, name(items, idKey));
  const [local, remote] = [align(sides.local), align(sides.remote)];
  const listAdded = (side: Map<string, PhpValue>): string =>
    String([...side.keys()].filter((key) => !base.has(key)).sort());
  // An item that is gone on both sides may have been edited into one of the new ones.
  const isGone = (key: string): boolean => !local.has(key) && !remote.has(key);
  if (!idKey && [...base.keys()].some(isGone) && listAdded(local) !== listAdded(remote)) return undefined;

  const order = mergeOrder({ base: [...base.keys()], local: [...local.keys()], remote: [...remote.keys()] });
  const states = (order ?? []).map((key) => ({
    key,
    base: base.get(key),
    local: local.get(key),
    remote: remote.get(key),
  }));
  const describe = (item: PhpValue | undefined): string | undefined => item && serialize(item);
  const isContested = (state: Sides<PhpValue | undefined>): boolean =>
    new Set([state.base, state.local, state.remote].map(describe)).size === 3;
  if (!order || (!idKey && states.some(isContested))) return undefined;
  const merged = states.flatMap(({ key, ...state }) => mergeItem(state, key) ?? []);
  return areDistinct(merged.map(serialize)) ? merged : undefined;
}

/** The keys of an array between which a side has moved an item that is an array itself. Under numbered keys, one moved field shows that. */
export function listMovedKeys(base: PhpMap, side: PhpMap): string[] {
  const listSigns = (key: string, item: PhpValue | undefined): string[] => {
    if (!isMap(item) || item.entries.size === 0) return [];
    const fields = /\d/.test(readKey(key))
      ? [...item.entries].filter(
          ([, value]) => describeValue(value).length > 1 && !/^[bN]/.test(serialize(value)),
        )
      : [];
    return [serialize(item), ...fields.map(([field, value]) => field + serialize(value))];
  };
  const listOnlyIn = (one: PhpMap, other: PhpMap): [sign: string, key: string][] =>
    [...one.entries].flatMap(([key, item]) =>
      subtract(listSigns(key, item), listSigns(key, other.entries.get(key)), String).map(
        (sign): [string, string] => [sign, key],
      ),
    );
  const homes = new Map(listOnlyIn(base, side));
  return listOnlyIn(side, base).flatMap(([sign, key]) => {
    const home = homes.get(sign);
    return home === undefined ? [] : [home, key];
  });
}

function readId(item: PhpValue, key: string): string | undefined {
  const id = isMap(item) ? item.entries.get(key) : undefined;
  return typeof id === 'string' ? id : undefined;
}

const areDistinct = (names: readonly (string | undefined)[]): boolean =>
  !names.includes(undefined) && new Set(names).size === names.length;

const name = (items: readonly PhpValue[], idKey: string | undefined): Map<string, PhpValue> =>
  new Map(items.map((item) => [(idKey && readId(item, idKey)) ?? serialize(item), item]));

/** In a list of unchanged length, a new item where a lost one stood takes its place. It is never mixed with another's edit. */
function pairEdits(base: Map<string, PhpValue>, side: Map<string, PhpValue>): Map<string, PhpValue> {
  const old = base.size === side.size ? [...base.keys()] : [];
  return new Map(
    [...side].map(([key, item], index) => {
      const before = old[index];
      return [before !== undefined && !base.has(key) && !side.has(before) ? before : key, item];
    }),
  );
}

/** All keys of both sides: in the order of the side that has reordered, with the other's after those that they follow there. */
function mergeOrder({ base, local, remote }: Sides<string[]>): string[] | undefined {
  const [inBase, inLocal, inRemote] = [new Set(base), new Set(local), new Set(remote)];
  const trace = (keys: string[]): string =>
    JSON.stringify(keys.filter((key) => inBase.has(key) && inLocal.has(key) && inRemote.has(key)));
  const isOurs = trace(local) !== trace(base);
  if (isOurs && trace(remote) !== trace(base) && trace(remote) !== trace(local)) return undefined;
  const [leader, inLeader, other] = isOurs ? [local, inLocal, remote] : [remote, inRemote, local];
  const followers = new Map<string | undefined, string[]>();
  let run: string[] = [];
  followers.set(undefined, run);
  for (const key of other) {
    if (inLeader.has(key)) followers.set(key, (run = []));
    else run.push(key);
  }
  // What was added at the end stays at the end.
  const tail = run.splice(0);
  return [
    ...(followers.get(undefined) ?? []),
    ...leader.flatMap((key) => [key, ...(followers.get(key) ?? [])]),
    ...tail,
  ];
}
