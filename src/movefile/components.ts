/** The components that are one folder each, named as in `paths`. */
export const CONTENT_COMPONENTS = ['uploads', 'themes', 'plugins', 'mu_plugins', 'languages'] as const;

export const COMPONENTS = ['wordpress', ...CONTENT_COMPONENTS, 'db'] as const;

/** `content` is the rest of wp-content. It is not one of Wordmove's seven, so `--all` leaves it out. */
export const EVERY_COMPONENT = ['wordpress', 'content', ...CONTENT_COMPONENTS, 'db'] as const;

export type Component = (typeof EVERY_COMPONENT)[number];
export type FileComponent = Exclude<Component, 'db'>;
export type Action = 'push' | 'pull';

/** Each way to write a component, under `forbid` and on the command line. */
export const COMPONENT_SPELLINGS = new Map<string, Component>([
  ...EVERY_COMPONENT.map((component) => [component, component] as const),
  ['core', 'wordpress'],
  ['mu-plugins', 'mu_plugins'],
]);
