import { dirname, resolve } from 'node:path';
import type { SitePaths } from '../../../wordpress/layout.js';
import type { Place } from '../discover.js';
import type { Block } from '../render.js';

/** Where the containers of DDEV, wp-env and the Docker image have the site. */
export const CONTAINER_ROOT = '/var/www/html';

/** What a tool that runs the local site says of it. */
export interface Setup extends Pick<Place, 'path' | 'database' | 'variables'>, Pick<Block, 'ownFolder'> {
  tool: string;
  /** For a site whose database is still empty. */
  vhost?: string;
  /** `path`, as PHP sees it. */
  containerPath?: string;
  paths?: SitePaths;
  /** The tool's own files in the site, which a pull would delete. */
  excludes: string[];
}

/** The folder, and then those above it. */
export const listUpwards = (folder: string): string[] =>
  folder === dirname(folder) ? [folder] : [folder, ...listUpwards(resolve(folder, '..'))];
