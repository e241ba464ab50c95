import { setImmediate as letEventsRun } from 'node:timers/promises';
import { Interrupted } from './errors.js';

const SLICE_MILLISECONDS = 20;

/** Lets timers, sockets and Ctrl-C be served during long work that never waits. */
export async function* pace<T>(items: Iterable<T>, signal?: AbortSignal): AsyncGenerator<T> {
  let paused = performance.now();
  for (const item of items) {
    if (performance.now() - paused > SLICE_MILLISECONDS) {
      await letEventsRun();
      paused = performance.now();
    }
    if (signal?.aborted) throw new Interrupted();
    yield item;
  }
}

export function splitIntoBatches<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, batch) =>
    items.slice(batch * size, (batch + 1) * size),
  );
}
