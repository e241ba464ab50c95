/** The components that are one folder each, named as in `paths`. */
export const CONTENT_COMPONENTS = ['uploads', 'themes', 'plugins', 'mu_plugins', 'languages'] as const;

export const COMPONENTS = ['wordpress', ...CONTENT_COMPONENTS, 'db'] as const;

export type Component = (typeof COMPONENTS)[number];
export type FileComponent = Exclude<Component, 'db'>;
export type Action = 'push' | 'pull';

/** Each way to write a component, under `forbid` and on the command line. */
export const COMPONENT_SPELLINGS = new Map<string, Component>([
  ...COMPONENTS.map((component) => [component, component] as const),
  ['core', 'wordpress'],
  ['mu-plugins', 'mu_plugins'],
]);
