import { COMPONENT_SPELLINGS } from '../../movefile/components.js';
import type { Hook } from '../../movefile/schema.js';
import type { Variables } from '../../movefile/variables.js';
import { runHookCommand } from '../../shell/hook.js';
import type { Site } from '../../site/site.js';
import type { End } from '../../translation/ends.js';
import type { Reporter } from '../../ui/reporter.js';
import { tryOrWarn } from '../../ui/try-or-warn.js';
import type { WriteSetting } from '../../write/setting.js';
import { openOnceRecord } from './once.js';
import type { Move } from './request.js';

interface HookSetting {
  /** A move between two remotes has no local side. */
  sites: { local?: Site; remote: Site };
  localVariables: Variables;
  variables: Record<string, string>;
  simulate: boolean;
  reporter: Reporter;
}

/** Says whether any ran. `ends` know the addresses that the movefile leaves to the sites. */
export async function runMoveHooks(
  { request, source, destination, project, controls }: Move,
  stage: 'before' | 'after',
  ends: readonly End[] = [],
): Promise<boolean> {
  const { action, simulate, components, vhosts } = request;
  const remote = action === 'push' ? destination : source;
  const local = [source, destination].find(({ isLocal }) => isLocal);
  const hooks = chooseHooks(remote.environment.hooks[action]?.[stage] ?? [], components);
  const findVhost = ({ name }: Site): string =>
    vhosts[name] || (ends.find((end) => end.name === name)?.identity.vhost ?? '');
  await runHooks(hooks, stage, {
    sites: { local, remote },
    variables: {
      WORDMOVE_ACTION: action,
      WORDMOVE_ENVIRONMENT: remote.name,
      WORDMOVE_LOCAL_VHOST: local ? findVhost(local) : '',
      WORDMOVE_REMOTE_VHOST: findVhost(remote),
      WORDMOVE_SOURCE_VHOST: findVhost(source),
      WORDMOVE_DESTINATION_VHOST: findVhost(destination),
    },
    localVariables: project.movefile.variables,
    simulate,
    reporter: controls.reporter,
  });
  return hooks.length > 0 && !simulate;
}

/** They are read only now, and only warn, so that no mistake in them can stand in a rollback's way. */
export function runRollbackHooks(
  { destination: remote, project: { movefile }, choices, controls }: WriteSetting,
  components: readonly string[],
): Promise<unknown> {
  return tryOrWarn(controls.reporter, 'run the hooks of a rollback', async () => {
    if (remote.isLocal || choices.runsHooks === false) return;
    const { hooks } = movefile.readEnvironment(remote.name, { hooks: 'rollback' });
    const chosen = chooseHooks(hooks.rollback?.after ?? [], components).map((hook) => ({
      ...hook,
      raise: false,
    }));
    await runHooks(chosen, 'after', {
      sites: { remote },
      variables: { WORDMOVE_ACTION: 'rollback', WORDMOVE_ENVIRONMENT: remote.name },
      localVariables: movefile.variables,
      simulate: choices.simulate,
      reporter: controls.reporter,
    });
  });
}

/** A hook with `only` runs if one of those components is moved. */
function chooseHooks(hooks: readonly Hook[], components: readonly string[]): Hook[] {
  return hooks.filter(
    ({ only }) =>
      only.length === 0 ||
      only.some((word) => components.some((one) => one === COMPONENT_SPELLINGS.get(word))),
  );
}

/** Runs hooks in order. A failure stops the run, unless the hook has `raise: false`. */
async function runHooks(
  hooks: readonly Hook[],
  stage: 'before' | 'after',
  { sites, localVariables, variables, simulate, reporter }: HookSetting,
): Promise<void> {
  for (const { command, where, raise = true, once } of hooks) {
    const site = sites[where];
    const shown = reporter.hideSecrets(command);
    if (!site?.shell) {
      reporter.warn(
        `Skipping the ${where} hook "${shown}": ${site ? `${site.name} has no shell` : 'the local site has no part in this move'}.`,
      );
      continue;
    }
    const record = once === undefined ? undefined : await openOnceRecord(await site.connect(), once);
    if (record?.hasRun) {
      reporter.note(`Skipping the hook "${once}": it has run on ${site.name}.`);
      continue;
    }
    if (simulate) {
      reporter.result(`Would run ${stage}-hook on ${site.name}: ${shown}`);
      continue;
    }
    reporter.note(`Running ${stage}-hook on ${site.name}: ${shown}`);
    const forward = reporter.forwardOutput.bind(reporter);
    const exit = await runHookCommand(site.shell, {
      command,
      folder: site.root,
      localVariables,
      variables,
      forward,
    });
    if (exit.status === 0) await record?.write();
    if (exit.status === 0) continue;
    // Its output has been shown already.
    const hint = 'Fix the hook, give it "raise: false", or run with --no-hooks.';
    const failure = site.shell.explain(`The ${stage}-hook "${shown}" failed`, { ...exit, stderr: '' }, hint);
    if (raise) throw failure;
    reporter.warn(failure.message);
  }
}
