import type { Site } from '../../site/site.js';
import { readUndone, type Run } from '../../snapshot/history.js';
import { FOREIGN } from '../../snapshot/marks.js';
import type { Project } from '../../snapshot/project.js';
import type { Bytes } from '../../support/bytes.js';
import { subtract } from '../../support/lists.js';
import { locateMarks } from '../marks/files.js';
import { markAsLocalWork } from '../marks/site-marks.js';
import { readSharedRuns } from './history.js';

/** Files that this machine has sent, and that another has taken back since, are local work again. */
export async function followOthersRollbacks(remote: Site, project: Project): Promise<void> {
  const { history, meetings } = project;
  const runs = history.list().filter(({ partner, folders }) => partner === remote.name && folders.length > 0);
  const sent = runs.filter((run) => run.environment === remote.name && !run.isTakenBack && !readUndone(run));
  if (sent.length === 0) return;
  const own = new Set(history.list().flatMap(({ id, elsewhere }) => (elsewhere ? [] : [id])));
  const shared = await readSharedRuns(remote);
  const redone = new Set<string | undefined>();
  for (const run of shared.toSorted((a, b) => (a.startedAt < b.startedAt ? 1 : -1)))
    if (!redone.has(run.id)) redone.add(readUndone(run));
  for (const rollback of shared.filter(
    ({ id, folders }) => !own.has(id) && !redone.has(id) && folders.length > 0,
  )) {
    const run = sent.find(({ id }) => id === readUndone(rollback));
    if (!run) continue;
    // A run after the rollback has met the same files anew.
    const later = runs
      .filter(({ startedAt }) => startedAt > rollback.startedAt)
      .flatMap((one) => listFiles(one, project));
    const groups = new Map<string, Map<Bytes, string>>();
    for (const [group, key] of subtract(listFiles(run, project), later, String))
      groups.set(group, (groups.get(group) ?? new Map<Bytes, string>()).set(key, FOREIGN));
    for (const [group, entries] of groups) {
      meetings.rememberFiles(remote.name, { group, entries });
      markAsLocalWork(project, group, [...entries.keys()]);
    }
    history.save({ ...run, isTakenBack: true });
  }
}

function listFiles(run: Run, { history }: Project): [group: string, key: Bytes][] {
  const lists = history.readPaths(run);
  return run.folders.flatMap((folder) => {
    const { group, toKey } = locateMarks(folder);
    return (lists?.[folder.name] ?? []).map((path): [string, Bytes] => [group, toKey(path)]);
  });
}
