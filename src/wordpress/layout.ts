import { posix } from 'node:path';
import { CONTENT_COMPONENTS, type FileComponent } from '../movefile/components.js';
import type { EnvironmentSettings } from '../movefile/schema.js';
import type { WpConfig } from './config.js';

/** Where a site keeps each component, relative to its wordpress_path, which is itself `''`. */
export type FolderLayout = Record<FileComponent | 'wp_content', string>;

export function resolveLayout(paths: EnvironmentSettings['paths']): FolderLayout {
  const content = normalize(paths.wp_content ?? 'wp-content');
  const folders = CONTENT_COMPONENTS.map((name) => [
    name,
    normalize(paths[name] ?? posix.join(content, name.replace('_', '-'))),
  ]);
  return { wordpress: '', content, wp_content: content, ...Object.fromEntries(folders) } as FolderLayout;
}

// These are relative even when they start with a slash.
const normalize = (path: string): string => posix.join('.', path, '.').replace(/^\.$/, '');

export type SitePaths = Partial<
  Record<'wp_content' | 'uploads' | 'plugins' | 'mu_plugins' | 'languages', string>
>;

/** The constants that move a folder. */
export const FOLDER_CONSTANTS = {
  wp_content: 'WP_CONTENT_DIR',
  uploads: 'UPLOADS',
  plugins: 'WP_PLUGIN_DIR',
  mu_plugins: 'WPMU_PLUGIN_DIR',
  languages: 'WP_LANG_DIR',
} as const;

/** The `paths` of a site whose wp-config moves folders from their usual places. `core` is absolute. */
export function readPaths(config: WpConfig, core: string): SitePaths {
  const paths: SitePaths = {};
  for (const part of Object.keys(FOLDER_CONSTANTS) as (keyof SitePaths)[]) {
    const value = config.text(FOLDER_CONSTANTS[part]);
    if (!value || /[\0\n]/.test(value)) continue;
    // WordPress appends UPLOADS to ABSPATH, even if it starts with a slash.
    const path = posix.relative(
      core,
      part === 'uploads' ? posix.join(core, value) : posix.resolve(core, value),
    );
    if (path !== resolveLayout(paths)[part]) paths[part] = path || '.';
  }
  return paths;
}
