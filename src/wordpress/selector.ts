import { UsageError } from '../support/errors.js';

const KINDS = ['post', 'option', 'term', 'user', 'order', 'table'] as const;

/** Names one thing of a site. */
export interface Selector {
  kind: (typeof KINDS)[number] | 'file';
  /** An id, a name or a path. */
  value: string;
  /** As it was typed. */
  text: string;
}

/** Without its prefix. An order that is a post is selected as one. */
export const findSelectedTable = (kind: string): string => (kind === 'order' ? 'wc_orders' : `${kind}s`);

export function parseSelector(text: string): Selector {
  const [, word, value = ''] = /^([a-z_]+):(.*)$/is.exec(text) ?? [];
  if (word === undefined && /[./]/.test(text)) return { kind: 'file', value: text, text };
  const kind = KINDS.find((one) => one === word);
  const isId = kind !== 'option' && kind !== 'table';
  if (kind && (isId ? /^[1-9]\d*$/.test(value) : value !== '')) return { kind, value, text };
  throw new UsageError(`"${text}" is not a selector.`, {
    hint: "Write it like post:12 (also for a page), option:blogname, term:5, user:3 or table:redirects, or give a file's path.",
  });
}
