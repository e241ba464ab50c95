import { posix } from 'node:path';
import { CONTENT_COMPONENTS, type FileComponent } from '../movefile/components.js';
import type { EnvironmentSettings } from '../movefile/schema.js';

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
