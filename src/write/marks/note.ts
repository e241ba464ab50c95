import { hasChanged } from '../journal.js';
import type { Draft } from '../plan.js';
import type { Write } from '../setting.js';
import { markPosts } from './posts.js';

/** Notes what a database now is, so that later runs can tell what others have changed in it. */
export async function markDatabase<Found>(write: Write, plan: Draft<Found>): Promise<void> {
  const { journal, destination, project } = write;
  const { database, meeting, undoes } = plan;
  if (!database) return;
  const run = hasChanged(journal.facts) ? journal.facts.run.id : undefined;
  if (undoes) {
    if (run && undoes.partner !== undefined) project.meetings.rewind(undoes.partner, undoes.id, run);
    return markPosts(write, plan);
  }
  const { source, target } = (database.kind !== 'rows' && database.arrival) || {};
  const met = plan.base ?? target;
  if (meeting !== undefined && source && met)
    project.meetings.remember(meeting, destination.isLocal ? [met, source] : [source, met], run);
  await markPosts(write, plan);
}
