import { posix } from 'node:path';
import type { SitePaths } from '../../wordpress/layout.js';
import type { Discovery } from '../init/discover.js';

/** Where the copy keeps what, from its folder. */
export interface CopyLayout {
  /** wordpress_path. */
  core: string;
  /** What a web server serves, and where wp-config.php is. */
  webRoot: string;
  paths: SitePaths;
  isBedrock: boolean;
}

// A folder of the server's choosing must not lead out of the copy, nor to files that wordmove or WordPress would run.
const PLAIN_FOLDER =
  /^(?!(?:options|movefile|wp-config|wp-cli|wp-admin|wp-includes)\b)\w[\w.-]*(?:\/\w[\w.-]*)*$/i;

/** The server's own layout, but with the core at the top, and with the usual place for a folder that is outside it. */
export function planLayout({ config, core, paths }: Discovery): CopyLayout {
  const isBedrock =
    config.isBedrock && /\/web\/wp$/.test(core) && /^\.\.\/\w[\w-]*$/.test(paths.wp_content ?? '');
  const kept = Object.entries(paths).filter(([, path]) =>
    PLAIN_FOLDER.test(isBedrock ? path.replace(/^\.\.\//, '') : path),
  );
  const webRoot = isBedrock ? 'web' : '.';
  return {
    core: isBedrock ? posix.join(webRoot, 'wp') : '.',
    webRoot,
    paths: Object.fromEntries(kept),
    isBedrock,
  };
}
