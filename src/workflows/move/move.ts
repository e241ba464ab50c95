import { COMPONENTS, type Action, type Component, type FileComponent } from '../../movefile/components.js';
import { loadForRemote, type Choice } from '../../movefile/load.js';
import { LOCAL } from '../../movefile/movefile.js';
import type { Site } from '../../site/site.js';
import type { Controls } from '../../ui/reporter.js';
import { runHooks } from '../hooks.js';
import { withProject, type Project } from '../project.js';
import { settleAll } from '../session.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { DatabaseMove, type DatabaseMoveOptions } from './database-move.js';
import { FileMove } from './file-move.js';

export interface MoveRequest extends Choice, WriteChoices, DatabaseMoveOptions {
  action: Action;
  components: Component[];
  deletes: boolean;
  runsHooks: boolean;
}

/** Push and pull: one story, with the ends swapped. */
export async function move(request: MoveRequest, controls: Controls): Promise<void> {
  const { movefile, remote } = loadForRemote(request);
  const forbidden = movefile.readForbidden(remote, request.action);
  for (const component of request.components.filter((one) => forbidden.has(one))) {
    controls.reporter.warn(
      `Skipping ${component}: the movefile forbids its ${request.action} for ${remote}.`,
    );
  }
  const components = request.components.filter((component) => !forbidden.has(component));
  if (components.length === 0)
    return controls.reporter.result('Nothing was moved.', {
      simulated: request.simulate,
      action: request.action,
    });

  const database = components.includes('db');
  const needs = {
    database,
    address: database && request.adapts,
    files: components.some((component) => component !== 'db'),
  };
  const environments = [
    movefile.readEnvironment(LOCAL, needs),
    movefile.readEnvironment(remote, { ...needs, hooks: request.runsHooks ? request.action : undefined }),
  ];
  await withProject(movefile, environments, controls, (project, [local, remoteSite]) =>
    new Move({ ...request, components }, project, { local: local!, remote: remoteSite! }, controls).run(),
  );
}

class Move {
  private readonly source: Site;
  private readonly write: SiteWrite;
  private readonly files?: FileMove;
  private readonly database?: DatabaseMove;

  constructor(
    private readonly request: MoveRequest,
    private readonly project: Project,
    private readonly sites: { local: Site; remote: Site },
    private readonly controls: Controls,
  ) {
    const { action, components } = request;
    const [source, destination] =
      action === 'push' ? [sites.local, sites.remote] : [sites.remote, sites.local];
    const folders = components.filter((component): component is FileComponent => component !== 'db');
    this.source = source;
    if (folders.length > 0)
      this.files = new FileMove(
        source,
        destination,
        { ...request, components: folders, movefilePath: project.movefile.path },
        controls.reporter,
      );
    if (components.includes('db'))
      this.database = new DatabaseMove(source, destination, project, request, controls);
    const command = `${action} ${sites.remote.name} ${components.length === COMPONENTS.length ? 'all' : components.join(' ')}`;
    const showsMaintenance = action === 'push' && project.global.maintenance_mode;
    this.write = new SiteWrite(
      destination,
      project,
      { ...request, command, showsMaintenance, writesFiles: !!this.files, writesDatabase: !!this.database },
      controls,
    );
  }

  async run(): Promise<void> {
    const { write, source, request } = this;
    await write.perform(async () => {
      await this.check();
      await this.runBeforeHooks();
      await this.offer();
      await write.carryOut();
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
    step.done();
  }

  private async runBeforeHooks(): Promise<void> {
    // They may make files or tables.
    if (await this.runHooks('before'))
      await settleAll([this.files?.check(), this.database?.check(), this.write.database?.open()]);
  }

  private async offer(): Promise<void> {
    const { files, database, write } = this;
    const offerDatabase = async (): Promise<void> => {
      await database?.guard(write.database!);
      if (database) write.database!.incoming = await database.offer();
    };
    const [works = []] = await settleAll([files?.offer(), offerDatabase()]);
    write.files?.works.push(...works);
  }

  /** Says whether any ran. */
  private async runHooks(stage: 'before' | 'after'): Promise<boolean> {
    const { action, simulate } = this.request;
    const hooks = this.sites.remote.environment.hooks[action]?.[stage] ?? [];
    await runHooks(hooks, stage, {
      sites: this.sites,
      variables: this.project.movefile.variables,
      simulate,
      reporter: this.controls.reporter,
    });
    return hooks.length > 0 && !simulate;
  }
}
