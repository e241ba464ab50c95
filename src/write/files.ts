import { withParents, type FileChange } from '../files/mirror.js';
import { hasFileBackup } from '../snapshot/history.js';
import { toText, type Bytes } from '../support/bytes.js';
import { mapEach } from '../support/promises.js';
import { onOneLine } from '../ui/text.js';
import { describeFileCounts, type FileCounts } from '../ui/totals.js';
import { tryOrWarn } from '../ui/try-or-warn.js';
import { markFolder } from './marks/files.js';
import { listBusyFolders, type Draft, type FolderPlan } from './plan.js';
import type { Write } from './setting.js';
import { shareStart } from './team/history.js';

export async function backUpFiles(
  { journal, destination, project }: Write,
  plan: Pick<Draft, 'folders'>,
): Promise<void> {
  const busy = listBusyFolders(plan);
  if (busy.length === 0) return;
  const {
    host,
    environment: { backup_dir: backupDir },
  } = destination;
  const folders = busy.map(({ name, folder, base, created }) => ({ name, folder, base, created }));
  // Noted first, so that half a backup is removed too.
  journal.noteRun({ host, backupDir, folders });
  const { run } = journal.facts;
  if (!run.hasBackup) return;
  const earlier = project.history
    .list(destination.name)
    .find(
      (other) =>
        other.id !== run.id && hasFileBackup(other) && other.host === host && other.backupDir === backupDir,
    );
  const saved = await mapEach(busy, destination.takesMany, ({ name, folder, changes }) =>
    destination.files.backups.save(
      { run: run.id, backupDir, name, folder, paths: listAtRisk(changes) },
      earlier?.id,
    ),
  );
  journal.noteRun({ folders: folders.map((folder, index) => ({ ...folder, saved: saved[index] })) });
  project.history.savePaths(
    run,
    Object.fromEntries(
      busy.flatMap(({ name, changes, drifted = [], unknown = [] }) => [
        [name, changes.map(({ path }) => path)],
        [`${name}?`, [...drifted]],
        [`${name}??`, [...unknown]],
        [
          `${name}/`,
          changes.flatMap(({ kind, isFolder, path }) => (isFolder && kind !== 'delete' ? [path] : [])),
        ],
      ]),
    ),
  );
}

export async function applyFiles<Found>(write: Write, plan: Draft<Found>): Promise<void> {
  // The record is on disk before the first file changes, so that even a killed run can be undone.
  const { reporter } = write.controls;
  if (listBusyFolders(plan).length > 0) {
    write.journal.save();
    await tryOrWarn(reporter, 'share the run with other machines', () => shareStart(write, plan));
  }
  for (const folder of plan.folders ?? []) {
    await write.lock?.assertHeld();
    await applyFolder(write, folder);
    await tryOrWarn(reporter, 'note what the files now are', () =>
      markFolder(write, folder, write.journal.facts.run.partner),
    );
  }
  write.journal.note({ hasAllFiles: true });
}

async function applyFolder({ journal, controls: { reporter } }: Write, folder: FolderPlan): Promise<void> {
  const step = reporter.step(folder.title);
  const counts: FileCounts = { add: 0, change: 0, delete: 0 };
  let bytes = 0;
  const show = (partial: number): void =>
    step.progress({ bytes: bytes + partial, files: counts.add + counts.change + counts.delete });
  const onChange = ({ kind, path, isFolder, bytes: size }: FileChange): void => {
    if (isFolder) return;
    counts[kind]++;
    journal.note({ counts: { ...journal.facts.counts, [kind]: journal.facts.counts[kind] + 1 } });
    bytes += size;
    reporter[folder.isVerbose ? 'note' : 'detail'](`${kind} ${onOneLine(toText(path))}`);
    show(0);
  };
  if (folder.changes.length > 0) {
    const hasNewCode = journal.facts.hasNewCode || folder.changes.some(({ path }) => path.endsWith('.php'));
    journal.note({ started: [...journal.facts.started, folder.name], hasNewCode });
    await folder.apply({
      onChange,
      onPartialFile: reporter.isLive ? show : undefined,
      onWarning: (message) => reporter.warn(message),
    });
  }
  step.done(describeFileCounts(counts));
}

/** What is below a new folder cannot exist yet. Anything else may, if only as something of another kind. */
function listAtRisk(changes: readonly FileChange[]): Bytes[] {
  const newFolders = new Set(
    changes.filter(({ kind, isFolder }) => kind === 'add' && isFolder).map(({ path }) => path),
  );
  return changes
    .map(({ path }) => path)
    .filter(
      (path) =>
        !withParents([path])
          .slice(1)
          .some((parent) => newFolders.has(parent)),
    );
}
