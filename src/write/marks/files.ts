import { findFolding } from '../../files/folding/fold.js';
import { FoldedTree } from '../../files/folding/tree.js';
import type { FileChange } from '../../files/mirror.js';
import { isSameSignature, readTime, signLocalTree } from '../../files/signature.js';
import type { FolderRecord } from '../../snapshot/history.js';
import { ABSENT, FOREIGN, hasDrifted, UNKNOWN, type Marks, type MarkUpdate } from '../../snapshot/marks.js';
import { toBytes, type Bytes } from '../../support/bytes.js';
import { settleAll } from '../../support/promises.js';
import type { FolderPlan, LocalCopy } from '../plan.js';
import type { Write } from '../setting.js';
import { markAsLocalWork } from './site-marks.js';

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
export async function findDriftedFiles(
  { destination, marks }: Write,
  folder: FolderPlan,
  partner: string | undefined,
): Promise<Pick<FolderPlan, 'drifted' | 'unknown'>> {
  const paths = folder.changes.flatMap((change) =>
    change.kind !== 'add' && isOfContent(change) ? [change.path] : [],
  );
  if (paths.length === 0 || !folder.base) return {};
  const { group, toKey: toExactKey } = locateMarks(folder);
  const fold = destination.isLocal && findFolding(folder.folder);
  const tree = fold && new FoldedTree(folder.folder, fold);
  const toKey = (path: Bytes): Bytes => toExactKey(tree ? tree.spell(path) : path);
  const sign = (): ReturnType<typeof destination.files.sign> => destination.files.sign(folder.folder, paths);
  // Over SSH, asking for both at once saves a round trip.
  const [recall, early] = await settleAll([
    marks.open(group, partner),
    destination.shell?.remote?.isShared ? sign() : undefined,
  ]);
  const unknown = paths.filter((path) => recall(toKey(path)).length === 0);
  const signatures = unknown.length < paths.length ? (early ?? (await sign())) : [];
  const drifted = [...signatures].flatMap(([path, now]) =>
    hasDrifted(recall(toKey(path)), now) ? [path] : [],
  );
  return { drifted, unknown };
}

/** Once a folder's changes have been made. `partner` is the remote that the local site has met in this run. */
export async function markFolder(
  write: Write,
  folder: FolderPlan,
  partner: string | undefined,
): Promise<void> {
  const { marks, project, destination } = write;
  const { localCopy, base } = folder;
  if (!base) return;
  const { group, toKey } = locateMarks(folder);
  const met = partner === undefined ? undefined : project.meetings.recallFiles(partner, group);
  const update: MarkUpdate = localCopy
    ? {
        group,
        entries: await signCopy(write, folder, localCopy, met ?? marks.readOwn(group)),
        covers: toKey(localCopy.file ?? ''),
        isWhole: localCopy.isWhole,
      }
    : { group, entries: await signChanged(write, folder) };
  if (!localCopy || partner === undefined || !destination.files.backups.notes) marks.noteOwn(update);
  if (folder.restores && partner !== undefined && !destination.isLocal)
    markAsLocalWork(project, group, [...update.entries.keys()]);
  if (partner !== undefined) project.meetings.rememberFiles(partner, update, met);
  await marks.noteShared(update);
}

async function signCopy(
  { destination, controls }: Write,
  folder: FolderPlan,
  copy: LocalCopy,
  earlier: Marks,
): Promise<MarkUpdate['entries']> {
  const { toKey } = locateMarks(folder);
  const [signed, spared] = await settleAll([
    signLocalTree(copy.root, copy.rules, (path) => earlier.read(toKey(path)), controls.signal),
    copy.listSpared?.(),
  ]);
  for (const path of spared ?? []) signed.delete(path);
  const written = new Set(destination.isLocal ? folder.changes.map(({ path }) => path) : []);
  const late = [...signed].filter(([path, mark]) => readTime(mark) >= copy.comparedAt && !written.has(path));
  const remote = late.length > 0 ? await copy.signRemote(late.map(([path]) => path)) : undefined;
  for (const [path, mark] of late) {
    const theirs = remote?.get(path) ?? ABSENT;
    if (!isSameSignature(mark, theirs)) signed.set(path, theirs);
  }
  return new Map([...signed].map(([path, signature]) => [toKey(path), signature]));
}

async function signChanged({ destination }: Write, folder: FolderPlan): Promise<MarkUpdate['entries']> {
  const { toKey } = locateMarks(folder);
  const changes = folder.changes.filter(isOfContent);
  const paths = changes.flatMap(({ kind, path }) => (kind === 'delete' ? [] : [path]));
  const signed = paths.length > 0 ? await destination.files.sign(folder.folder, paths) : undefined;
  const [foreign, unknown] = [new Set(folder.restores?.drifted), new Set(folder.restores?.unknown)];
  const mark = (path: Bytes): string =>
    foreign.has(path) ? FOREIGN : unknown.has(path) ? UNKNOWN : (signed?.get(path) ?? ABSENT);
  return new Map(changes.map(({ path }) => [toKey(path), mark(path)]));
}
