import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import type { Files } from '../../files/files.js';
import {
  findParent,
  isBelow,
  withParents,
  type FileChange,
  type MirrorObserver,
  type MirrorTask,
} from '../../files/mirror.js';
import { escapePattern } from '../../files/patterns.js';
import type { Thing } from '../../merge/things.js';
import type { Upload } from '../../merge/uploads.js';
import type { Site } from '../../site/site.js';
import type { RowChange } from '../../snapshot/rows.js';
import { toBytes, toText } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { splitIntoBatches } from '../../support/pace.js';
import { mapEach, settleAll } from '../../support/promises.js';
import { listSome } from '../../support/words.js';
import { onOneLine } from '../../ui/text.js';
import { FILE_KEYS } from '../../wordpress/attachments.js';
import type { FolderPlan } from '../../write/plan.js';
import type { Write } from '../../write/setting.js';
import { listMissing, nameFolder, planFolder, type SurveyedSite } from '../move/folders.js';

/** Two files of one size that end in the same so many bytes are taken for one. */
const COMPARED_BYTES = 1024 * 1024;
const COMPARED_AT_ONCE = 4;

const UPLOADS = { component: 'uploads', below: '' } as const;

export interface ComparedUploads {
  /** For a meta row of an attachment: a file of its own under whose name the remote has another. */
  taken: Map<Thing, string>;
  /** Plans to send those of these files that the remote lacks. */
  plan(paths: ReadonlySet<string>): FolderPlan[] | undefined;
}

/** Holds the files of attachments against the remote's. No file there is ever replaced or deleted. */
export async function compareUploads(
  write: Write,
  local: Site,
  uploads: ReadonlyMap<Thing, Upload>,
): Promise<ComparedUploads> {
  const {
    destination,
    project,
    controls: { reporter },
  } = write;
  const isHere = (path: string): boolean =>
    isBelow(path) &&
    lstatSync(join(local.locate('uploads'), path), { throwIfNoEntry: false })?.isFile() === true;
  const here = new Set([...new Set([...uploads.values()].flatMap(({ files }) => files))].filter(isHere));
  const opened = here.size > 0 ? await openUploads(write, local, here) : undefined;
  const mirror = local.mirrorTo(destination, project.store.folder, (message) => reporter.warn(message));
  const listNew = async (): Promise<FileChange[]> =>
    opened ? (await mirror.plan(opened.task)).filter(({ kind }) => kind === 'add') : [];
  const additions = await listNew();
  const added = new Set(additions.map(({ path }) => toText(path)));
  const likeness = await compareFiles(
    local,
    destination,
    [...here].filter((path) => !added.has(path)),
  );

  const plan = (paths: ReadonlySet<string>): FolderPlan[] | undefined => {
    const behind = [...paths].filter((path) => !added.has(path) && !likeness.has(path));
    if (behind.length > 0)
      reporter.warn(
        `Not sent, as missing from the local uploads or excluded: ${listSome(behind.map(onOneLine))}.`,
      );
    const stale = [...paths].filter((path) => likeness.get(path) === false);
    if (stale.length > 0)
      reporter.warn(`Not replaced, though they were made again locally: ${listSome(stale.map(onOneLine))}.`);
    const wanted = new Set(withParents([...paths].filter((path) => added.has(path)).map(toBytes)));
    const changes = additions.filter(({ path }) => wanted.has(path));
    if (!opened || changes.length === 0) return undefined;
    const apply = async (observer: MirrorObserver): Promise<void> => {
      const free = new Set((await listNew()).map(({ path }) => path));
      const late = changes.find(({ path, isFolder }) => !isFolder && !free.has(path));
      if (late)
        throw new Failure(`${toText(late.path)} has been uploaded meanwhile.`, {
          site: destination.name,
          hint: 'Run again.',
        });
      await mirror.apply(opened.task, changes, observer);
    };
    const { task, created } = opened;
    return [
      {
        name: 'uploads',
        base: 'uploads',
        title: 'Sending the media',
        folder: task.destination,
        shownAs: nameFolder(destination, UPLOADS),
        created,
        changes,
        apply,
      },
    ];
  };
  const taken = [...uploads].flatMap(([thing, { files, remade }]) => {
    const path = files.find((one) => likeness.get(one) === false && !remade.includes(one));
    return path ? [[thing, path] as const] : [];
  });
  return { taken: new Map(taken), plan };
}

/** A mirror of just the folders that hold these files. */
async function openUploads(
  { destination: remote, project }: Write,
  local: Site,
  paths: ReadonlySet<string>,
): Promise<{ task: MirrorTask; created: string[] } | undefined> {
  const look = async (site: Site): Promise<SurveyedSite> => ({ site, survey: await site.survey() });
  const [source, destination] = await settleAll([look(local), look(remote)]);
  const obstacle = source.survey.obstacle ?? destination.survey.obstacle;
  if (obstacle)
    throw new Failure(`The media cannot be sent. ${obstacle.message}`, {
      hint: 'Run "wordmove doctor", or merge with --no-uploads.',
    });
  const whole = planFolder(UPLOADS, [], {
    source,
    destination,
    movefilePath: project.movefile.path,
    deletes: false,
  });
  if ('skip' in whole) return undefined;
  const folders = new Set([...paths].map(findParent));
  const patterns = [
    ...withParents(folders).map((folder) => `/${escapePattern(folder)}/`),
    ...[...folders].map((folder) => `${folder && `/${folder.replace(/[*?[\\]/g, '\\$&')}`}/*`),
  ];
  const rules = [
    ...whole.rules,
    ...patterns.map((pattern) => ({ isInclude: true, pattern })),
    { isInclude: false, pattern: '*' },
  ];
  return { task: { ...whole, rules, onlyAdds: true }, created: listMissing(destination, whole.destination) };
}

/** For each of the files that the remote has too, whether it is the same. Their times say nothing. */
async function compareFiles(
  local: Site,
  remote: Site,
  paths: readonly string[],
): Promise<Map<string, boolean>> {
  const likeness = new Map<string, boolean>();
  const compare = async (path: string): Promise<void> => {
    const read = (site: Site): ReturnType<Files['readTail']> =>
      site.files.readTail(`${site.locate('uploads')}/${path}`, 0, COMPARED_BYTES);
    const [ours, theirs] = await settleAll([read(local), read(remote)]);
    if (theirs) likeness.set(path, ours?.size === theirs.size && ours.content.equals(theirs.content));
  };
  for (const batch of splitIntoBatches(paths, COMPARED_AT_ONCE))
    await mapEach(batch, remote.takesMany, compare);
  return likeness;
}

/** Notes on each change the files that its rows name, and gives them all. */
export function attachFiles(changes: readonly RowChange[], uploads: ReadonlyMap<Thing, Upload>): Set<string> {
  const byOrigin = new Map(
    [...uploads].map(([{ model, id }, { files }]) => [String([model.name, id]), files]),
  );
  const naming = changes.filter(({ match }) => FILE_KEYS.includes(match.meta_key ?? ''));
  for (const change of naming) change.files = byOrigin.get(String(change.origin));
  return new Set(naming.flatMap(({ files = [] }) => files));
}
