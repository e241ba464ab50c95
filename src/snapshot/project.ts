import type { Movefile } from '../movefile/movefile.js';
import type { GlobalSettings } from '../movefile/schema.js';
import type { History } from './history.js';
import type { Meetings } from './meetings.js';
import type { Memory } from './memory.js';
import type { Store } from './store/store.js';

/** A movefile, and what is remembered of the runs made with it. */
export interface Project {
  movefile: Movefile;
  global: GlobalSettings;
  store: Store;
  history: History;
  memory: Memory;
  meetings: Meetings;
}
