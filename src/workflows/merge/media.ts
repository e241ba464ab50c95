import type { MergeResult } from '../../merge/merge.js';
import type { TableModel } from '../../merge/model.js';
import type { Thing, Things } from '../../merge/things.js';
import { findSharedFiles, listUploads, type Upload } from '../../merge/uploads.js';
import { FILE_KEYS } from '../../wordpress/attachments.js';
import type { FolderPlan } from '../../write/plan.js';
import { attachFiles, type ComparedUploads } from './uploads.js';

interface MediaSetting {
  things: Things;
  models: ReadonlyMap<string, TableModel>;
  prefix: string;
  /** Undefined if no files are to be sent. */
  compare?: (uploads: ReadonlyMap<Thing, Upload>) => Promise<ComparedUploads>;
}

interface MergedMedia {
  result: MergeResult;
  folders?: FolderPlan[];
  /** How many files of the merged attachments were not to be sent. */
  unsent: number;
}

/** Merges the work, given which names of files the remote has taken, and plans to send the files that it needs. */
export async function mergeWithMedia(
  work: readonly Thing[],
  { things, models, prefix, compare }: MediaSetting,
  merge: (takenFiles: ReadonlyMap<Thing, string>) => Promise<MergeResult>,
): Promise<MergedMedia> {
  let uploads = listUploads(work, things, prefix);
  let media = await compare?.(uploads);
  const taken = new Map([...findSharedFiles(work, things), ...(media?.taken ?? [])]);
  let result = await merge(taken);
  // An attachment that the remote has deleted, and that is restored, has lost its files there.
  const restored = result.changes.flatMap(({ origin: [table = '', id = ''] = [], match, before }) => {
    const model =
      FILE_KEYS.includes(match.meta_key ?? '') && before.length === 0 ? models.get(table) : undefined;
    const thing = model && things.find(model, id);
    return thing && !uploads.has(thing) ? [thing] : [];
  });
  if (restored.length > 0) {
    uploads = listUploads([...work, ...restored], things, prefix);
    media = await compare?.(uploads);
    const more = [...(media?.taken ?? [])].filter(([thing]) => !taken.has(thing));
    if (more.length > 0) result = await merge(new Map([...taken, ...more]));
  }
  const paths = attachFiles(result.changes, uploads);
  return { result, folders: media?.plan(paths), unsent: media ? 0 : paths.size };
}
