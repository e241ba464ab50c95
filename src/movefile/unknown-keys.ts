import * as z from 'zod';
import { findNearest } from '../support/words.js';
import type { Problem } from './problem.js';
import { environmentSchema } from './schema.js';
import type { Entry } from './tree.js';

/** Wordmove ignored unknown keys, so they cannot be errors. But `excludes` for `exclude` should not pass in silence. */
export function findUnknownKeys(
  entry: Entry,
  key: string,
  schema: z.core.$ZodType = environmentSchema,
): Problem[] {
  const inner = unwrap(schema);
  if (inner instanceof z.ZodArray && Array.isArray(entry.value)) {
    return entry.value.flatMap((item, index) => findUnknownKeys(item, `${key}.${index}`, inner.element));
  }
  if (!(inner instanceof z.ZodObject) || !(entry.value instanceof Map)) return [];
  const shape = inner.shape as Record<string, z.ZodType>;
  return [...entry.value].flatMap(([name, child]) => {
    if (Object.hasOwn(shape, name))
      return name === 'forbid' ? [] : findUnknownKeys(child, `${key}.${name}`, shape[name]);
    const nearest = findNearest(name, Object.keys(shape));
    const advice = nearest
      ? ` Did you mean "${nearest}"?`
      : Object.hasOwn(environmentSchema.shape, name)
        ? ' Is it indented too far?'
        : '';
    return child.anchor && !advice
      ? []
      : [
          {
            line: child.line,
            key: `${key}.${name}`,
            message: `is not a key here, so it is ignored.${advice}`,
          },
        ];
  });
}

export function unwrap(schema: z.core.$ZodType): z.core.$ZodType {
  if (schema instanceof z.ZodPipe)
    return unwrap(schema.out instanceof z.ZodTransform ? schema.in : schema.out);
  return schema instanceof z.ZodOptional || schema instanceof z.ZodPrefault
    ? unwrap(schema.unwrap())
    : schema;
}
