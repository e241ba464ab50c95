import type { FileChange, MirrorObserver, MirrorTask } from '../../files/mirror.js';
import { sortRsyncOptions } from '../../files/rsync-options.js';
import type { FileComponent } from '../../movefile/components.js';
import { openMirror, type Site } from '../../site/site.js';
import { Failure } from '../../support/errors.js';
import { groupDigits } from '../../support/words.js';
import type { Reporter } from '../../ui/reporter.js';
import { settleAll } from '../session.js';
import { planFolder, type SurveyedSite } from './folders.js';

export type FileCounts = Record<FileChange['kind'], number>;

export const describeFileCounts = ({ add, change, delete: deleted }: FileCounts): string =>
  `${groupDigits(add)} added, ${groupDigits(change)} changed, ${groupDigits(deleted)} deleted`;

export interface FileMoveOptions {
  components: FileComponent[];
  movefilePath: string;
  deletes: boolean;
}

/** The file half of a move. */
export class FileMove {
  /** What has changed at the destination so far. */
  readonly counts: FileCounts = { add: 0, change: 0, delete: 0 };
  readonly touched = new Set<FileComponent>();
  private ends!: [SurveyedSite, SurveyedSite];
  private tasks = new Map<FileComponent, MirrorTask>();

  constructor(
    private readonly source: Site,
    private readonly destination: Site,
    private readonly options: FileMoveOptions,
    private readonly reporter: Reporter,
  ) {}

  async check(): Promise<void> {
    const survey = async (site: Site): Promise<SurveyedSite> => ({ site, survey: await site.survey() });
    this.ends = await settleAll([survey(this.source), survey(this.destination)]);
    this.ends.forEach(checkRsync);
    const [{ site, survey: found }] = this.ends;
    if (found.folders.get(site.root)?.state === 'missing') {
      throw new Failure(`The folder ${site.root} does not exist.`, {
        site: site.name,
        hint: 'Check wordpress_path in the movefile.',
      });
    }
  }

  plan(): void {
    const [source, destination] = this.ends;
    for (const component of this.options.components) {
      const task = planFolder(component, { source, destination, ...this.options });
      if ('skip' in task) this.reporter.warn(`Skipping ${component}: ${task.skip}.`);
      else this.tasks.set(component, task);
    }
  }

  async preview(): Promise<void> {
    const { reporter } = this;
    for (const [component, task] of this.tasks) {
      const onChange = ({ kind, path, isFolder }: FileChange): void => {
        if (isFolder) return;
        this.counts[kind]++;
        reporter.result(
          `Would ${kind} ${[this.destination.layout[component], path].filter(Boolean).join('/')}`,
        );
      };
      await openMirror(this.source, this.destination).plan(task, {
        onChange,
        onWarning: (message) => reporter.warn(message),
      });
    }
  }

  async apply(): Promise<void> {
    for (const [component, task] of this.tasks) await this.mirror(component, task);
  }

  private async mirror(component: FileComponent, task: MirrorTask): Promise<void> {
    const { reporter, source, destination } = this;
    const step = reporter.step(`Mirroring ${component}`);
    const counts: FileCounts = { add: 0, change: 0, delete: 0 };
    const wantsNames = [source, destination].some(
      ({ environment }) => sortRsyncOptions(environment.ssh?.rsync_options ?? []).isVerbose,
    );
    let bytes = 0;
    const show = (partial: number): void =>
      step.progress({ bytes: bytes + partial, files: counts.add + counts.change + counts.delete });
    const observer: MirrorObserver = {
      onChange: (change) => {
        this.touched.add(component);
        if (change.isFolder) return;
        counts[change.kind]++;
        this.counts[change.kind]++;
        bytes += change.bytes;
        reporter[wantsNames ? 'note' : 'detail'](`${change.kind} ${change.path}`);
        if (component === 'wordpress' && change.path === 'wp-config.php') {
          reporter.warn(
            `wp-config.php on ${destination.name} was ${change.kind === 'delete' ? 'deleted' : 'replaced'}. Add it to exclude unless that is what you want.`,
          );
        }
        show(0);
      },
      onPartialFile: reporter.isLive ? show : undefined,
      onWarning: (message) => reporter.warn(message),
    };
    await openMirror(source, destination).apply(task, observer);
    step.done(describeFileCounts(counts));
  }
}

function checkRsync({ site, survey }: SurveyedSite): void {
  const usesOwnProgram =
    sortRsyncOptions(site.environment.ssh?.rsync_options ?? []).remoteProgram !== 'rsync';
  if (!survey.hasRsync && !usesOwnProgram) {
    throw new Failure('rsync is not on the PATH.', { site: site.name, hint: 'Install rsync there.' });
  }
  if (site.shell.startupNoise) {
    throw new Failure(
      `The login shell's start-up files print text, which corrupts rsync: ${JSON.stringify(site.shell.startupNoise.slice(0, 80))}`,
      {
        site: site.name,
        hint: 'Make ~/.bashrc, ~/.cshrc or config.fish print only in interactive shells.',
      },
    );
  }
}
