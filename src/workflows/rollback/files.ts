import { withParents } from '../../files/mirror.js';
import type { Run } from '../../snapshot/history.js';
import { toBytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import type { FolderPlan } from '../../write/plan.js';
import type { Write } from '../../write/setting.js';
import { fetchPaths } from '../../write/team/history.js';
import { reportDamaged, reportMoved } from '../history.js';
import { restoreMakingRoom, type Restore } from './room.js';

/** Plans to bring back the paths that a run changed, but for the files that are `kept`. */
export async function planRestores(
  run: Run,
  { destination: site, project }: Write,
  kept: readonly string[] = [],
): Promise<FolderPlan[]> {
  if (run.host !== site.host) throw reportMoved(run, site);
  const plans: FolderPlan[] = [];
  const restores: Restore[] = [];
  await fetchPaths(site, project, run);
  const lists = project.history.readPaths(run);
  const staying = new Set(withParents(kept.map(toBytes)));
  for (const { name, folder, base, created, saved } of run.folders) {
    const paths = lists?.[name];
    if (!paths) throw reportDamaged(run);
    const set = {
      run: run.id,
      backupDir: run.backupDir,
      name,
      folder,
      saved,
      folders: lists[`${name}/`],
      paths: [...new Set(paths)].filter((path) => !staying.has(path)),
    };
    const { backups } = site.files;
    const changes = await backups.restore(set, true).catch((error: unknown) => {
      throw error instanceof Failure ? Object.assign(error, { site: site.name }) : error;
    });
    const restore = { set, changes, isOfUploads: /^uploads\b/.test(base ?? name) };
    restores.push(restore);
    plans.push({
      name,
      folder,
      base,
      restores: { drifted: lists[`${name}?`], unknown: lists[`${name}??`] },
      created: [],
      title: `Restoring ${decodeURIComponent(name)}`,
      shownAs: folder.slice(site.root.length).replace(/^\//, ''),
      changes,
      async apply(observer) {
        for await (const change of restoreMakingRoom(backups, restore, restores)) observer.onChange(change);
        await site.files.removeIfEmpty(created);
      },
    });
  }
  // The innermost folders go first, so that those above them can be removed if the run made them.
  return plans.reverse();
}
