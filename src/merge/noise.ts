import type { Row } from '../sql/records.js';
import { toText } from '../support/bytes.js';
import { matchGlobs } from '../support/words.js';
import { createTableFilter } from '../wordpress/installs.js';
import { isTermHierarchy, NOISE } from '../wordpress/noise.js';
import type { TableModel } from './model.js';

export type Ignores = Record<keyof typeof NOISE, readonly string[]>;

export interface NoiseFilter {
  isNoiseTable: (name: string) => boolean;
  isNoise: (model: TableModel, row: Row) => boolean;
}

/** `more` is what the movefile adds. */
export function createNoiseFilter(
  more: Partial<Ignores> = {},
  prefixes: (string | undefined)[] = [],
): NoiseFilter {
  const list = (kind: keyof Ignores): string[] => [...NOISE[kind], ...(more[kind] ?? [])];
  const isKept = createTableFilter({ only: [], except: list('tables') }, prefixes);
  const [options, meta] = [matchGlobs(list('options')), matchGlobs(list('meta'))];
  const isNoise: NoiseFilter['isNoise'] = ({ role, surrogate }, row) => {
    if (role === 'posts')
      return (
        row.post_status === 'auto-draft' ||
        row.post_type === 'scheduled-action' ||
        row.post_type === 'oembed_cache'
      );
    return role === 'options'
      ? options.test(toText(row.option_name ?? '')) || isTermHierarchy(row)
      : surrogate !== undefined && meta.test(toText(row.meta_key ?? ''));
  };
  return { isNoiseTable: (name) => !isKept(name), isNoise };
}
