import { join, posix } from 'node:path';
import type { FolderState } from '../../files/files.js';
import { findFolding, quotePaths } from '../../files/folding/fold.js';
import { FoldedTree } from '../../files/folding/tree.js';
import type { FileChange, Mirror, MirrorTask } from '../../files/mirror.js';
import { escapePattern } from '../../files/patterns.js';
import type { Site } from '../../site/site.js';
import { toBytes, toText } from '../../support/bytes.js';
import { UsageError } from '../../support/errors.js';
import { settleAll } from '../../support/promises.js';
import { listOthers, locateFolder, planFolder, type Folder, type SurveyedSite } from './folders.js';
import type { Move } from './request.js';

/** A folder to mirror, without the entries that are `apart`, or with just one `file`. */
export interface Portion extends Folder {
  apart?: string[];
  file?: string;
}

/** As much of a move as says which folders are compared. */
export type Mirroring = Omit<Move, 'request'> & {
  request: Pick<Move['request'], 'components' | 'paths' | 'deletes' | 'isFirstCopy'>;
};

export interface Surveys {
  source: SurveyedSite;
  destination: SurveyedSite;
}

export async function planTasks(
  move: Mirroring,
  first: Surveys,
  asked: readonly Folder[],
  onSkip?: (message: string) => void,
): Promise<{ surveys: Surveys; tasks: { portion: Portion; task: MirrorTask }[] }> {
  const linked = asked.flatMap((folder) => listLinks(first, folder).map((name) => descend(folder, name)));
  const surveys = linked.length > 0 ? await survey(move, [...asked, ...linked]) : first;
  const setting = { ...surveys, movefilePath: move.project.movefile.path, deletes: move.request.deletes };
  const tasks = asked
    .flatMap((folder) => divide(move, surveys, folder))
    .flatMap((portion) => {
      const task = planFolder(portion, portion.apart ?? [], setting);
      if ('skip' in task) onSkip?.(`Skipping ${describePortion(portion)}: ${task.skip}.`);
      return 'skip' in task ? [] : [{ portion, task: narrowToFile(task, portion) }];
    });
  return { surveys, tasks };
}

function narrowToFile(task: MirrorTask, { file }: Portion): MirrorTask {
  if (!file) return task;
  return {
    ...task,
    rules: [
      ...task.rules,
      { isInclude: true, pattern: `/${escapePattern(file)}` },
      { isInclude: false, pattern: '*' },
    ],
  };
}

export async function compare(
  { source, destination, project, controls }: Mirroring,
  { file }: Portion,
  task: MirrorTask,
): Promise<{ mirror: Mirror; changes: FileChange[] }> {
  const relay = join(project.store.folder, 'relay', encodeURIComponent(source.name));
  const mirror = source.mirrorTo(destination, relay, (message) => controls.reporter.warn(message));
  return { mirror, changes: (await mirror.plan(task)).filter(({ path }) => !file || path === toBytes(file)) };
}

export function listAsked({ request: { components, paths } }: Mirroring): Folder[] {
  return components.flatMap((component) =>
    component === 'db' ? [] : (paths.get(component) ?? ['']).map((below) => ({ component, below })),
  );
}

export async function survey(move: Mirroring, folders: readonly Folder[]): Promise<Surveys> {
  const wanted = folders.flatMap((folder) => [folder, ascend(folder)]);
  const look = async (site: Site): Promise<SurveyedSite> => ({
    site,
    survey: await site.survey(wanted.map((folder) => locateFolder(site, folder))),
  });
  const [source, destination] = await settleAll([look(move.source), look(move.destination)]);
  return { source, destination };
}

export const inspect = ({ site, survey: { folders } }: SurveyedSite, folder: Folder): FolderState =>
  folders.get(locateFolder(site, folder)) ?? { state: 'missing', links: [] };

function listLinks({ source, destination }: Surveys, folder: Folder): string[] {
  const others = listOthers([source.site, destination.site], folder).map((path) => path.split('/')[0]);
  return [...new Set([source, destination].flatMap((end) => inspect(end, folder).links))].filter(
    (name) => !others.includes(name),
  );
}

/** A link to a folder, such as a theme linked in from its repository, stands for that folder: neither replaces the other. */
function divide({ controls, request }: Mirroring, surveys: Surveys, folder: Folder): Portion[] {
  const { source, destination } = surveys;
  for (const { site } of [source, destination])
    if (site.isLocal && folder.below) requireSpelling(site, folder);
  const { state } = inspect(source, folder);
  if (folder.below && state === 'missing')
    throw new UsageError(`${source.site.name} has no ${describePortion(folder)}.`, {
      hint: 'Check the path given to --only.',
    });
  if (folder.below && state === 'not a folder')
    return [{ ...ascend(folder), file: posix.basename(folder.below) }];
  const apart = listLinks(surveys, folder).filter((name) => {
    const has = (end: SurveyedSite): boolean => inspect(end, descend(folder, name)).realPath !== undefined;
    // A link of ours would dangle on a server. One of a server's may lead anywhere, so it comes as a link, but for a clone.
    const bringsContent = source.site.isLocal || request.isFirstCopy;
    return has(source) && (has(destination) || (bringsContent && folder.component !== 'wordpress'));
  });
  // A server may have sent a local link earlier, so nothing that it sends is written through one unasked.
  const followed = apart.filter(
    (name) => source.site.isLocal || !inspect(destination, folder).links.includes(name),
  );
  for (const name of apart.filter((one) => !followed.includes(one)))
    controls.reporter.warn(
      `Skipping ${describePortion(descend(folder, name))}: it is a link on ${destination.site.name}. To write through it, name it with --only.`,
    );
  return [{ ...folder, apart }, ...followed.map((name) => descend(folder, name))];
}

/** A Mac would take --only themes/shop for its Shop, which on the server is another folder. */
function requireSpelling(site: Site, { component, below }: Folder): void {
  const root = locateFolder(site, { component, below: '' });
  const fold = findFolding(root);
  const spelt = fold ? toText(new FoldedTree(root, fold).spell(toBytes(below))) : below;
  const [typed, own] = [below, spelt].map((path) => quotePaths([toBytes(`${component}/${path}`)]));
  if (spelt !== below)
    throw new UsageError(`This machine spells ${typed} as ${own}, and a server tells the two apart.`, {
      hint: 'Correct the path given to --only, or rename it here.',
    });
}

export const describePortion = ({ component, below, file }: Portion): string =>
  [component, below, file].filter(Boolean).join('/');

const descend = ({ component, below }: Folder, name: string): Folder => ({
  component,
  below: posix.join(below, name),
});

const ascend = ({ component, below }: Folder): Folder => ({
  component,
  below: below.replace(/\/?[^/]*$/, ''),
});
