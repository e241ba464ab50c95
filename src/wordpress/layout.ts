import { posix } from 'node:path';
import { CONTENT_COMPONENTS, type FileComponent } from '../movefile/components.js';
import type { EnvironmentSettings } from '../movefile/schema.js';

/** Where a site keeps each component, relative to its wordpress_path, which is itself `''`. */
export type Layout = Record<FileComponent | 'wp_content', string>;

export function resolveLayout(paths: EnvironmentSettings['paths']): Layout {
  const content = normalize(paths.wp_content ?? 'wp-content');
  const folders = CONTENT_COMPONENTS.map((name) => [
    name,
    normalize(paths[name] ?? posix.join(content, name.replace('_', '-'))),
  ]);
  return { wordpress: '', content, wp_content: content, ...Object.fromEntries(folders) } as Layout;
}

/** The path of `inner` relative to `outer`, if it lies below it. */
export function findInside(outer: string, inner: string): string | undefined {
  const prefix = outer === '' || outer.endsWith('/') ? outer : `${outer}/`;
  const rest = inner.slice(prefix.length);
  return inner.startsWith(prefix) && rest !== '' && !/^\.\.(\/|$)/.test(rest) ? rest : undefined;
}

// These are relative even when they start with a slash.
const normalize = (path: string): string => posix.join('.', path, '.').replace(/^\.$/, '');
