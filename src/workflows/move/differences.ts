import type { FileChange } from '../../files/mirror.js';
import type { Site } from '../../site/site.js';
import { groupBy } from '../../support/lists.js';
import { mapEach } from '../../support/promises.js';
import {
  compare,
  describePortion,
  inspect,
  listAsked,
  planTasks,
  survey,
  type Mirroring,
} from './portions.js';

/** How two sites' folders differ, as the changes that would make the remote's like the local ones. */
export async function listDifferences(
  setting: Omit<Mirroring, 'source' | 'destination'>,
  local: Site,
  remote: Site,
): Promise<{ base: string; paths: Record<'local' | 'remote', string>; changes: FileChange[] }[]> {
  const move = { ...setting, source: local, destination: remote };
  const surveys = await survey(move, listAsked(move));
  const obstacle = surveys.source.survey.obstacle ?? surveys.destination.survey.obstacle;
  if (obstacle) throw obstacle;
  // What only the remote has cannot be compared from this side.
  const groups = groupBy(listAsked(move), (folder) => inspect(surveys.source, folder).state === 'missing');
  const found = await mapEach([...groups], remote.takesMany, async ([isPulled, asked]) => {
    const one = isPulled ? { ...setting, source: remote, destination: local } : move;
    const ends = isPulled ? { source: surveys.destination, destination: surveys.source } : surveys;
    const { tasks } = await planTasks(one, ends, asked);
    return mapEach(tasks, remote.takesMany, async ({ portion, task }) => {
      const { changes } = await compare(one, portion, task);
      const [ours, theirs] = isPulled ? [task.destination, task.source] : [task.source, task.destination];
      return {
        base: describePortion({ ...portion, file: undefined }),
        paths: { local: ours, remote: theirs },
        changes: isPulled ? changes.map((change): FileChange => ({ ...change, kind: 'delete' })) : changes,
      };
    });
  });
  return found.flat();
}
