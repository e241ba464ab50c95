import * as z from 'zod';
import { environmentSchema, forbidSchema, globalSchema, mergeSchema } from '../src/movefile/schema.js';
import { unwrap } from '../src/movefile/unknown-keys.js';

const SCALAR = { type: ['string', 'number', 'boolean', 'null'] };

/**
 * zod's own converter describes the text that our reader makes of each value. An editor sees the YAML as typed:
 * numbers, booleans, template tags, and blocks whose keys are inherited.
 */
export function renderJsonSchema(): string {
  const site = { $ref: '#/definitions/site' };
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A wordmove movefile',
    type: 'object',
    properties: {
      global: { ...convert(globalSchema), additionalProperties: true },
      forbid: convert(forbidSchema),
      merge: convert(mergeSchema),
      local: site,
    },
    additionalProperties: { anyOf: [site, { type: 'array' }] },
    definitions: { site: convert(environmentSchema) },
  };
  return `${JSON.stringify(schema, null, 2)}\n`;
}

function convert(wrapped: z.core.$ZodType, key = ''): object {
  const schema = unwrap(wrapped instanceof z.ZodDefault ? wrapped.unwrap() : wrapped);
  if (key === 'ignore') return { type: ['object', 'array', 'null'] };
  if (schema instanceof z.ZodObject) {
    const entries = Object.entries(schema.shape as Record<string, z.ZodType>).map(
      ([name, value]) => [name, convert(value, name)] as const,
    );
    return {
      type: ['verify', 'safe_copy'].includes(key)
        ? ['object', 'boolean', 'string', 'null']
        : ['object', 'null'],
      properties: { ...Object.fromEntries(entries), '<<': true },
      additionalProperties: false,
    };
  }
  if (schema instanceof z.ZodArray) {
    const item = convert(schema.element);
    const isHookList = key === 'before' || key === 'after';
    const oldHooks = {
      type: 'object',
      properties: { local: true, remote: true },
      additionalProperties: false,
    };
    return {
      anyOf: [
        { type: 'array', items: { anyOf: [item, { type: 'array' }] } },
        item,
        ...(isHookList ? [oldHooks] : []),
      ],
    };
  }
  if (schema instanceof z.ZodRecord) return { type: ['object', 'null'], additionalProperties: SCALAR };
  if (schema instanceof z.ZodEnum)
    return { anyOf: [{ enum: schema.options }, { type: 'string', pattern: '<%' }] };
  return schema instanceof z.ZodUnion ? { anyOf: [SCALAR, { type: 'array', items: SCALAR }] } : SCALAR;
}
