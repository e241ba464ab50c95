import { posix } from 'node:path';
import { escapePattern } from '../../files/patterns.js';
import { findInside } from '../../support/paths.js';
import type { Discovery } from './discover.js';

// What belongs to one machine. The tools are always listed, since a teammate may use another.
const EXCLUDES = [
  'wp-config.php',
  '+ /wp-config-sample.php',
  '/wp-config?*',
  'wp-config.php?*',
  '.wp-config.php*',
  // Deeper ones guard their folder, such as a shop's paid downloads.
  '/.htaccess',
  '/wp-admin/.htaccess',
  '.user.ini',
  '.env',
  '/.well-known/',
  '.git',
  '.gitignore',
  '/.ddev/',
  '/.wp-env*.json',
  '/wp-cli*.yml',
  'node_modules/',
  '.DS_Store',
  'debug.log',
  'error_log',
  '/*.sql',
  '/*.sql.gz',
];
// The drop-ins talk to one server's cache, and stop a site that cannot reach it.
const IN_CONTENT = ['*.sql', '*.sql.gz', 'cache/', 'object-cache.php', 'advanced-cache.php'];

/** For a remote's `exclude`. `contents` are the sites' names for wp-content. */
export function listExcludes(contents: readonly (string | undefined)[], more: readonly string[]): string[] {
  const folders = contents.map((content = 'wp-content') => escapePattern(content));
  const inContent = folders.flatMap((folder) => IN_CONTENT.map((pattern) => posix.join(folder, pattern)));
  return [...new Set([...EXCLUDES, ...inContent, ...more])];
}

/** Patterns for those of the paths that are below `root`. */
export const excludeInside = (root: string, paths: readonly string[]): string[] =>
  paths
    .flatMap((path) => findInside(root, path) ?? [])
    .flatMap((path) => (/[\0\n]/.test(path) ? [] : [`/${escapePattern(path)}`]));

/** The files that wp-config takes its secrets from are as much the site's own as wp-config is. */
export const excludeSecretFiles = ({ config, core }: Discovery): string[] =>
  excludeInside(
    core,
    config.secretFiles.filter((path) => path !== config.path),
  );
