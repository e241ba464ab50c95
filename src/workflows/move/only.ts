import { posix } from 'node:path';
import { isBelow } from '../../files/mirror.js';
import {
  COMPONENT_SPELLINGS,
  CONTENT_COMPONENTS,
  type Component,
  type FileComponent,
} from '../../movefile/components.js';
import type { EnvironmentSettings } from '../../movefile/schema.js';
import { UsageError } from '../../support/errors.js';
import { findInside } from '../../support/paths.js';
import { resolveLayout } from '../../wordpress/layout.js';

/** For each component that --only names, paths below its folder. `''` is the whole folder. */
export type OnlyPaths = ReadonlyMap<Component, string[]>;

/** Reads `wp-content/plugins/shop`, `plugins/shop`, or `shop` where one component is chosen. */
export function resolveOnly(
  typed: readonly string[],
  chosen: readonly Component[],
  paths: EnvironmentSettings['paths'],
): OnlyPaths {
  const [sole, ...others] = chosen.filter((component): component is FileComponent => component !== 'db');

  const only = new Map<Component, string[]>();
  for (const text of typed) {
    const [component, below] = locateInComponent(text, paths) ?? [
      others.length === 0 ? sole : undefined,
      posix.join('.', text, '.'),
    ];
    if (!component || (below !== '' && !isBelow(below))) {
      throw new UsageError(`--only ${text} is not a path inside a component.`, {
        hint: 'Write it like plugins/shop, themes/mine or uploads/2026.',
      });
    }
    only.set(component, [...(only.get(component) ?? []), below]);
  }
  const isCovered = (path: string, all: string[]): boolean => all.some((outer) => findInside(outer, path));
  return new Map(
    [...only].map(([component, all]) => [
      component,
      [...new Set(all)].filter((path) => !isCovered(path, all)),
    ]),
  );
}

/** For a path that starts with a component's folder or name. */
export function locateInComponent(
  text: string,
  paths: EnvironmentSettings['paths'],
): [FileComponent, below: string] | undefined {
  const layout = resolveLayout(paths);
  const beginnings = [
    ...[...CONTENT_COMPONENTS, 'content' as const].map(
      (component) => [layout[component], component] as const,
    ),
    ...[...COMPONENT_SPELLINGS].flatMap(([word, component]) =>
      component === 'db' ? [] : [[word, component] as const],
    ),
  ].sort(([a], [b]) => b.length - a.length);
  const path = posix.join('.', text, '.');
  const [beginning = '', named] =
    beginnings.find(([start]) => path === start || findInside(start, path)) ?? [];
  return named && [named, findInside(beginning, path) ?? ''];
}
