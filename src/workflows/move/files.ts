import { join, posix } from 'node:path';
import type { FolderState } from '../../files/files.js';
import type { FileChange, Mirror, MirrorTask } from '../../files/mirror.js';
import { escapePattern } from '../../files/patterns.js';
import { sortRsyncOptions } from '../../files/rsync/options.js';
import { RuleSet } from '../../files/rules.js';
import type { Site } from '../../site/site.js';
import { toBytes } from '../../support/bytes.js';
import { Failure, UsageError } from '../../support/errors.js';
import { groupBy } from '../../support/lists.js';
import { mapEach, settleAll } from '../../support/promises.js';
import { count } from '../../support/words.js';
import type { FolderPlan } from '../../write/plan.js';
import {
  listMissing,
  listOthers,
  locateFolder,
  nameFolder,
  planFolder,
  type Folder,
  type SurveyedSite,
} from './folders.js';
import { findPathHolders } from './path-holders.js';
import type { Move } from './request.js';

/** A folder to mirror, without the entries that are `apart`, or with just one `file`. */
interface Portion extends Folder {
  apart?: string[];
  file?: string;
}

/** As much of a move as says which folders are compared. */
type Mirroring = Omit<Move, 'request'> & {
  request: Pick<Move['request'], 'components' | 'paths' | 'deletes'>;
};

export interface Surveys {
  source: SurveyedSite;
  destination: SurveyedSite;
}

export async function surveyFolders(move: Move): Promise<Surveys> {
  const surveys = await survey(move, listAsked(move));
  const { source, destination } = surveys;
  const obstacle = source.survey.obstacle ?? destination.survey.obstacle;
  if (obstacle) throw obstacle;
  const lacksRoot = ({ site, survey: { folders } }: SurveyedSite): boolean =>
    folders.get(site.root)?.state === 'missing';
  if (lacksRoot(source))
    throw new Failure(`The folder ${source.site.root} does not exist.`, {
      site: source.site.name,
      hint: 'Check wordpress_path in the movefile.',
    });
  // A real run creates it as it takes the lock, and says so then.
  if (move.request.simulate && lacksRoot(destination))
    move.controls.reporter.warn(
      `${destination.site.name} has no folder ${destination.site.root}, so it would be created. If that is a surprise, check wordpress_path.`,
    );
  return surveys;
}

/** Compares a move's folders. */
export async function planMirrors(move: Move, first: Surveys): Promise<FolderPlan[]> {
  const { surveys, tasks } = await planTasks(move, first, listAsked(move), (message) =>
    move.controls.reporter.warn(message),
  );
  return mapEach(tasks, move.source.takesMany && move.destination.takesMany, ({ portion, task }) =>
    comparePortion(move, surveys, portion, task),
  );
}

/** How two sites' folders differ, as the changes that would make the remote's like the local ones. */
export async function listDifferences(
  setting: Omit<Mirroring, 'source' | 'destination'>,
  local: Site,
  remote: Site,
): Promise<{ base: string; paths: Record<'local' | 'remote', string>; changes: FileChange[] }[]> {
  const move = { ...setting, source: local, destination: remote };
  const surveys = await survey(move, listAsked(move));
  const obstacle = surveys.source.survey.obstacle ?? surveys.destination.survey.obstacle;
  if (obstacle) throw obstacle;
  // What only the remote has cannot be compared from this side.
  const groups = groupBy(listAsked(move), (folder) => inspect(surveys.source, folder).state === 'missing');
  const found = await mapEach([...groups], remote.takesMany, async ([isPulled, asked]) => {
    const one = isPulled ? { ...setting, source: remote, destination: local } : move;
    const ends = isPulled ? { source: surveys.destination, destination: surveys.source } : surveys;
    const { tasks } = await planTasks(one, ends, asked);
    return mapEach(tasks, remote.takesMany, async ({ portion, task }) => {
      const { changes } = await compare(one, portion, task);
      const [ours, theirs] = isPulled ? [task.destination, task.source] : [task.source, task.destination];
      return {
        base: describe({ ...portion, file: undefined }),
        paths: { local: ours, remote: theirs },
        changes: isPulled ? changes.map((change): FileChange => ({ ...change, kind: 'delete' })) : changes,
      };
    });
  });
  return found.flat();
}

async function planTasks(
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
      if ('skip' in task) onSkip?.(`Skipping ${describe(portion)}: ${task.skip}.`);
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

async function compare(
  { source, destination, project, controls }: Mirroring,
  { file }: Portion,
  task: MirrorTask,
): Promise<{ mirror: Mirror; changes: FileChange[] }> {
  const relay = join(project.store.folder, 'relay', encodeURIComponent(source.name));
  const mirror = source.mirrorTo(destination, relay, (message) => controls.reporter.warn(message));
  return { mirror, changes: (await mirror.plan(task)).filter(({ path }) => !file || path === toBytes(file)) };
}

function listAsked({ request: { components, paths } }: Mirroring): Folder[] {
  return components.flatMap((component) =>
    component === 'db' ? [] : (paths.get(component) ?? ['']).map((below) => ({ component, below })),
  );
}

async function survey(move: Mirroring, folders: readonly Folder[]): Promise<Surveys> {
  const wanted = folders.flatMap((folder) => [folder, ascend(folder)]);
  const look = async (site: Site): Promise<SurveyedSite> => ({
    site,
    survey: await site.survey(wanted.map((folder) => locateFolder(site, folder))),
  });
  const [source, destination] = await settleAll([look(move.source), look(move.destination)]);
  return { source, destination };
}

const inspect = ({ site, survey: { folders } }: SurveyedSite, folder: Folder): FolderState =>
  folders.get(locateFolder(site, folder)) ?? { state: 'missing', links: [] };

function listLinks({ source, destination }: Surveys, folder: Folder): string[] {
  const others = listOthers([source.site, destination.site], folder).map((path) => path.split('/')[0]);
  return [...new Set([source, destination].flatMap((end) => inspect(end, folder).links))].filter(
    (name) => !others.includes(name),
  );
}

/** A link to a folder, such as a theme linked in from its repository, stands for that folder: neither replaces the other. */
function divide({ controls }: Mirroring, surveys: Surveys, folder: Folder): Portion[] {
  const { source, destination } = surveys;
  const { state } = inspect(source, folder);
  if (folder.below && state === 'missing')
    throw new UsageError(`${source.site.name} has no ${describe(folder)}.`, {
      hint: 'Check the path given to --only.',
    });
  if (folder.below && state === 'not a folder')
    return [{ ...ascend(folder), file: posix.basename(folder.below) }];
  const apart = listLinks(surveys, folder).filter((name) => {
    const has = (end: SurveyedSite): boolean => inspect(end, descend(folder, name)).realPath !== undefined;
    // A link of ours would dangle on a server. One of a server's may lead anywhere, so it comes as a link if it can.
    return has(source) && (has(destination) || (source.site.isLocal && folder.component !== 'wordpress'));
  });
  // A server may have sent a local link earlier, so nothing that it sends is written through one unasked.
  const followed = apart.filter(
    (name) => source.site.isLocal || !inspect(destination, folder).links.includes(name),
  );
  for (const name of apart.filter((one) => !followed.includes(one)))
    controls.reporter.warn(
      `Skipping ${describe(descend(folder, name))}: it is a link on ${destination.site.name}. To write through it, name it with --only.`,
    );
  return [{ ...folder, apart }, ...followed.map((name) => descend(folder, name))];
}

async function comparePortion(
  move: Move,
  surveys: Surveys,
  portion: Portion,
  task: MirrorTask,
): Promise<FolderPlan> {
  const { source, destination, request } = move;
  const { mirror, changes } = await compare(move, portion, task);
  const deletions = changes.filter(({ kind, isFolder }) => kind === 'delete' && !isFolder).length;
  if (deletions > 0 && !request.force && (await source.files.isEmpty(task.source, source.layout.wp_content)))
    throw new Failure(
      `${task.source} on ${source.name} is empty, so mirroring it would delete ${count(deletions, 'file')} on ${destination.name}.`,
      { hint: 'Check wordpress_path and paths in the movefile. If this is what you want, add --force.' },
    );
  return {
    name: encodeURIComponent(describe(portion)),
    title: `Mirroring ${describe(portion)}`,
    folder: task.destination,
    base: describe({ ...portion, file: undefined }),
    localCopy: findLocalCopy(move, task, portion),
    shownAs: nameFolder(destination, portion),
    created: listMissing(surveys.destination, task.destination),
    changes,
    pathHolders: await findPathHolders(surveys.source, surveys.destination, portion, changes),
    isVerbose: [source, destination].some(
      ({ environment }) => sortRsyncOptions(environment.ssh?.rsync_options ?? []).isVerbose,
    ),
    apply: (observer) => mirror.apply(task, changes, observer),
  };
}

/** After a pull that deletes nothing, the local folder may hold more than both have. */
function findLocalCopy(
  { source, destination }: Move,
  task: MirrorTask,
  { file }: Portion,
): FolderPlan['localCopy'] {
  const root = source.isLocal
    ? task.source
    : destination.isLocal && task.deletes
      ? task.destination
      : undefined;
  const rules = new RuleSet([...task.guards, ...task.rules]);
  return root === undefined ? undefined : { root, rules, file: file && toBytes(file), isWhole: task.deletes };
}

const describe = ({ component, below, file }: Portion): string =>
  [component, below, file].filter(Boolean).join('/');

const descend = ({ component, below }: Folder, name: string): Folder => ({
  component,
  below: posix.join(below, name),
});

const ascend = ({ component, below }: Folder): Folder => ({
  component,
  below: below.replace(/\/?[^/]*$/, ''),
});
