import type { FileChange } from '../../files/mirror.js';
import { signLocalTree } from '../../files/signature.js';
import type { FolderRecord } from '../../snapshot/history.js';
import { ABSENT, FOREIGN, hasDrifted, type MarkUpdate } from '../../snapshot/marks.js';
import { toBytes, type Bytes } from '../../support/bytes.js';
import { settleAll } from '../../support/promises.js';
import type { FolderPlan } from '../plan.js';
import type { Write } from '../setting.js';

/** The group of a folder's files, and how each is named in it. */
export function locateMarks({ base = '' }: Pick<FolderRecord, 'base'>): {
  group: string;
  toKey: (path: Bytes) => Bytes;
} {
  const [group = '', ...below] = base.split('/');
  return { group, toKey: (path) => [...below.map(toBytes), path].filter(Boolean).join('/') };
}

export const isOfContent = ({ isFolder, keepsContent }: FileChange): boolean => !isFolder && !keepsContent;

/** The files that a plan overwrites or deletes, and that others have changed or added since wordmove last wrote there. */
export async function findDriftedFiles({ destination, marks }: Write, folder: FolderPlan): Promise<Bytes[]> {
  const paths = folder.changes.flatMap((change) =>
    change.kind !== 'add' && isOfContent(change) ? [change.path] : [],
  );
  if (paths.length === 0 || !folder.base) return [];
  const { group, toKey } = locateMarks(folder);
  const sign = (): ReturnType<typeof destination.files.sign> => destination.files.sign(folder.folder, paths);
  // Over SSH, asking for both at once saves a round trip.
  const [known, early] = await settleAll([
    marks.list(group),
    destination.shell?.remote?.isShared ? sign() : undefined,
  ]);
  const signatures = known.length > 0 ? (early ?? (await sign())) : [];
  return [...signatures].flatMap(([path, now]) =>
    hasDrifted(
      known.map((one) => one.read(toKey(path))),
      now,
    )
      ? [path]
      : [],
  );
}

/** Once a folder's changes have been made. `partner` is the remote that the local site has met in this run. */
export async function markFolder(
  write: Write,
  folder: FolderPlan,
  partner: string | undefined,
): Promise<void> {
  const { marks, project, controls } = write;
  const { localCopy, changes, base } = folder;
  if (!base) return;
  const { group, toKey } = locateMarks(folder);
  const met = partner === undefined ? undefined : project.meetings.recallFiles(partner, group);
  let update: MarkUpdate;
  if (localCopy) {
    const signed = await signLocalTree(
      localCopy.root,
      localCopy.rules,
      (path) => met?.read(toKey(path)),
      controls.signal,
    );
    const entries = new Map([...signed].map(([path, signature]) => [toKey(path), signature]));
    update = { group, entries, covers: toKey(localCopy.file ?? ''), isWhole: localCopy.isWhole };
  } else {
    update = { group, entries: await signChanged(write, folder) };
    marks.noteOwn(update);
  }
  if (partner !== undefined) project.meetings.rememberFiles(partner, update, met);
  if (changes.length > 0) await marks.noteShared(update);
}

async function signChanged({ destination }: Write, folder: FolderPlan): Promise<MarkUpdate['entries']> {
  const { toKey } = locateMarks(folder);
  const changes = folder.changes.filter(isOfContent);
  const paths = changes.flatMap(({ kind, path }) => (kind === 'delete' ? [] : [path]));
  const signed = paths.length > 0 ? await destination.files.sign(folder.folder, paths) : undefined;
  const foreign = new Set(folder.foreign);
  return new Map(
    changes.map(({ path }) => [toKey(path), foreign.has(path) ? FOREIGN : (signed?.get(path) ?? ABSENT)]),
  );
}
