import { encodeRecord, type Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { subtract } from '../support/lists.js';
import { FILE_KEYS, listAttachedFiles, listNamedFiles, toStem } from '../wordpress/attachments.js';
import { groupByModel } from './families.js';
import type { Side } from './model.js';
import { pickRow, readNumber, type Thing, type Things } from './things.js';

/** An attachment's files, from the uploads folder. The first is its own, and the others are its sizes. */
export interface Upload {
  files: string[];
  /** The sizes that the base has too, and that may have been made again. */
  remade: string[];
}

/** For each changed meta row that names an attachment's files. `prefix` is the main site's. */
export function listUploads(work: readonly Thing[], things: Things, prefix: string): Map<Thing, Upload> {
  const naming = work.filter(
    ({ model, local }) => model.role === 'postmeta' && FILE_KEYS.includes(local[0]?.meta_key ?? ''),
  );
  const uploads = new Map<Thing, Upload>();
  for (const [model, group] of groupByModel(naming)) {
    const listIds = (thing: Thing): string[] =>
      FILE_KEYS.map((key) => encodeRecord([readNumber(thing), key]));
    things.load(model, group.flatMap(listIds));
    const subsite = /^(\d+)_$/.exec(model.prefix.slice(prefix.length))?.[1];
    for (const thing of group) {
      const list = (side: Side): string[] =>
        listAttachedFiles(listIds(thing).flatMap((id) => things.find(model, id)?.[side] ?? [])).map((path) =>
          subsite ? `sites/${subsite}/${path}` : path,
        );
      uploads.set(thing, { files: list('local'), remade: list('base').slice(1) });
    }
  }
  return uploads;
}

/** The meta rows that name the file of an attachment which the remote has deleted, and whose address the work newly holds. Each with that file. */
export function findLostFiles(work: readonly Thing[], things: Things): Map<Thing, string> {
  const lost = new Map<Thing, string>();
  for (const [model, group] of groupByModel(work)) {
    const meta = model.mentioned.posts?.findChild('postmeta');
    const stems = new Set(
      meta
        ? group.flatMap(({ base, local }) =>
            subtract(local.flatMap(listNamedFiles), base.flatMap(listNamedFiles), String),
          )
        : [],
    );
    if (!meta || stems.size === 0) continue;
    const isShown = (row: Row): boolean =>
      row.meta_key === FILE_KEYS[0] && stems.has(toStem(row.meta_value ?? ''));
    const rows = [...things.scan('base', meta, isShown, /_wp_attached_file/)];
    for (const thing of things.load(
      meta,
      rows.map((row) => meta.identify(row)),
    ))
      if (thing.remote.length === 0 && thing.local.length > 0)
        lost.set(thing, toText(pickRow(thing).meta_value ?? ''));
  }
  return lost;
}

/** The meta rows that give an attachment a file which one of the remote's has, each with that file. */
export function findSharedFiles(work: readonly Thing[], things: Things): Map<Thing, string> {
  const isOwnFile = ({ meta_key: key }: Row): boolean => key === FILE_KEYS[0];
  const naming = work.filter(({ model, local }) => model.role === 'postmeta' && local.some(isOwnFile));
  const shared = new Map<Thing, string>();
  for (const [model, group] of groupByModel(naming)) {
    const list = (side: Side): Row[] => [...things.scan(side, model, isOwnFile, /_wp_attached_file/)];
    const describe = (row: Row): string => `${row.post_id} ${row.meta_value}`;
    // Translation plugins give one file to several attachments, and then the local site has those too.
    const ours = new Set([...list('base'), ...list('local')].map(describe));
    const theirs = new Set(
      list('remote').flatMap((row) => (ours.has(describe(row)) ? [] : [row.meta_value])),
    );
    const old = new Set(list('base').map((row) => row.meta_value));
    for (const thing of group) {
      const path = pickRow(thing).meta_value;
      if (path && theirs.has(path) && !old.has(path)) shared.set(thing, toText(path));
    }
  }
  return shared;
}
