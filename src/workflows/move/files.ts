import { hash } from 'node:crypto';
import type { MirrorTask } from '../../files/mirror.js';
import { sortRsyncOptions } from '../../files/rsync/options.js';
import { RuleSet } from '../../files/rules.js';
import { toBytes, type Bytes } from '../../support/bytes.js';
import { Failure } from '../../support/errors.js';
import { mapEach } from '../../support/promises.js';
import { count } from '../../support/words.js';
import type { FolderPlan, LocalCopy } from '../../write/plan.js';
import { listMissing, nameFolder, type SurveyedSite } from './folders.js';
import { findPathHolders } from './path-holders.js';
import {
  compare,
  describePortion,
  listAsked,
  planTasks,
  survey,
  type Portion,
  type Surveys,
} from './portions.js';
import type { Move } from './request.js';

const LONGEST_NAME = 200;

// A file's time comes from a coarser clock.
const CLOCK_TICK_MILLISECONDS = 20;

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
  await warnOfBedrock(move);
  const { surveys, tasks } = await planTasks(move, first, listAsked(move), (message) =>
    move.controls.reporter.warn(message),
  );
  return mapEach(tasks, move.source.takesMany && move.destination.takesMany, ({ portion, task }) =>
    comparePortion(move, surveys, portion, task),
  );
}

/** No component holds the files of a Bedrock project that are above its core. */
async function warnOfBedrock({ request, source, controls }: Move): Promise<void> {
  const movesCore = request.components.includes('wordpress') && !request.paths.has('wordpress');
  if (!movesCore || request.isFirstCopy || !source.layout.wp_content.startsWith('..')) return;
  const [settings] = await source.files.readFiles([`${source.root}/../../config/application.php`]);
  if (settings)
    controls.reporter.warn(
      `${source.name} is a Bedrock project, whose vendor/ and config/ are outside wordpress_path and are not moved. Bring them with git and "composer install", by hand or in a hook.`,
    );
}

async function comparePortion(
  move: Move,
  surveys: Surveys,
  portion: Portion,
  task: MirrorTask,
): Promise<FolderPlan> {
  const { source, destination, request } = move;
  const comparedAt = Date.now() - CLOCK_TICK_MILLISECONDS;
  const { mirror, changes } = await compare(move, portion, task);
  const deletions = changes.filter(({ kind, isFolder }) => kind === 'delete' && !isFolder).length;
  if (deletions > 0 && !request.force && (await source.files.isEmpty(task.source, source.layout.wp_content)))
    throw new Failure(
      `${task.source} on ${source.name} is empty, so mirroring it would delete ${count(deletions, 'file')} on ${destination.name}.`,
      { hint: 'Check wordpress_path and paths in the movefile. If this is what you want, add --force.' },
    );
  return {
    name: nameBackup(portion),
    title: `Mirroring ${describePortion(portion)}`,
    folder: task.destination,
    base: describePortion({ ...portion, file: undefined }),
    localCopy: findLocalCopy(move, task, portion, comparedAt, mirror.locateCopy?.(task)),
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

/** It becomes the name of one folder. */
function nameBackup(portion: Portion): string {
  const name = encodeURIComponent(describePortion(portion));
  return name.length > LONGEST_NAME ? `${portion.component}%2F${hash('sha1', name).slice(0, 12)}` : name;
}

function findLocalCopy(
  move: Move,
  task: MirrorTask,
  portion: Portion,
  comparedAt: number,
  relayed: string | undefined,
): LocalCopy {
  const { source, destination } = move;
  const [root, remote, folder] = destination.isLocal
    ? [task.destination, source, task.source]
    : [relayed ?? task.source, destination, task.destination];
  const listSpared = async (): Promise<Bytes[]> =>
    (await compare(move, portion, { ...task, deletes: true })).changes.flatMap(({ kind, path }) =>
      kind === 'delete' ? [path] : [],
    );
  return {
    root,
    rules: new RuleSet([...task.guards, ...task.rules]),
    file: portion.file && toBytes(portion.file),
    isWhole: task.deletes,
    comparedAt,
    signRemote: (paths) => remote.files.sign(folder, paths),
    listSpared: destination.isLocal && !task.deletes ? listSpared : undefined,
  };
}
