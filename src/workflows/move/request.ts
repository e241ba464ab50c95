import type { Action, Component } from '../../movefile/components.js';
import type { SiteChoice } from '../../movefile/load.js';
import type { Site } from '../../site/site.js';
import type { Project } from '../../snapshot/project.js';
import type { TranslationChoices } from '../../translation/plan.js';
import type { Controls } from '../../ui/reporter.js';
import type { WriteChoices } from '../../write/setting.js';
import type { OnlyPaths } from './only.js';

export interface MoveRequest extends SiteChoice, WriteChoices, TranslationChoices {
  action: Action;
  components: Component[];
  deletes: boolean;
  runsHooks: boolean;
  full: boolean;
  force: boolean;
  /** A remote to push from, in place of the local site. */
  from?: string;
  only?: readonly string[];
  /** Set by clone, which brings all of a Bedrock project. */
  isFirstCopy?: boolean;
}

/** A request, with its two sites open. */
export interface Move {
  readonly request: MoveRequest & {
    paths: OnlyPaths;
    /** By a site's name, where the movefile gives one. */
    vhosts: Record<string, string>;
  };
  readonly source: Site;
  readonly destination: Site;
  readonly project: Project;
  readonly controls: Controls;
}
