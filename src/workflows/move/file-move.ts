import type { Mirror, MirrorTask } from '../../files/mirror.js';
import { sortRsyncOptions } from '../../files/rsync-options.js';
import type { FileComponent } from '../../movefile/components.js';
import { openMirror, type Site } from '../../site/site.js';
import { Failure } from '../../support/errors.js';
import { count } from '../../support/words.js';
import type { Reporter } from '../../ui/reporter.js';
import { settleAll } from '../session.js';
import type { FolderWork } from '../write/file-write.js';
import { planFolder, type SurveyedSite } from './folders.js';

export interface FileMoveOptions {
  components: FileComponent[];
  movefilePath: string;
  deletes: boolean;
  force: boolean;
}

/** Compares a move's folders, and offers the differences to the destination's write. */
export class FileMove {
  private ends!: [SurveyedSite, SurveyedSite];

  constructor(
    private readonly source: Site,
    private readonly destination: Site,
    private readonly options: FileMoveOptions,
    private readonly reporter: Reporter,
  ) {}

  async check(): Promise<void> {
    const survey = async (site: Site): Promise<SurveyedSite> => ({ site, survey: await site.survey() });
    this.ends = await settleAll([survey(this.source), survey(this.destination)]);
    for (const { survey: found } of this.ends) if (found.obstacle) throw found.obstacle;
    const [{ site, survey: found }] = this.ends;
    if (found.folders.get(site.root)?.state === 'missing') {
      throw new Failure(`The folder ${site.root} does not exist.`, {
        site: site.name,
        hint: 'Check wordpress_path in the movefile.',
      });
    }
  }

  async offer(): Promise<FolderWork[]> {
    const [source, destination] = this.ends;
    const mirror = openMirror(this.source, this.destination);
    const planning = this.options.components.flatMap((component) => {
      const task = planFolder(component, { source, destination, ...this.options });
      if ('skip' in task) this.reporter.warn(`Skipping ${component}: ${task.skip}.`);
      return 'skip' in task ? [] : [{ component, task }];
    });
    return settleAll(planning.map(({ component, task }) => this.compare(component, task, mirror)));
  }

  private async compare(component: FileComponent, task: MirrorTask, mirror: Mirror): Promise<FolderWork> {
    const [source, { site, survey }] = this.ends;
    const changes = await mirror.plan(task);
    const deletions = changes.filter(({ kind, isFolder }) => kind === 'delete' && !isFolder).length;
    if (deletions > 0 && source.survey.folders.get(task.source)?.state === 'empty' && !this.options.force) {
      throw new Failure(
        `${task.source} on ${source.site.name} is empty, so mirroring it would delete ${count(deletions, 'file')} on ${site.name}.`,
        {
          hint: 'Check wordpress_path and paths in the movefile. If this is what you want, add --force.',
        },
      );
    }
    const above = [task.destination, site.locate('wp_content'), site.root].filter((folder) =>
      task.destination.startsWith(folder),
    );
    return {
      name: component,
      title: `Mirroring ${component}`,
      folder: task.destination,
      shownAs: site.layout[component],
      created: [...new Set(above)].filter((folder) => survey.folders.get(folder)?.state === 'missing'),
      changes,
      isVerbose: this.ends.some(
        (end) => sortRsyncOptions(end.site.environment.ssh?.rsync_options ?? []).isVerbose,
      ),
      apply: (observer) => mirror.apply(task, changes, observer),
    };
  }
}
