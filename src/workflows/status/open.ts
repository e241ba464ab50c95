import type { Component } from '../../movefile/components.js';
import { loadForRemote, type SiteChoice } from '../../movefile/load.js';
import type { Site } from '../../site/site.js';
import type { Project } from '../../snapshot/project.js';
import type { TranslationChoices } from '../../translation/plan.js';
import type { Controls } from '../../ui/reporter.js';
import { resolveOnly, type OnlyPaths } from '../move/only.js';
import { withProject } from '../project.js';

export interface CompareRequest extends SiteChoice, Omit<TranslationChoices, 'adapts'> {
  components: Component[];
  only?: readonly string[];
}

/** The local site and a remote, opened only to be read. */
export interface Comparing {
  request: CompareRequest & { paths: OnlyPaths };
  local: Site;
  remote: Site;
  project: Project;
  controls: Controls;
}

export async function withBothSites(
  request: CompareRequest,
  controls: Controls,
  work: (comparing: Comparing) => Promise<void>,
): Promise<void> {
  const { movefile, remote: name } = loadForRemote(request);
  const paths = resolveOnly(
    request.only ?? [],
    request.components,
    movefile.readWithLocal(name, {})[0].paths,
  );
  const hasDatabase = request.components.includes('db');
  const components =
    paths.size > 0 ? [...paths.keys(), ...(hasDatabase ? (['db'] as const) : [])] : request.components;
  const both = movefile.readWithLocal(name, {
    files: components.some((component) => component !== 'db'),
    database: hasDatabase,
    address: hasDatabase,
  });
  await withProject(movefile, both, controls, (project, [local, remote]) =>
    work({ request: { ...request, components, paths }, local, remote, project, controls }),
  );
}
