import type { Row } from '../sql/records.js';
import { listOwners, loadAncestors } from './families.js';
import type { TableModel } from './model.js';
import type { NoiseFilter } from './noise.js';
import type { Thing, Things } from './things.js';

/** The things that were worked on locally. */
export function listWork(
  models: Iterable<TableModel>,
  things: Things,
  { isNoise, isNoiseTable }: NoiseFilter,
): Thing[] {
  const changed = [...models]
    .filter(({ name }) => !isNoiseTable(name))
    .flatMap((model) =>
      things.load(
        model,
        things.listChanged(model, (row) => isNoise(model, row)),
      ),
    );
  const real = changed.filter(hasWork);
  loadAncestors(real, things);
  const isDraftOnly = ({ model, base, local }: Thing): boolean =>
    base.length + local.length > 0 && [...base, ...local].every((row) => isNoise(model, row));
  return real.filter((thing) => !listOwners(thing, things).some(isDraftOnly));
}

/** Lets a merge see `rows` in place of a thing's local ones. The difference stays local work. */
export function withhold(thing: Thing, rows: Row[] = thing.base): void {
  thing.local = rows;
  thing.isWithheld = true;
}

export const hasWork = ({ model, base, local }: Thing): boolean => !model.isSameInOrder(base, local);
