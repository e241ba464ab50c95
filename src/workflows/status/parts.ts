import type { Changes, Touch } from '../../merge/changes.js';
import type { NoiseFilter } from '../../merge/noise.js';
import { nameChanges, type Subject } from '../../merge/subjects.js';
import { groupBy } from '../../support/lists.js';

/** What has changed, and the changed parts for which a thing stands: variations, an order's items and notes. */
export interface Parts {
  subjects: Subject[];
  listParts(whole: Touch): Touch[];
  listLookups(whole: Touch): NonNullable<Touch['lookup']>[];
}

// WooCommerce can keep one order in two tables.
const toKey = ({ model: { name }, number }: Touch): string =>
  `${name.replace(/wc_orders$/, 'posts')} ${number}`;

export function findParts(changes: Changes, noise: NoiseFilter): Parts {
  const pairs = changes.touched.map((touch): [part: Touch, whole: Touch] => [touch, touch]);
  const subjects = nameChanges(changes, noise, (...pair) => pairs.push(pair));
  const byWhole = groupBy(pairs, ([, whole]) => toKey(whole));
  const list = (whole: Touch): Touch[] => byWhole.get(toKey(whole))?.map(([part]) => part) ?? [];
  const listDistinct = <T>(items: T[], name: (item: T) => string): T[] => [
    ...new Map(items.map((item) => [name(item), item])).values(),
  ];
  const listParts = (whole: Touch): Touch[] =>
    listDistinct(
      list(whole).filter(({ model, number }) => model !== whole.model || number !== whole.number),
      ({ model, number }) => `${model.name} ${number}`,
    );
  return {
    subjects: [...subjects.values()],
    listParts,
    listLookups: (whole) =>
      listDistinct(
        list(whole).flatMap(({ lookup }) => lookup ?? []),
        ({ model }) => model.name,
      ),
  };
}
