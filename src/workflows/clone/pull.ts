import { posix } from 'node:path';
import type { Component } from '../../movefile/components.js';
import type { Environment } from '../../movefile/movefile.js';
import { UsageError } from '../../support/errors.js';
import type { Controls } from '../../ui/reporter.js';
import { excludeInside } from '../init/excludes.js';
import { reportMove, runMove } from '../move/move.js';
import type { MoveRequest } from '../move/request.js';
import { planRoute } from '../move/route.js';
import { withProject } from '../project.js';
import type { Choices } from './progress.js';
import type { CopySetting } from './wp-config.js';

interface Pull {
  movefile: string;
  choices: Choices;
  showsSummary: boolean;
}

export async function pullEverything(
  pull: Pull,
  { layout, remote, folders }: CopySetting,
  controls: Controls,
): Promise<void> {
  if (layout.isBedrock) {
    const secrets = excludeInside(posix.join(remote.core, '../..'), remote.config.secretFiles);
    await pullSome({ ...pull, showsSummary: false }, ['wordpress'], controls, (environment) =>
      widenToProject(environment, secrets),
    );
  }
  const components: Component[] = ['wordpress', 'content', ...folders, 'db'];
  await pullSome(pull, components, controls, (environment) => environment);
}

/** The ordinary pull, whose result is only a step here. */
async function pullSome(
  { movefile: config, choices, showsSummary }: Pull,
  components: Component[],
  controls: Controls,
  adjust: (environment: Environment) => Environment,
): Promise<void> {
  const request: MoveRequest = {
    action: 'pull',
    config,
    environment: choices.environment,
    components,
    adapts: true,
    deletes: true,
    runsHooks: true,
    full: false,
    force: false,
    simulate: false,
    yes: true,
    backsUp: true,
    isFirstCopy: true,
  };
  const route = planRoute(request, controls.reporter);
  if (!route)
    throw new UsageError('The movefile forbids every pull.', { hint: 'Remove forbid.pull from it.' });
  const {
    movefile,
    environments: [local, remote],
    ...chosen
  } = route;
  await withProject(
    movefile,
    [adjust(local), adjust(remote)],
    controls,
    async (project, [destination, source]) => {
      const move = { request: { ...request, ...chosen }, source, destination, project, controls };
      const outcome = await runMove(move, (_, one) => one);
      if (showsSummary) reportMove(move, outcome);
    },
  );
}

/** Bedrock cannot start without what is around its core and its content, such as vendor/ and web/index.php. */
function widenToProject(environment: Environment, secrets: readonly string[]): Environment {
  const { wordpress_path: core, paths, exclude } = environment;
  return {
    ...environment,
    wordpress_path: posix.join(core, '../..'),
    paths: { wp_content: posix.join('web/wp', paths.wp_content ?? '') },
    // Composer keeps the keys to paid plugins in auth.json.
    exclude: ['/web/wp', '/auth.json', '/web/wp-config?*', '/web/.htaccess', ...secrets, ...exclude],
  };
}
