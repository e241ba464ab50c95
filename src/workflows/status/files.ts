import { posix } from 'node:path';
import { isSameSignature, type Signature } from '../../files/signature.js';
import type { Component } from '../../movefile/components.js';
import type { Site } from '../../site/site.js';
import { ABSENT } from '../../snapshot/marks.js';
import { toText, type Bytes } from '../../support/bytes.js';
import { mapEach, settleAll } from '../../support/promises.js';
import { isOfContent, locateMarks } from '../../write/marks/files.js';
import { followOthersRollbacks } from '../../write/team/undone.js';
import { listDifferences } from '../move/differences.js';
import type { Comparing } from './open.js';

/** A file that the two sites do not have alike. */
export interface FileDifference {
  component: Component;
  /** From the local wordpress_path. */
  name: string;
  /** Its path on each site that has it. */
  local?: string;
  remote?: string;
  /** What each side has done since they last met. Undefined if that is not known. */
  since?: Partial<Record<'local' | 'remote', 'add' | 'change' | 'delete'>>;
}

export async function compareFiles(comparing: Comparing): Promise<FileDifference[]> {
  const { request, local, remote, project, controls } = comparing;
  if (request.components.every((component) => component === 'db')) return [];
  const [folders] = await settleAll([
    listDifferences({ request: { ...request, deletes: true }, project, controls }, local, remote),
    followOthersRollbacks(remote, project),
  ]);
  const found = await mapEach(folders, remote.takesMany, async ({ base, paths, changes }) => {
    const { group, toKey } = locateMarks({ base });
    const met = project.meetings.recallFiles(remote.name, group);
    const kinds = new Map<Bytes, 'add' | 'change' | 'delete'>();
    for (const { path, kind } of changes.filter(isOfContent)) kinds.set(path, kind);
    const known = [...kinds.keys()].filter((path) => met.read(toKey(path)) !== undefined);
    const hasChanged = (path: Bytes, now: Signature = ABSENT): boolean =>
      !isSameSignature(met.read(toKey(path)) ?? '', now);
    const sign = (site: Site, folder: string, wanted: Bytes[]): Promise<Map<Bytes, Signature>> =>
      wanted.length > 0 ? site.files.sign(folder, wanted) : Promise.resolve(new Map<Bytes, Signature>());
    const ours = await sign(
      local,
      paths.local,
      known.filter((path) => kinds.get(path) !== 'delete'),
    );
    // Where ours is as it was, it is theirs that has changed.
    const theirs = await sign(
      remote,
      paths.remote,
      known.filter((path) => kinds.get(path) !== 'add' && hasChanged(path, ours.get(path))),
    );
    return [...kinds].map(([path, kind]): FileDifference => {
      const before = met.read(toKey(path));
      const describe = (isGone: boolean): 'add' | 'change' | 'delete' =>
        isGone ? 'delete' : before === ABSENT ? 'add' : 'change';
      const isOurs = hasChanged(path, ours.get(path)) || (kind === 'add' && before === ABSENT);
      const isTheirs = !isOurs || hasChanged(path, theirs.get(path));
      const locate = (folder: string): string => `${folder}/${toText(path)}`;
      return {
        component: group as Component,
        name: posix.join(local.layout[group as 'themes'], toText(toKey(path))),
        local: kind === 'delete' ? undefined : locate(paths.local),
        remote: kind === 'add' ? undefined : locate(paths.remote),
        since:
          // A link has no signature.
          before === undefined || (before === ABSENT && kind === 'change' && !ours.has(path))
            ? undefined
            : {
                ...(isOurs && { local: describe(kind === 'delete') }),
                ...(isTheirs && { remote: describe(kind === 'add') }),
              },
      };
    });
  });
  return found.flat();
}
