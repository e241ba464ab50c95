import type { SiteLock } from '../files/files.js';
import type { Site } from '../site/site.js';
import type { Project } from '../snapshot/project.js';
import type { Controls } from '../ui/reporter.js';
import type { Loss } from '../wordpress/losses.js';
import type { OpenDatabase } from './database.js';
import type { Journal } from './journal.js';
import type { SiteMarks } from './marks/site-marks.js';

/** The flags of every command that writes a site. */
export interface WriteChoices {
  simulate: boolean;
  yes: boolean;
  backsUp: boolean;
  /** Undefined leaves it to `global.strict`. */
  strict?: boolean;
  runsHooks?: boolean;
}

export interface WriteSetting {
  readonly destination: Site;
  /** For the history: `push themes db`. */
  readonly command: string;
  readonly choices: WriteChoices;
  readonly project: Project;
  readonly controls: Controls;
  readonly writesFiles?: boolean;
  readonly writesDatabase?: boolean;
  /** Set where the story checks the site's pages itself. */
  readonly skipsCheck?: boolean;
  /** Chooses what it refuses to lose. */
  readonly isDear?: (loss: Loss) => boolean;
}

/** One run's hold on the site that it writes. */
export interface Write extends WriteSetting {
  /** A simulation takes none. */
  readonly lock?: SiteLock;
  readonly database?: OpenDatabase;
  readonly journal: Journal;
  readonly marks: SiteMarks;
}

export type DatabaseWrite = Write & { readonly database: OpenDatabase };

export const mayAsk = ({ choices, controls }: WriteSetting): boolean =>
  controls.reporter.canAsk && !choices.yes;

export const isStrict = ({ choices, project }: WriteSetting): boolean =>
  choices.strict ?? project.global.strict ?? false;
