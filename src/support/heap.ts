import { setFlagsFromString } from 'node:v8';

/** By default V8 lets garbage reach three times what is live. A store's index is live, and grows with the database. */
export function collectGarbageSooner(percent = 50): void {
  setFlagsFromString(`--heap-growing-percent=${percent}`);
}
