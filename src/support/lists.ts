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

/** Each of `others` takes away one equal item. */
export function subtract<T>(items: readonly T[], others: readonly T[], describe: (item: T) => string): T[] {
  const counts = new Map<string, number>();
  for (const key of others.map(describe)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return items.filter((item) => {
    const key = describe(item);
    const left = counts.get(key) ?? 0;
    counts.set(key, left - 1);
    return left <= 0;
  });
}
