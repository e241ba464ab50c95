import { findEntry, type Entry, type Mapping } from './tree.js';

const MAX_CHAIN = 32;

/** A block with the one that it `extends` merged in below it. Maps merge key by key; anything else replaces. */
export function applyExtends(name: string, entry: Entry, tree: Mapping, chain: string[] = []): Entry {
  const link = findEntry(entry, 'extends');
  if (!link || link.value === null) return entry;
  const refuse = (message: string, hint: string): Entry => ({
    ...entry,
    value: null,
    problem: { line: link.line, message, hint },
  });
  const parent = typeof link.value === 'string' ? link.value : '';
  const path = [...chain, name];
  if (path.includes(parent))
    return refuse(
      `extends goes round in a cycle: ${[...path, parent].join(', ')}.`,
      'Remove one of those extends keys.',
    );
  if (path.length > MAX_CHAIN)
    return refuse(`extends goes through more than ${MAX_CHAIN} blocks.`, 'Shorten the chain.');
  const extended = tree.get(parent);
  if (!extended)
    return refuse(`extends "${parent}", which is not in the movefile.`, 'Name another top-level block.');
  const base = applyExtends(parent, extended, tree, path);
  return base.problem ? { ...entry, value: null, problem: base.problem } : merge(base, entry, false);
}

export function listExtended(tree: Mapping): unknown[] {
  return [...tree.values()].map((entry) => findEntry(entry, 'extends')?.value);
}

function merge(base: Entry, own: Entry, isForbid: boolean): Entry {
  // An empty key removes what it would inherit, except under forbid, where it is more likely a slip.
  if (own.value === null && isForbid && !own.problem) return base;
  if (!(base.value instanceof Map) || !(own.value instanceof Map)) return own;
  const value = new Map(base.value);
  for (const [key, entry] of own.value) {
    const inherited = value.get(key);
    value.set(key, inherited ? merge(inherited, entry, isForbid || key === 'forbid') : entry);
  }
  return { ...own, value };
}
