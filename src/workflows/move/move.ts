import {
  COMPONENT_SPELLINGS,
  COMPONENTS,
  EVERY_COMPONENT,
  type Action,
  type Component,
  type FileComponent,
} from '../../movefile/components.js';
import { loadForRemote, type Choice } from '../../movefile/load.js';
import { LOCAL, Movefile } from '../../movefile/movefile.js';
import type { Hook } from '../../movefile/schema.js';
import { UsageError } from '../../support/errors.js';
import { resolveOnly, type OnlyPaths } from './only.js';
import type { Site } from '../../site/site.js';
import type { Controls } from '../../ui/reporter.js';
import { runHooks } from '../hooks.js';
import { withBranchEnding } from '../merge/ending.js';
import { withProject, type Project } from '../project.js';
import { introduce } from '../session.js';
import { settleAll } from '../../support/promises.js';
import { SiteWrite, type WriteChoices } from '../write/site-write.js';
import { DatabaseMove, type DatabaseMoveOptions } from './database-move.js';
import { FileMove } from './file-move.js';

export interface MoveRequest extends Choice, WriteChoices, DatabaseMoveOptions {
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
  const { action, from = LOCAL } = request;
  const { movefile, remote } = loadForRemote(request);
  if (from === remote)
    throw new UsageError(`--from and -e both name ${remote}.`, { hint: 'Name the destination with -e.' });
  // Each remote is read under its own dotenv file.
  const nearFile = from === LOCAL ? movefile : new Movefile(movefile.path, from);
  const only = resolveOnly(request.only ?? [], request.components, nearFile.readEnvironment(from, {}).paths);
  const asked = EVERY_COMPONENT.filter((one) =>
    only.size === 0 || one === 'db' ? request.components.includes(one) : only.has(one),
  );
  const bans = [
    [remote, action, movefile] as const,
    ...(from === LOCAL ? [] : [[from, 'pull', nearFile] as const]),
  ];
  const forbidden = new Set<Component>();
  for (const [name, verb, file] of bans) {
    for (const component of asked.filter((one) => file.readForbidden(name, verb).has(one))) {
      controls.reporter.warn(`Skipping ${component}: the movefile forbids its ${verb} for ${name}.`);
      forbidden.add(component);
    }
  }
  const components = asked.filter((component) => !forbidden.has(component));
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
  const hooks = request.runsHooks ? action : undefined;
  const { before = [], after = [] } = movefile.readEnvironment(remote, { hooks }).hooks[action] ?? {};
  // A run-once hook is recorded in the database of its side.
  const needsOn = (side: Hook['where']): typeof needs => ({
    ...needs,
    database: database || [...before, ...after].some(({ once, where }) => once && where === side),
  });
  const environments = [
    nearFile.readEnvironment(from, needsOn('local')),
    movefile.readEnvironment(remote, { ...needsOn('remote'), hooks }),
  ];
  if (nearFile !== movefile) introduce(nearFile, controls.reporter);
  const vhosts = [nearFile.findVhost(from), movefile.findVhost(remote)] as const;
  await withProject(movefile, environments, controls, async (project, [near, far]) => {
    const moving = new Move(
      { ...request, components, paths: only, vhosts },
      project,
      { near: near!, far: far! },
      controls,
    );
    await moving.run();
  });
}

export class Move {
  private readonly source: Site;
  readonly write: SiteWrite;
  private readonly files?: FileMove;
  private readonly database?: DatabaseMove;

  constructor(
    private readonly request: MoveRequest & {
      paths: OnlyPaths;
      vhosts: readonly [near: string, far: string];
    },
    private readonly project: Project,
    /** `far` is the remote that -e names. */
    private readonly sites: { near: Site; far: Site },
    private readonly controls: Controls,
  ) {
    const { action, components } = request;
    const [source, destination] = action === 'push' ? [sites.near, sites.far] : [sites.far, sites.near];
    const folders = components.filter((component): component is FileComponent => component !== 'db');
    this.source = source;
    if (folders.length > 0)
      this.files = new FileMove(
        source,
        destination,
        { ...request, components: folders },
        project,
        controls.reporter,
      );
    if (components.includes('db'))
      this.database = new DatabaseMove(source, destination, project, request, controls);
    const isAll = COMPONENTS.every((component) => components.includes(component));
    const words = isAll ? ['all', ...components.filter((component) => component === 'content')] : components;
    const command = [
      action,
      sites.far.name,
      ...words,
      ...(sites.near.isLocal ? [] : ['--from', source.name]),
    ].join(' ');
    const showsMaintenance = action === 'push' && project.global.maintenance_mode;
    this.write = new SiteWrite(
      destination,
      project,
      { ...request, command, showsMaintenance, writesFiles: !!this.files, writesDatabase: !!this.database },
      controls,
    );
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

  private findVhost(site: Site): string | undefined {
    return this.write.ends?.find(({ name }) => name === site.name)?.identity.vhost;
  }

  /** Says whether any ran. */
  private async runHooks(stage: 'before' | 'after'): Promise<boolean> {
    const { action, simulate, components, vhosts } = this.request;
    const { near, far } = this.sites;
    const applies = ({ only }: Hook): boolean =>
      only.length === 0 || only.some((word) => components.includes(COMPONENT_SPELLINGS.get(word)!));
    const hooks = far.environment.hooks[action]?.[stage].filter(applies) ?? [];
    const [nearVhost, farVhost] = [
      vhosts[0] || (this.findVhost(near) ?? ''),
      vhosts[1] || (this.findVhost(far) ?? ''),
    ];
    const variables = {
      WORDMOVE_ACTION: action,
      WORDMOVE_ENVIRONMENT: far.name,
      WORDMOVE_LOCAL_VHOST: near.isLocal ? nearVhost : '',
      WORDMOVE_REMOTE_VHOST: farVhost,
      WORDMOVE_SOURCE_VHOST: action === 'push' ? nearVhost : farVhost,
      WORDMOVE_DESTINATION_VHOST: action === 'push' ? farVhost : nearVhost,
    };
    const sites = { local: near.isLocal ? near : undefined, remote: far };
    await runHooks(hooks, stage, {
      sites,
      variables,
      localVariables: this.project.movefile.variables,
      simulate,
      reporter: this.controls.reporter,
    });
    return hooks.length > 0 && !simulate;
  }
}
