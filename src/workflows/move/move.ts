import type { Action, Component, FileComponent } from '../../movefile/components.js';
import { loadForRemote, type Choice } from '../../movefile/load.js';
import { LOCAL, type Movefile } from '../../movefile/movefile.js';
import type { Site } from '../../site/site.js';
import { toFailure } from '../../support/errors.js';
import { formatDuration } from '../../support/words.js';
import { runHooks } from '../hooks.js';
import type { Controls } from '../../ui/reporter.js';
import { settleAll, withSites } from '../session.js';
import { DatabaseMove } from './database-move.js';
import { describeFileCounts, FileMove } from './file-move.js';

export interface MoveRequest extends Choice {
  action: Action;
  components: Component[];
  simulate: boolean;
  adapts: boolean;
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
  if (components.length === 0) return controls.reporter.result('Nothing was moved.');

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
  await withSites(movefile, environments, controls, ([local, remoteSite]) =>
    new Move({ ...request, components }, movefile, { local: local!, remote: remoteSite! }, controls).run(),
  );
}

class Move {
  private readonly source: Site;
  private readonly destination: Site;
  private readonly files?: FileMove;
  private readonly database?: DatabaseMove;

  constructor(
    private readonly request: MoveRequest,
    private readonly movefile: Movefile,
    private readonly sites: { local: Site; remote: Site },
    private readonly controls: Controls,
  ) {
    const [source, destination] =
      request.action === 'push' ? [sites.local, sites.remote] : [sites.remote, sites.local];
    const components = request.components.filter(
      (component): component is FileComponent => component !== 'db',
    );
    this.source = source;
    this.destination = destination;
    if (components.length > 0) {
      this.files = new FileMove(
        source,
        destination,
        { components, movefilePath: movefile.path, deletes: request.deletes },
        controls.reporter,
      );
    }
    if (request.components.includes('db')) {
      this.database = new DatabaseMove(
        source,
        destination,
        { global: movefile.readGlobal(), adapts: request.adapts },
        controls,
      );
    }
  }

  async run(): Promise<void> {
    try {
      const step = this.controls.reporter.step(`Checking ${this.source.name} and ${this.destination.name}`);
      await this.check();
      step.done();
      // Hooks may have made files or tables.
      if (await this.runHooks('before')) await this.check();
      this.files?.plan();
      await (this.request.simulate ? this.preview() : this.apply());
      await this.runHooks('after');
    } catch (error) {
      await this.database?.landing.discard();
      throw Object.assign(toFailure(error), { state: this.describeState() });
    }
    this.summarize();
  }

  private async check(): Promise<void> {
    await settleAll([this.files?.check(), this.database?.check()]);
  }

  private async preview(): Promise<void> {
    await this.files?.preview();
    this.database?.preview();
  }

  /** The database is the likeliest part to fail, so it is staged before any file changes. It goes live last, when its files are there. */
  private async apply(): Promise<void> {
    await this.database?.stage();
    await this.files?.apply();
    await this.database?.landing.swap();
  }

  /** Says whether any ran. */
  private async runHooks(stage: 'before' | 'after'): Promise<boolean> {
    const { action, simulate } = this.request;
    const hooks = this.sites.remote.environment.hooks[action]?.[stage] ?? [];
    await runHooks(hooks, stage, {
      sites: this.sites,
      variables: this.movefile.variables,
      simulate,
      reporter: this.controls.reporter,
    });
    return hooks.length > 0 && !simulate;
  }

  private describeState(): string {
    const { files, database, destination } = this;
    const fileState = files?.touched.size
      ? `Files on ${destination.name} have changed in ${[...files.touched].join(', ')}: ${describeFileCounts(files.counts)}. Running again completes the mirror.`
      : `No file on ${destination.name} has changed.`;
    return [files && fileState, database?.landing.describeState()].filter(Boolean).join('\n');
  }

  private summarize(): void {
    const { files, database, source, destination, request } = this;
    const verb = request.simulate
      ? `Simulated a ${request.action} of`
      : request.action === 'push'
        ? 'Pushed'
        : 'Pulled';
    const lines = [
      `${verb} ${source.name} to ${destination.name} in ${formatDuration(performance.now())}${request.simulate ? '; nothing was changed' : ''}.`,
      files && `  Files:    ${describeFileCounts(files.counts)}`,
      database?.landing.summary && `  Database: ${database.landing.summary}`,
    ];
    this.controls.reporter.result(lines.filter(Boolean).join('\n'));
  }
}
