import { COMPONENTS, type Action, type Component, type FileComponent } from '../../movefile/components.js';
import type { SiteChoice } from '../../movefile/load.js';
import type { Site } from '../../site/site.js';
import { settleAll } from '../../support/promises.js';
import type { Controls } from '../../ui/reporter.js';
import { withBranchEnding } from '../merge/branch-ending.js';
import { withProject, type Project } from '../project.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { DatabaseMove, type DatabaseMoveOptions } from './database-move.js';
import { FileMove } from './file-move.js';
import { chooseHooks, runHooks } from './hooks.js';
import { planRoute, type Route } from './route.js';

export interface MoveRequest extends SiteChoice, WriteChoices, DatabaseMoveOptions {
  action: Action;
  components: Component[];
  deletes: boolean;
  runsHooks: boolean;
  /** A remote to push from, in place of the local site. */
  from?: string;
  only?: readonly string[];
}

/** Push and pull: one story, with the ends swapped. */
export async function move(request: MoveRequest, controls: Controls): Promise<void> {
  const route = planRoute(request, controls.reporter);
  if (!route)
    return controls.reporter.result('Nothing was moved.', {
      simulated: request.simulate,
      action: request.action,
    });
  const { movefile, environments, ...chosen } = route;
  await withProject(movefile, environments, controls, (project, [near, far]) =>
    new Move({ ...request, ...chosen }, project, { near: near!, far: far! }, controls).run(),
  );
}

export class Move {
  readonly write: SiteWrite;
  private readonly source: Site;
  private readonly files?: FileMove;
  private readonly database?: DatabaseMove;

  constructor(
    private readonly request: MoveRequest & Pick<Route, 'paths' | 'vhosts'>,
    private readonly project: Project,
    /** `far` is the remote that -e names. */
    private readonly sites: { near: Site; far: Site },
    private readonly controls: Controls,
  ) {
    const { action, components } = request;
    const [source, destination] = action === 'push' ? [sites.near, sites.far] : [sites.far, sites.near];
    const folders = components.filter((component): component is FileComponent => component !== 'db');
    const [writesFiles, writesDatabase] = [folders.length > 0, components.includes('db')];
    const showsMaintenance = action === 'push' && project.global.maintenance_mode;
    const writing = {
      ...request,
      command: this.describeCommand(),
      showsMaintenance,
      writesFiles,
      writesDatabase,
    };
    this.source = source;
    this.write = new SiteWrite(destination, project, writing, controls);
    if (writesFiles)
      this.files = new FileMove(
        source,
        destination,
        { ...request, components: folders },
        project,
        controls.reporter,
      );
    if (writesDatabase) this.database = new DatabaseMove(source, destination, project, request, controls);
  }

  /** `more` is done while the destination is still locked. */
  async run(more?: () => Promise<void>): Promise<void> {
    const { write, source, request } = this;
    await write.perform(async () => {
      await this.check();
      await this.runBeforeHooks();
      await this.offer();
      await withBranchEnding(write, this.project, this.controls, () => write.carryOut());
      await more?.();
      await this.runHooks('after');
    });
    write.report(`${request.action === 'push' ? 'Pushed' : 'Pulled'} ${source.name} to ${write.site.name}`, {
      action: request.action,
      source: source.name,
    });
  }

  private async check(): Promise<void> {
    const step = this.controls.reporter.step(`Checking ${this.source.name} and ${this.write.site.name}`);
    await settleAll([this.write.check(), this.files?.check(), this.database?.check()]);
    // A real run creates it as it takes the lock, and says so then.
    if (this.request.simulate) this.files?.warnOfMissingRoot();
    step.done();
  }

  private async runBeforeHooks(): Promise<void> {
    if (!(await this.runHooks('before'))) return;
    // They may have made files or tables.
    for (const site of [this.source, this.write.site]) site.forgetConfig();
    await settleAll([this.files?.check(), this.database?.check(), this.write.database?.open()]);
  }

  private async offer(): Promise<void> {
    const { files, database, write } = this;
    const [works = []] = await settleAll([files?.offer(), database?.offer(write)]);
    write.files?.works.push(...works);
  }

  /** Says whether any ran. */
  private async runHooks(stage: 'before' | 'after'): Promise<boolean> {
    const { action, simulate, components, vhosts } = this.request;
    const { near, far } = this.sites;
    const hooks = chooseHooks(far.environment.hooks[action]?.[stage] ?? [], components);
    const [nearVhost, farVhost] = [near, far].map(
      (site, index) =>
        vhosts[index] || (this.write.ends?.find(({ name }) => name === site.name)?.identity.vhost ?? ''),
    ) as [string, string];
    await runHooks(hooks, stage, {
      sites: { local: near.isLocal ? near : undefined, remote: far },
      variables: {
        WORDMOVE_ACTION: action,
        WORDMOVE_ENVIRONMENT: far.name,
        WORDMOVE_LOCAL_VHOST: near.isLocal ? nearVhost : '',
        WORDMOVE_REMOTE_VHOST: farVhost,
        WORDMOVE_SOURCE_VHOST: action === 'push' ? nearVhost : farVhost,
        WORDMOVE_DESTINATION_VHOST: action === 'push' ? farVhost : nearVhost,
      },
      localVariables: this.project.movefile.variables,
      simulate,
      reporter: this.controls.reporter,
    });
    return hooks.length > 0 && !simulate;
  }

  /** For the history. */
  private describeCommand(): string {
    const { action, components } = this.request;
    const { near, far } = this.sites;
    const isAll = COMPONENTS.every((component) => components.includes(component));
    const words = isAll ? ['all', ...components.filter((component) => component === 'content')] : components;
    return [action, far.name, ...words, ...(near.isLocal ? [] : ['--from', near.name])].join(' ');
  }
}
