import { FILE_KEYS, listAttachedFiles } from '../wordpress/attachments.js';
import { encodeRecord } from '../sql/records.js';
import { groupByModel } from './families.js';
import { readNumber, type Thing, type Things } from './things.js';

/** For each changed meta row that names an attachment's files: all of them, from the uploads folder. `prefix` is the main site's. */
export function listUploads(work: readonly Thing[], things: Things, prefix: string): Map<Thing, string[]> {
  const naming = work.filter(
    ({ model, local }) => model.role === 'postmeta' && FILE_KEYS.includes(local[0]?.meta_key ?? ''),
  );
  const uploads = new Map<Thing, string[]>();
  for (const [model, group] of groupByModel(naming)) {
    const listIds = (thing: Thing): string[] =>
      FILE_KEYS.map((key) => encodeRecord([readNumber(thing), key]));
    things.load(model, group.flatMap(listIds));
    const subsite = /^(\d+)_$/.exec(model.prefix.slice(prefix.length))?.[1];
    for (const thing of group) {
      const files = listAttachedFiles(listIds(thing).flatMap((id) => things.find(model, id)?.local ?? []));
      uploads.set(
        thing,
        files.map((path) => (subsite ? `sites/${subsite}/${path}` : path)),
      );
    }
  }
  return uploads;
}
