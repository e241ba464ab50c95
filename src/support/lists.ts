export type NonEmpty<T> = [T, ...T[]];

export const isNonEmpty = <T>(list: T[]): list is NonEmpty<T> => list.length > 0;

export const lastOf = <T>(list: Readonly<NonEmpty<T>>): T => list[list.length - 1]!;

/** A group starts with its first item, so none is empty. */
export function addToGroup<K, T>(groups: Map<K, T[]>, key: K, item: T): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

export function groupBy<T, K>(items: Iterable<T>, findKey: (item: T) => K): Map<K, NonEmpty<T>> {
  const groups = new Map<K, NonEmpty<T>>();
  for (const item of items) addToGroup(groups, findKey(item), item);
  return groups;
}
