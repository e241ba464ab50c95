import { COMPONENT_SPELLINGS, type Component } from '../../movefile/components.js';
import type { Hook } from '../../movefile/schema.js';
import type { Variables } from '../../movefile/variables.js';
import { runHookCommand } from '../../shell/hook.js';
import type { Site } from '../../site/site.js';
import type { Reporter } from '../../ui/reporter.js';
import { openOnceRecord } from './once.js';

export interface HookSetting {
  /** A move between two remotes has no local side. */
  sites: { local?: Site; remote: Site };
  localVariables: Variables;
  variables: Record<string, string>;
  simulate: boolean;
  reporter: Reporter;
}

/** A hook with `only` runs if one of those components is moved. */
export function chooseHooks(hooks: readonly Hook[], components: readonly Component[]): Hook[] {
  return hooks.filter(
    ({ only }) =>
      only.length === 0 || only.some((word) => components.includes(COMPONENT_SPELLINGS.get(word)!)),
  );
}

/** Runs hooks in order. A failure stops the run, unless the hook has `raise: false`. */
export async function runHooks(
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
    const record = once === undefined ? undefined : await openOnceRecord(site, once);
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
